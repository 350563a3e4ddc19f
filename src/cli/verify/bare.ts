// An Identity value without its request. It is judged inside a stand-in request that agrees with it.
import { InputError } from '../../base/input-error.js';
import { readIdentityField } from '../../identity/common/identity-header.js';
import { decodePart, isObject } from '../../identity/common/jws.js';
import type { Party } from '../../identity/parties/party.js';
import { readDestinations, readMediaKeys, readSingleParty } from '../../identity/passport/claims.js';
import type { Check } from '../../identity/verdict.js';
import { SipRequest } from '../../sip/message.js';
import { toWire } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';

export const BARE_NOTE =
  'this is an Identity value alone: there is no signalling to compare it with, so caller and called are its own claims';
const COMPARISONS = ['orig', 'dest', 'mky', 'rph'];

export function standInRequest(identity: string, file: string): SipRequest {
  const { value } = readIdentityField(identity);
  if (value.startsWith('..')) {
    throw new InputError('a PASSporT in compact form has no claims of its own; give the whole request', { file });
  }
  const claims = decodePart(value.split('.')[1] ?? '') ?? {};
  const called = uriOf(readDestinations(claims.dest)[0]);
  const keys = readMediaKeys(claims.mky) ?? [];
  const request = new SipRequest(
    'INVITE',
    called,
    [],
    keys.map(({ alg, dig }) => `a=fingerprint:${alg} ${dig}\r\n`).join(''),
  )
    .add('From', `<${uriOf(readSingleParty(claims.orig))}>`)
    .add('To', `<${called}>`)
    .add('Identity', identity);
  const priorities = isObject(claims.rph) ? claims.rph.auth : undefined;
  if (Array.isArray(priorities))
    request.add('Resource-Priority', priorities.filter((item) => typeof item === 'string').join(','));
  return request;
}

function uriOf(party: Party | undefined): string {
  if (party?.number && party.uri === undefined) return `tel:${party.number}`;
  const uri = toWire(party?.uri ?? '');
  return parseUri(uri) ? uri : 'sip:unknown@unknown.invalid';
}

/** A comparison with the stand-in proves nothing, and must not read as passed. */
export function withoutComparisons(checks: Check[]): Check[] {
  return checks.filter(({ name, ok }) => !ok || !COMPARISONS.includes(name));
}
