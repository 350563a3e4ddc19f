// Who calls whom, by the signalling alone.
import { type Address, displayName, parseAddress, parseAddressList } from '../../sip/address.js';
import type { SipMessage, SipRequest } from '../../sip/message.js';
import { fromWire, splitOutside } from '../../sip/syntax.js';
import type { Parties } from '../verdict.js';
import { calledOf } from './called.js';
import { SHORTEST_PUBLIC_NUMBER, withoutPlus } from './numbers.js';
import { canonicalParty, type Party, partyOfUri, sameParty } from './party.js';
import { PLAIN_TRUNK } from './trunk-profile.js';

const WITHHELD_USER = /^(?:anonymous|restricted|unavailable|unknown|private|withheld|blocked|)$/i;
/** Zeros, or ANONYMOUS, RESTRICTED, UNAVAILABLE, UNKNOWN or BLOCKED as typed on a keypad. */
const STAND_IN_NUMBER = /^\+?1?(?:0+|266696687|7378742833|86282452253|8656696|2562533)$/;
const PRIVACY_OF_IDENTITY = /(?:^|[;,\s])(?:id|user)(?:$|[;,\s])/i;
/** RFC 3325 allows two values. */
const LONGEST_ASSERTION = 4096;
const CALLER_HEADERS = ['p-asserted-identity', 'p-preferred-identity', 'remote-party-id'];
const MOST_PER_HEADER = 4;

export function partiesOf(request: SipRequest, country: string | undefined, trunk = PLAIN_TRUNK): Parties {
  const from = partyOfUri(request.from.uri, country);
  const addressed = partyOfUri(request.uri, country);
  const asserted = goesByFrom(request, country, trunk) ? undefined : assertedNumber(request, country);
  const caller = asserted?.party ?? from;
  const fromName = displayName(request.from);
  const { party, candidates, inPreferred } = calledOf(request, country, trunk);
  const called = canonicalParty(party, country);
  return {
    caller: canonicalParty(caller, country),
    otherCallers: otherCallersOf(request, from, caller, inPreferred ? party : undefined, country),
    called,
    addressed: party === addressed ? undefined : canonicalParty(addressed, country),
    calledInPreferred: inPreferred,
    maybeCalled: candidates.map((each) => canonicalParty(each, country)).filter((each) => each !== called),
    callerName: (asserted && displayName(asserted.address)) || fromName,
    // RFC 5079 section 3.
    anonymous:
      isAnonymousPlaceholder(from) ||
      isAnonymousPlaceholder(caller) ||
      fromName.toLowerCase() === 'anonymous' ||
      PRIVACY_OF_IDENTITY.test(request.get('privacy') ?? ''),
    fromDomain: from.host,
    toDomain: addressed.host,
  };
}

/** The number in P-Asserted-Identity if there is one, else From; or the other way round, if the trunk says so. */
export function callerOf(message: SipMessage, country: string | undefined, trunk = PLAIN_TRUNK): Party {
  const asserted = goesByFrom(message, country, trunk) ? undefined : assertedNumber(message, country);
  return asserted?.party ?? partyOfUri(message.from.uri, country);
}

/** Whether it only stands where a withheld number would. */
export function isAnonymousPlaceholder({ user, host, number }: Pick<Party, 'user' | 'host' | 'number'>): boolean {
  return (
    host === 'anonymous.invalid' || (number === undefined ? WITHHELD_USER.test(user) : STAND_IN_NUMBER.test(number))
  );
}

/** Callers who withhold their number all look alike, and are not one caller. */
export function lacksCallerId({ caller, anonymous }: Pick<Parties, 'caller' | 'anonymous'>): boolean {
  return !caller || (anonymous && (caller.includes(':') || STAND_IN_NUMBER.test(caller)));
}

