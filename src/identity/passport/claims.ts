// The claims of RFC 8225 section 5, read from a token and written from the signalling.
import type { ClaimConstraints } from '../../pki/credential.js';
import { toWire } from '../../sip/syntax.js';
import { sdpAttributes } from '../common/body.js';
import { type Examination, truncated } from '../common/examination.js';
import { canonicalJson, isObject, type JsonObject, parseJson } from '../common/jws.js';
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

export function mediaKeysWithinLimits(keys: MediaKey[]): boolean {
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
  return mediaKeysWithinLimits(offered) && spell(signed) === spell(offered);
}

// What a certificate lets its holder claim (RFC 8226 section 8, RFC 9118 section 3).
export function checkConstraints(exam: Examination, claims: JsonObject, constraints: ClaimConstraints[]): void {
  if (constraints.length === 0) return;
  const breach = breachOf(constraints, claims);
  if (breach) exam.fail('constraints', 'invalid', 'claim-constraints', `the certificate ${breach}`);
  else exam.pass('constraints', "the claims keep to the certificate's constraints");
}

/** The first breach, in words. The values of the `unknown` claims are not judged. */
export function breachOf(sets: ClaimConstraints[], claims: JsonObject, unknown: string[] = []): string | undefined {
  const has = (name: string) => Object.hasOwn(claims, name) && claims[name] !== undefined;
  for (const { mustInclude, mustExclude, permittedValues } of sets) {
    // RFC 9118: constraints that exclude a baseline claim count as absent.
    if (mustExclude.some((name) => name === 'iat' || name === 'orig' || name === 'dest')) continue;
    const missing = mustInclude.find((name) => !has(name));
    if (missing !== undefined) return `requires the claim ${truncated(missing)}`;
    const excluded = mustExclude.find(has);
    if (excluded !== undefined) return `forbids the claim ${truncated(excluded)}`;
    for (const [name, permitted] of permittedValues) {
      if (!has(name) || unknown.includes(name) || permitted.some((text) => spells(text, claims[name]))) continue;
      return `does not permit "${truncated(claims[name])}" as ${truncated(name)}`;
    }
  }
  return undefined;
}

function spells(text: string, value: unknown): boolean {
  return typeof value === 'string' ? text === value : canonicalJson(parseJson(text)) === canonicalJson(value);
}
