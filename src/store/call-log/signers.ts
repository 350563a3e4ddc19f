// The company behind each provider code, as the latest certificate that verified a call names it.
import type { TokenResult } from '../../identity/verdict.js';
import type { Sqlite } from './sqlite.js';

export function noteSigners(database: Sqlite, subjects: [spc: string, subject: string][]): void {
  const named = subjects.map(([spc, subject]) => [spc, companyIn(subject)]).filter(([, company]) => company);
  if (named.length === 0) return;
  database.run(
    `INSERT INTO signers SELECT value ->> 0, value ->> 1 FROM json_each(?) WHERE true
     ON CONFLICT DO UPDATE SET company = excluded.company WHERE company != excluded.company`,
    [JSON.stringify(named)],
  );
}

export function companyOf(database: Sqlite, spc: string): string | null {
  return database.rows<[string]>('company', 'SELECT * FROM signers WHERE spc = ?', [spc])[0]?.[0] ?? null;
}

// Who signed a call. This file imports no code, since the console bundles it too.
/** The subject of the certificate behind a call's verified SHAKEN PASSporT. */
export function signerSubject(tokens: TokenResult[]): string | undefined {
  return tokens.find(({ ppt, status }) => ppt === 'shaken' && status === 'verified')?.chain?.[0]?.subject;
}

/** The O of a subject in the string form of RFC 4514. */
export function companyIn(subject: string): string | undefined {
  const attributes = subject.match(/(?:\\.|[^,+\\])+/g) ?? [];
  const company = attributes.find((attribute) => /^ ?O=/.test(attribute))?.replace(/^ ?O=/, '');
  return company?.replace(/\\(.)/g, '$1').trim() || undefined;
}