function goesByFrom(message: SipMessage, country: string | undefined, { callerFrom } = PLAIN_TRUNK): boolean {
  if (callerFrom !== 'from') return false;
  const from = partyOfUri(message.from.uri, country);
  return from.number !== undefined && !isAnonymousPlaceholder(from);
}

function otherCallersOf(
  request: SipRequest,
  from: Party,
  caller: Party,
  preferredCalled: Party | undefined,
  country: string | undefined,
): string[] {
  const shown = [from];
  for (const key of CALLER_HEADERS) {
    const parties = request
      .addresses(key)
      .slice(0, MOST_PER_HEADER)
      .map(({ uri }) => partyOfUri(uri, country));
    const called = key === 'p-preferred-identity' ? preferredCalled : undefined;
    shown.push(...parties.filter((party) => !called || !sameParty(party, called, country)));
  }
  const others = shown.filter(
    (party) => party.uri === undefined && !isAnonymousPlaceholder(party) && !sameParty(party, caller, country),
  );
  return others.length === 0 ? [] : [...new Set(others.map((party) => canonicalParty(party, country)))];
}

function assertedNumber(message: SipMessage, country: string | undefined) {
  let extension: { address: Address; party: Party } | undefined;
  for (const address of message.addresses('p-asserted-identity')) {
    const party = partyOfUri(address.uri, country);
    if (party.number === undefined) continue;
    if (party.uri === undefined) return { address, party };
    extension ??= { address, party };
  }
  return extension;
}

/** Why a PBX might show another caller than the one that we would vouch for; undefined if it cannot. */
export function doubtAboutCaller(
  request: SipRequest,
  caller: Party,
  country: string | undefined,
  trunk = PLAIN_TRUNK,
): string | undefined {
  if (request.all('from').length > 1) return 'the request has more than one From header';
  if (hidesAnotherUri(request.from)) return 'From holds more than one URI';
  // The PBX does not get another number beside a pass.
  if (goesByFrom(request, country, trunk)) return undefined;
  const lines = request.all('p-asserted-identity');
  if (lines.join().length > LONGEST_ASSERTION) return 'P-Asserted-Identity is too long to be one caller';
  for (const line of lines) {
    // The usual case: this line is the caller and nothing else.
    if (line === '' || line === `<${caller.written}>`) continue;
    const addresses = parseAddressList(line);
    if (!parseAddress(splitOutside(line, ',').at(-1) ?? '') || addresses.some(hidesAnotherUri)) {
      return 'P-Asserted-Identity is malformed, so a PBX may read another caller from it';
    }
    for (const { uri } of addresses) {
      const other = uri === caller.written ? caller : partyOfUri(uri, country);
      if (!sameParty(other, caller, country) && passesForAnotherNumber(other, caller)) {
        return `P-Asserted-Identity also names ${canonicalParty(other, country)}`;
      }
    }
  }
  return undefined;
}

function hidesAnotherUri({ name }: Address): boolean {
  return name !== '' && /<|\b(?:sips?|tel):\S/i.test(name.replace(/^"(?:[^"\\]|\\.)*"/s, ''));
}

/** A name or an extension may stand beside a number (RFC 3325 section 9.1); `+18005550100x` may not. */
function passesForAnotherNumber(other: Party, caller: Party): boolean {
  if (other.number !== undefined) return other.uri === undefined || caller.uri !== undefined;
  const shown = fromWire(other.user || other.written).normalize('NFKC');
  const digits = digitsIn(shown);
  if (digits.length < SHORTEST_PUBLIC_NUMBER || digits === withoutPlus(caller.number ?? '')) return false;
  const unreadable = other.user === '';
  const beginsAsNumber = digitsIn(shown.split(/\p{L}/u, 1)[0] ?? '').length >= SHORTEST_PUBLIC_NUMBER;
  return unreadable || beginsAsNumber || digits.length > 2 * shown.replace(/\P{L}/gu, '').length;
}

function digitsIn(text: string): string {
  return text.replace(/\P{Nd}/gu, '');
}
