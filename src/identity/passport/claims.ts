// The claims of RFC 8225 section 5, read from a token and written from the signalling.
import { toWire } from '../../sip/syntax.js';
import { sdpAttributes } from '../common/body.js';
import { isObject, type JsonObject } from '../common/jws.js';
import type { VerificationInput } from '../common/verification-input.js';
import { claimSpellings, type Party, partyOfClaimedUri, partyOfNumber } from '../parties/party.js';

/** More destinations than this would only cost time. */
export const MAX_DESTINATIONS = 16;
const MAX_MEDIA_KEYS = 32;
/** Room for the name and digits of SHA-512. */
const LONGEST_MEDIA_KEY = 160;

function readIdentity(kind: 'tn' | 'uri', value: unknown): Party | undefined {
  if (typeof value !== 'string' || value === '') return undefined;
  return kind === 'tn' ? partyOfNumber(value) : partyOfClaimedUri(toWire(value));
}

/** `orig` and `div`: exactly one number or URI. */
export function readSingleParty(claim: unknown): Party | undefined {
  if (!isObject(claim) || (claim.tn === undefined) === (claim.uri === undefined)) return undefined;
  return claim.tn === undefined ? readIdentity('uri', claim.uri) : readIdentity('tn', claim.tn);
}

/** A lone string stands for a list of one, as in RFC 8946's own example. Empty if the claim is malformed. */
export function readDestinations(claim: unknown): Party[] {
  const parties: Party[] = [];
  if (!isObject(claim)) return parties;
  for (const kind of ['tn', 'uri'] as const) {
    const values = claim[kind];
    if (values === undefined) continue;
    for (const value of Array.isArray(values) ? values : [values]) {
      const party = readIdentity(kind, value);
      if (party && parties.push(party) > MAX_DESTINATIONS) return [];
    }
  }
  return parties;
}

/** The ways in which a signer may have written a party as `orig`, the proper one first. */
export function origClaims({ number, uri }: Party, country: string | undefined): JsonObject[] {
  return uri === undefined ? claimSpellings(number ?? '', country).map((tn) => ({ tn })) : [{ uri }];
}

export function destClaims({ number, uri }: Party, country: string | undefined): JsonObject[] {
  const claims: JsonObject[] = number === undefined ? [] : claimSpellings(number, country).map((tn) => ({ tn: [tn] }));
  return uri === undefined ? claims : [...claims, { uri: [uri] }];
}

interface MediaKey {
  alg: string;
  dig: string;
}

const mediaKeys = new WeakMap<VerificationInput, MediaKey[] | undefined>();

/** RFC 8225 section 5.2.2. Undefined if the SDP has no fingerprint. It is read once, however many tokens ask. */
export function mediaKeysOf(call: VerificationInput): MediaKey[] | undefined {
  if (mediaKeys.has(call)) return mediaKeys.get(call);
  const keys = new Map<string, MediaKey>();
  for (const value of sdpAttributes(call.request.body, 'fingerprint')) {
    const [alg = '', ...digest] = value.trim().split(/\s+/);
    const dig = digest.join('').replaceAll(':', '');
    keys.set(alg + dig, { alg, dig });
  }
  const sorted = keys.size > 0 ? [...keys.keys()].sort().map((key) => keys.get(key) as MediaKey) : undefined;
  mediaKeys.set(call, sorted);
  return sorted;
}

export function arePlausible(keys: MediaKey[]): boolean {
  return keys.length <= MAX_MEDIA_KEYS && keys.every(({ alg, dig }) => alg.length + dig.length <= LONGEST_MEDIA_KEY);
}

export function readMediaKeys(claim: unknown): MediaKey[] | undefined {
  const isKey = (key: unknown): key is MediaKey =>
    isObject(key) && typeof key.alg === 'string' && typeof key.dig === 'string';
  return Array.isArray(claim) && claim.every(isKey) ? claim : undefined;
}

export function sameMediaKeys(signed: MediaKey[], offered: MediaKey[]): boolean {
  const spell = (keys: MediaKey[]) => {
    const lines = keys.map(({ alg, dig }) => `${alg} ${dig.replaceAll(':', '')}`.toLowerCase());
    return JSON.stringify([...new Set(lines)].sort());
  };
  return arePlausible(offered) && spell(signed) === spell(offered);
}
