// The authentication service of RFC 8224 section 6.1, for each PASSporT type.
import { randomUUID } from 'node:crypto';
import type { SipRequest } from '../../sip/message.js';
import { identityValues, readIdentityField } from '../common/identity-header.js';
import { canonicalJson, decodePart, type JsonObject, signJws } from '../common/jws.js';
import type { PassportType, Signature, SignOptions } from '../common/scheme.js';
import type { SipDate } from '../common/sip-date.js';
import { firstMatchingParty, type VerificationInput, verificationInputOf } from '../common/verification-input.js';
import { claimSpellings } from '../parties/party.js';
import { destClaims, mediaKeysOf, origClaims, readDestinations, readSingleParty } from './claims.js';
import { requestedPriorities } from './priority.js';
import { passportHeader, richClaimsOf } from './token.js';

export async function signPassport(request: SipRequest, date: SipDate, options: SignOptions): Promise<Signature> {
  const call = verificationInputOf(request, options.country);
  if (call.doubt) return { refusal: `the caller is ambiguous: ${call.doubt}` };
  const type = options.ppt ?? (call.caller.uri === undefined && !options.compact ? 'shaken' : 'base');
  const claims = type === 'div' || type === 'div-o' ? diversionClaims(type, call) : ownClaims(type, call, options);
  if (typeof claims === 'string') return { refusal: claims };
  const rebuildable = (type === 'base' || type === 'rcd') && !options.name && !options.callReason;
  if (options.compact && !rebuildable) return { refusal: 'these claims can be sent only in the full form' };

  const ppt = type === 'base' ? undefined : type;
  const payload = canonicalJson({ ...claims, iat: date.time / 1000 });
  const jws = await signJws(passportHeader(ppt, options.url), payload, options.key);
  const token = options.compact ? `.${jws.slice(jws.lastIndexOf('.'))}` : jws;
  return { headers: [['Identity', `${token};info=<${options.url}>;alg=ES256${ppt ? `;ppt=${ppt}` : ''}`]] };
}

/** The claims, or why there can be none. */
function ownClaims(type: PassportType, call: VerificationInput, options: SignOptions): JsonObject | string {
  const { request, caller, targets, country } = call;
  const claims: JsonObject = {
    orig: origClaims(caller, country)[0],
    dest: destClaims(targets[0], country)[0],
    mky: options.mediaKeys === false ? undefined : mediaKeysOf(call),
    ...(type === 'rcd' && richClaimsOf(call)),
    ...(options.name !== undefined && { rcd: { nam: options.name } }),
    ...(options.callReason !== undefined && { crn: options.callReason }),
  };
  if (type === 'shaken') {
    if (caller.number === undefined) return `SHAKEN signs telephone numbers, and the caller is ${caller.uri}`;
    const orig = { tn: claimSpellings(caller.number, country)[0] };
    return { ...claims, orig, attest: options.attest ?? 'A', origid: options.origid ?? randomUUID() };
  }
  if (type !== 'rph') return claims;
  const auth = requestedPriorities(request);
  return auth.length > 0 ? { ...claims, rph: { auth } } : 'the request has no Resource-Priority header to sign';
}

/** The PASSporT whose destination the call has not been diverted from yet. */
export function lastSignedHop(request: SipRequest, country: string | undefined) {
  const earlier = identityValues(request).flatMap((text) => {
    const { value } = readIdentityField(text);
    const claims = decodePart(value.split('.')[1] ?? '');
    return claims ? [{ value, claims, dest: readDestinations(claims.dest), div: readSingleParty(claims.div) }] : [];
  });
  const divertedFrom = earlier.flatMap(({ div }) => div ?? []);
  return earlier.findLast(({ dest }) => !firstMatchingParty(dest, divertedFrom, country)) ?? earlier.at(-1);
}

/** RFC 8946 section 4.1: the call goes on from the latest signed destination to the Request-URI. */
function diversionClaims(type: 'div' | 'div-o', { request, targets, country }: VerificationInput): JsonObject | string {
  const latest = lastSignedHop(request, country);
  const previous = latest?.dest[0];
  if (!latest || !previous) return 'the request has no PASSporT in full form to divert';
  if (firstMatchingParty(latest.dest, [targets[1]], country)) return 'the Request-URI is still the signed destination';
  return {
    orig: latest.claims.orig,
    dest: destClaims(targets[1], country)[0],
    div: origClaims(previous, undefined)[0],
    opt: type === 'div-o' ? latest.value : undefined,
  };
}
