// What the rows of all PBXs have in common. None has a direction or a verdict.

import { SHORTEST_PUBLIC_NUMBER } from '../../identity/parties/numbers.js';
import { isValidNumber } from '../../identity/parties/valid-number.js';
import { tidy } from '../../lists/entry.js';
import type { PastCall } from '../../screen/judge-past-call.js';
import { copyString } from '../../sip/syntax.js';
import { callerIn, durationIn, NOBODY, partyIn, roundedNumber, shown, stampIn, timeFault, timeIn } from './cells.js';
import type { KeyCall, RecordAnswer, RecordLeg, RecordSite, RowFault } from './layout.js';

/** The contexts of the PBXs' own sample settings, of FreePBX, and of our recipes. */
const OUTSIDE_CONTEXT = /^public$|trunk|pstn|extern|incoming|inbound|from-did|ext-did|stirgate|carrier|provider/i;
const INSIDE_CONTEXT = /intern|outbound|outgoing|phones|^to-/i;
const EXTENSION_CHANNEL = /^\w+\/\d{2,6}[-@]/;
/** Asterisk's dispositions, and Q.850 causes as FreeSWITCH names them. Any other says only that nobody answered. */
const CODES: Record<string, number> = {
  BUSY: 486,
  USER_BUSY: 486,
  FAILED: 500,
  CONGESTION: 503,
  UNALLOCATED_NUMBER: 404,
  NO_ROUTE_DESTINATION: 404,
  INVALID_NUMBER_FORMAT: 484,
  NUMBER_CHANGED: 410,
};
/** A call that is answered sooner was answered by the PBX, and its billsec holds a menu, a queue or the ringing. */
export const SHORTEST_RING = 2000;

export interface PbxRow {
  name: string;
  source: string;
  destination: string;
  context: string;
  channel: string;
  start: string;
  billsec: string;
  cause: string;
  /** Our number that an inbound call came to. */
  did?: string | undefined;
  /** Stands in for it, but does not show that the call is inbound. */
  ourNumber?: string | undefined;
  /** What the PBX dialled on a trunk. */
  sent?: string | undefined;
  /** In place of a context. */
  inside?: boolean | undefined;
  /** Whether it was answered, once the direction is known. */
  answered(billsec: number, inside: boolean): boolean;
}

type Route = Pick<PbxRow, 'source' | 'destination' | 'context' | 'channel'>;

export const isPublic = (party: string) => /^\+?\d+$/.test(party) && party.length >= SHORTEST_PUBLIC_NUMBER;
export const machine = (answeredBy?: PastCall['answeredBy']): RecordAnswer => ({ answeredBy, talk: 0 });

function partiesOf({ source, destination, context, channel }: Route, site: RecordSite) {
  // From outside, 1000 would stand for a withheld number.
  const extension = /^[1-9]\d{1,5}$/.test(source) && { caller: source, anonymous: false };
  const { caller, anonymous } = extension || (callerIn(source, site) ?? NOBODY);
  const called = partyIn(destination, site) ?? copyString(destination);
  const seemsInside = () =>
    (!anonymous && !isPublic(caller)) || (isPublic(called) && (site.isOurs(caller) || EXTENSION_CHANNEL.test(channel)));
  const inside =
    INSIDE_CONTEXT.test(context) || (!OUTSIDE_CONTEXT.test(context) && !site.isOurs(called) && seemsInside());
  return { caller, anonymous, called, inside };
}

/** See `Layout.keyCall`: local time, and the destination as it stands. */
export function keyCallOf(row: Route & Pick<PbxRow, 'start' | 'billsec'>, site: RecordSite): KeyCall | undefined {
  const at = stampIn(row.start, '');
  if (at === undefined || !/^\d{1,9}$/.test(row.billsec) || !row.destination) return undefined;
  const { caller, called, inside } = partiesOf(row, site);
  return inside && !isPublic(called) ? undefined : { at, caller, called };
}

export function legOf(row: PbxRow, zone: 'Z' | '', site: RecordSite): RecordLeg | RowFault {
  const at = timeIn(row.start, zone);
  if (at === undefined) return timeFault('its start', row.start, '2026-01-15 09:30:00');
  const billsec = durationIn(row.billsec, 1000);
  if (billsec === undefined) return { fault: `its billsec is ${shown(row.billsec)}; expected seconds` };
  if (!row.destination) return { fault: 'it has no destination' };
  const [source, destination, did] = [tidy(row.source), tidy(row.destination), tidy(row.did ?? '')];
  const rounded =
    roundedNumber('its caller', source) ??
    roundedNumber('its destination', destination) ??
    roundedNumber('its DID', did);
  if (rounded) return rounded;

  const parties = partiesOf({ source, destination, context: row.context, channel: row.channel }, site);
  const inside = row.inside ?? (!did && parties.inside);
  const called =
    (inside ? dialledNumber(destination, row.sent, site) : partyIn(did || (row.ourNumber ?? ''), site)) ||
    parties.called;
  const answered = row.answered(billsec, inside);
  const call: PastCall = {
    row: 0,
    file: 0,
    at,
    direction: inside ? 'outbound' : 'inbound',
    caller: parties.caller,
    callerName: copyString(row.name),
    called,
    anonymous: parties.anonymous,
    outcome: answered ? { result: 'answered', code: 200 } : { result: 'failed', code: CODES[row.cause] ?? 480 },
    duration: answered ? billsec : undefined,
    answeredBy: undefined,
    talk: undefined,
  };
  return { call, internal: inside && !isPublic(called), forwarded: inside && !isPublic(parties.called), links: [] };
}

// The number that an outbound call reached, from the digits that somebody dialled.
const OUTSIDE_LINE = /^[980]\d{8,}$/;

/** `sent` is what the PBX gave to the trunk, where the row has that. Undefined unless a numbering plan has the number. */
function dialledNumber(dialled: string, sent: string | undefined, site: RecordSite): string | undefined {
  const valid = (digits: string) => {
    const number = partyIn(digits, site);
    return number && isValidNumber(number) ? number : undefined;
  };
  const onTrunk = sent && valid(sent);
  if (onTrunk) return onTrunk;
  // Without a country, nothing can be checked.
  if (!site.country && sent && sent.length >= 10 && dialled.endsWith(sent)) return partyIn(sent, site);
  const whole = valid(dialled);
  // 9 and 1 303 555 0142 is also a number in India, but nobody dials abroad without a prefix.
  if (!OUTSIDE_LINE.test(dialled) || (whole && whole !== `+${dialled}`)) return whole;
  return valid(dialled.slice(1)) ?? whole;
}
