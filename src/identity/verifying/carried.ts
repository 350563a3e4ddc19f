import type { SipRequest } from '../../sip/message.js';
import { copyString } from '../../sip/syntax.js';
import { identityValues, readIdentityField } from '../common/identity-header.js';
import { canonicalJson, encodePart } from '../common/jws.js';
import type { Verdict } from '../verdict.js';

/**
 * The Identity values that may go on if this call is forwarded: its valid PASSporTs. A compact one is written out in
 * full, as the fields that it stood for are about to change (RFC 8946 section 4.1).
 */
export function identitiesToForward(request: SipRequest, verdict: Verdict): string[] {
  if (verdict.status !== 'verified' || verdict.scheme === 'carrier' || verdict.replayed || verdict.retargeted)
    return [];
  const values = identityValues(request);
  const besideInfo = request.get('identity-info') !== undefined;
  const passports =
    values.length === 1 ? values : values.filter((text) => readIdentityField(text, besideInfo).scheme === 'passport');
  // The verdict lists PASSporTs first, in the order of their headers.
  const carried = passports.flatMap((text, index) => {
    const token = verdict.tokens[index];
    if (token?.scheme !== 'passport' || token.status !== 'verified') return [];
    const compact = /^"?\.\./.exec(text)?.[0];
    if (!compact) return text;
    const signed = [token.header, token.claims].map((part) => encodePart(canonicalJson(part))).join('.');
    return `${compact.slice(0, -2)}${signed}.${text.slice(compact.length)}`;
  });
  return carried.map(copyString);
}
