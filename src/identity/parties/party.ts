// One end of a call as a number or a URI (RFC 8224 section 8), whether the signalling or a token names it.
import { fromWire, paramValue, parseParams, percentDecode } from '../../sip/syntax.js';
import { parseUri, type Uri } from '../../sip/uri.js';
import {
  claimedForm,
  internationalForm,
  numberInContext,
  plainNumber,
  SHORTEST_PUBLIC_NUMBER,
  withoutPlus,
} from './numbers.js';

/** An extension such as `sip:1001@example.com` has both a number and a URI. A public number has no URI. */
export interface Party {
  readonly written: string;
  readonly number: string | undefined;
  /** Normalized under RFC 8224 section 8.5. */
  readonly uri: string | undefined;
  /** Unescaped, without parameters or password. */
  readonly user: string;
  /** Lower case. */
  readonly host: string;
  /** The number is a signed claim, not signalling. */
  readonly claimed?: true;
}

export function partyOfNumber(text: string): Party | undefined {
  const number = plainNumber(text);
  return number ? { written: text, number, uri: undefined, user: number, host: '', claimed: true } : undefined;
}

/** A signed `uri` is a URI, also if its user is a row of digits, unless those are a telephone number. */
export function partyOfClaimedUri(written: string): Party {
  const party = partyOfUri(written, undefined);
  const { number, host } = party;
  const uri = party.uri === undefined && host && !/;user=phone/i.test(written) ? parseUri(written) : undefined;
  if (!uri || number === undefined || claimedForm(number, 'US')[0] === '+') return party;
  return { ...party, uri: normalize(uri, host) };
}

// One call asks several times about the same few URIs.
const recent: { party: Party; country: string | undefined }[] = [];
const MOST_RECENT = 3;
let oldest = 0;

export function partyOfUri(written: string, country: string | undefined): Party {
  for (const entry of recent) if (entry.party.written === written && entry.country === country) return entry.party;
  const party = readParty(written, country);
  recent[oldest] = { party, country };
  oldest = (oldest + 1) % MOST_RECENT;
  return party;
}

function readParty(written: string, country: string | undefined): Party {
  const uri = parseUri(written);
  if (!uri || (!uri.host && uri.scheme !== 'tel')) {
    return { written, number: undefined, uri: fromWire(written), user: '', host: '' };
  }
  const host = uri.host.toLowerCase().replace(/\.$/, '');
  const subscriber = percentDecode(before(uri.user ?? '', ':'));
  const user = before(subscriber, ';');
  const number = readNumber(user, subscriber, uri, country);
  const isPublic = number && (!host || number[0] === '+' || number.length >= SHORTEST_PUBLIC_NUMBER);
  return { written, number, uri: isPublic ? undefined : normalize(uri, host), user, host };
}

function before(text: string, separator: string): string {
  const end = text.indexOf(separator);
  return end < 0 ? text : text.slice(0, end);
}

function readNumber(user: string, subscriber: string, uri: Uri, country: string | undefined): string | undefined {
  const number = plainNumber(user);
  if (!number || number[0] === '+') return number;
  const params = uri.host ? parseParams(subscriber.slice(user.length)) : uri.params;
  const context = plainNumber(percentDecode(paramValue(params, 'phone-context') ?? ''));
  return context?.[0] === '+' ? numberInContext(number, context, country) : number;
}

function normalize(uri: Uri, host: string): string {
  const user = before(uri.user ?? '', ':')
    .replace(/%[0-9a-f]{2}/gi, (escaped) => (/[\w.~-]/.test(percentDecode(escaped)) ? percentDecode(escaped) : escaped))
    .replace(/[A-Z]+/g, (letters) => letters.toLowerCase())
    .replace(/;verstat(=[^;]*)?(?=;|$)/g, '');
  return fromWire(`${uri.scheme}:${user}${user && host ? '@' : ''}${host}`);
}

export function sameParty(one: Party, other: Party, country: string | undefined): boolean {
  if (one.uri !== undefined && other.uri !== undefined) return one.uri === other.uri;
  if (one.number === undefined || other.number === undefined) return false;
  if ((one.uri ?? other.uri) !== undefined && one.host && other.host && one.host !== other.host) return false;
  if (withoutPlus(one.number) === withoutPlus(other.number)) return true;
  // Dialling prefixes never change how a number ends.
  if (one.number.slice(-4) !== other.number.slice(-4)) return false;
  return withoutPlus(canonicalParty(one, country)) === withoutPlus(canonicalParty(other, country));
}

/** The form that verdicts, rules and logs use. */
export function canonicalParty(party: Party, country: string | undefined): string {
  if (party.number === undefined) return party.uri ?? '';
  return party.claimed ? claimedForm(party.number, country) : internationalForm(party.number, country);
}

/** How a signer may have written this number as a claim: first as it should, then as it was dialled. */
export function claimSpellings(number: string, country: string | undefined): string[] {
  return [...new Set([withoutPlus(internationalForm(number, country)), withoutPlus(number)])];
}
