// Whom a call is for. The carrier routes by the Request-URI; the caller can write what he likes in other fields.
import type { SipRequest } from '../../sip/message.js';
import { SHORTEST_PUBLIC_NUMBER } from './numbers.js';
import { canonicalParty, type Party, partyOfNumber, partyOfUri, sameParty } from './party.js';
import type { TrunkProfile } from './trunk-profile.js';
import { isValidNumber } from './valid-number.js';

export interface Called {
  party: Party;
  /** `request-uri` also where `numbers` has completed its last digits. */
  foundIn: 'request-uri' | 'other-field' | 'nowhere';
  /** Every number that a call back after an emergency call may be for. */
  candidates: Party[];
  /** It was found only in P-Preferred-Identity, which otherwise names a caller. */
  inPreferred?: boolean;
}

const MOST_PER_HEADER = 10;
const LONGEST_NATIONAL_NUMBER = 11;

export function calledOf(request: SipRequest, country: string | undefined, trunk: TrunkProfile): Called {
  const addressed = partyOfUri(request.uri, country);
  const isOurs = (party: Party) => party.number !== undefined && trunk.numbers.has(canonicalParty(party, country));
  const ours = isOurs(addressed);
  const whole = ours || isWholeNumber(addressed, country);
  const account = trunk.accounts.includes(addressed.user);
  if (whole && !account && (ours || trunk.numbers.empty)) {
    return { party: addressed, foundIn: 'request-uri', candidates: [addressed] };
  }

  const written = [...partiesIn(request, 'p-called-party-id', country), partyOfUri(request.to.uri, country)];
  const others = [...written, ...earlierTargetsOf(request, country)].filter(
    (party) => party.user !== addressed.user && (isOurs(party) || isWholeNumber(party, country)),
  );
  const completed = whole ? undefined : partyOfNumber(trunk.numbers.endingIn(addressed.number ?? '') ?? '');
  const candidates = [addressed, ...others, ...(completed ? [completed] : [])];
  if (completed || (whole && !account)) return { party: completed ?? addressed, foundIn: 'request-uri', candidates };

  const endsAlike = ({ number }: Party) => addressed.number !== undefined && number?.endsWith(addressed.number);
  const callers = [partyOfUri(request.from.uri, country), ...partiesIn(request, 'p-asserted-identity', country)];
  const isCalled = (party: Party) => isOurs(party) && !callers.some((caller) => sameParty(caller, party, country));
  const preferred = others.some(isOurs)
    ? undefined
    : partiesIn(request, 'p-preferred-identity', country).find(isCalled);
  if (preferred && !ours)
    return { party: preferred, foundIn: 'other-field', candidates: [...candidates, preferred], inPreferred: true };
  // An account that is itself a number gives way only to another number of ours.
  const found = others.find(isOurs) ?? (whole ? undefined : (others.find(endsAlike) ?? others[0]));
  if (found) return { party: found, foundIn: 'other-field', candidates };
  return { party: addressed, foundIn: whole ? 'request-uri' : 'nowhere', candidates };
}

/** Where the call went before it was forwarded (RFC 5806, RFC 7044), the latest first. */
export function earlierTargetsOf(request: SipRequest, country: string | undefined): Party[] {
  return [...partiesIn(request, 'diversion', country), ...partiesIn(request, 'history-info', country).reverse()];
}

function partiesIn(request: SipRequest, key: string, country: string | undefined): Party[] {
  const addresses = request.addresses(key).slice(0, MOST_PER_HEADER);
  return addresses.map(({ uri }) => partyOfUri(uri, country));
}

/** Not an extension, a number's last digits, or an account made of digits. */
function isWholeNumber(party: Party, country: string | undefined): boolean {
  const { number } = party;
  if (number === undefined || number.length < SHORTEST_PUBLIC_NUMBER) return false;
  if (number[0] === '+') return true;
  if (!country) return number.length <= LONGEST_NATIONAL_NUMBER || isValidNumber(`+${number}`);
  return isValidNumber(canonicalParty(party, country));
}
