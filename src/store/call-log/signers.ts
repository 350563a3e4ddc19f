// The company behind each provider code, as the latest certificate that verified a call names it.
import { companyIn } from './signer-name.js';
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
