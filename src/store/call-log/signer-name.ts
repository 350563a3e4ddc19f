// Who signed a call. This file imports no code, since the console bundles it too.
import type { TokenResult } from '../../identity/verdict.js';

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
