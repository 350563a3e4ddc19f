// The Master.csv of Asterisk's cdr_csv and of FreeSWITCH's mod_cdr_csv. Neither has titles, a direction or a verdict,
// and both write local time. Columns after those named here differ with the PBX's settings, and are not read.
import { SHORTEST_PUBLIC_NUMBER } from '../../identity/parties/numbers.js';
import type { Outcome } from '../../screen/decision.js';
import { detach } from '../../sip/syntax.js';
import {
  callerIn,
  isStamp,
  type Layout,
  NOBODY,
  partyIn,
  type Reading,
  type RowCall,
  type Site,
  shown,
  timeIn,
} from './cells.js';

/** The contexts of the PBXs' own sample settings, of FreePBX, and of our recipes. */
const OUTSIDE_CONTEXT = /^public$|trunk|pstn|extern|incoming|inbound|from-did|ext-did|stirgate|carrier|provider/i;
const INSIDE_CONTEXT = /intern|outbound|outgoing|phones|^to-/i;
const EXTENSION_CHANNEL = /^\w+\/\d{2,6}[-@]/;
/** Asterisk's dispositions, and FreeSWITCH's hang-up causes. Any other says only that nobody answered. */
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
/** The rows of one Asterisk channel are one call, unless its name has come round again. */
const SAME_CALL = 4 * 3_600_000;

interface Fields {
  name: string;
  source: string;
  destination: string;
  context: string;
  channel: string;
  start: string;
  answer: string;
  seconds: string;
  cause: string;
}

const isPublic = (party: string) => /^\+?\d+$/.test(party) && party.length >= SHORTEST_PUBLIC_NUMBER;

function isFromInside(
  { context, channel }: Fields,
  from: Pick<RowCall, 'caller' | 'anonymous'>,
  called: string,
  site: Site,
) {
  if (INSIDE_CONTEXT.test(context)) return true;
  if (OUTSIDE_CONTEXT.test(context) || site.isOurs(called)) return false;
  if (!from.anonymous && !isPublic(from.caller)) return true;
  return isPublic(called) && (site.isOurs(from.caller) || EXTENSION_CHANNEL.test(channel));
}

function callOf(fields: Fields, site: Site): Reading {
  const { destination, seconds, cause } = fields;
  const at = timeIn(fields.start, '');
  if (at === undefined)
    return { fault: `its start is ${shown(fields.start)}; expected a time such as 2026-01-15 09:30:00` };
  if (!/^\d{1,9}$/.test(seconds)) return { fault: `its billsec is ${shown(seconds)}; expected seconds` };
  if (!destination) return { fault: 'it has no destination' };
  // From outside, 1000 would stand for a withheld number.
  const extension = /^[1-9]\d{1,5}$/.test(fields.source) && { caller: fields.source, anonymous: false };
  const from = extension || (callerIn(fields.source, site) ?? NOBODY);
  const called = partyIn(destination, site) ?? detach(destination);
  const inside = isFromInside(fields, from, called, site);
  if (inside && !isPublic(called)) return 'internal';
  const answered = cause === 'ANSWERED' || (cause !== 'NO ANSWER' && Number(seconds) > 0 && fields.answer !== '');
  const outcome: Outcome = answered
    ? { result: 'answered', code: 200 }
    : { result: 'failed', code: CODES[cause] ?? 480 };
  return {
    at,
    direction: inside ? 'outbound' : 'inbound',
    caller: from.caller,
    callerName: detach(fields.name),
    called,
    anonymous: from.anonymous,
    outcome,
    duration: answered ? Number(seconds) * 1000 : undefined,
  };
}

const tooShort = (cells: string[], least: number) => ({
  fault: `it has ${cells.length} cells; expected ${least} or more`,
});
const isCall = (reading: Reading): reading is RowCall => reading !== 'internal' && !('fault' in reading);

/** Also FreeSWITCH's template "asterisk". */
function asterisk(site: Site): Layout {
  const byChannel = new Map<string, RowCall>();
  return {
    name: 'Asterisk call records',
    read(cells) {
      if (cells.length < 15) return tooShort(cells, 15);
      const [, source = '', destination = '', context = '', clid = '', channel = ''] = cells;
      const [start = '', answer = '', , , seconds = '', cause = ''] = cells.slice(9);
      // Queues and follow-me dial through these, with the outside caller as their source.
      if (channel.startsWith('Local/')) return 'internal';
      const name = /^"(.*)"/.exec(clid)?.[1] ?? '';
      const call = callOf({ name, source, destination, context, channel, start, answer, seconds, cause }, site);
      if (!isCall(call) || !/-[\da-f]{8}$/.test(channel)) return call;
      // A row is written for each phone that rang, and for each transfer.
      const first = byChannel.get(channel);
      if (first?.caller !== call.caller || Math.abs(first.at - call.at) > SAME_CALL) {
        byChannel.set(detach(channel), call);
        return call;
      }
      if (call.duration === undefined) return 'internal';
      first.outcome = call.outcome;
      first.duration = (first.duration ?? 0) + call.duration;
      return 'internal';
    },
  };
}

/** Its templates "example", "snom" and "linksys", and the one that is built in. */
function freeswitch(site: Site): Layout {
  const secondLegs = new Set<string>();
  const legs = new Map<RowCall, string>();
  return {
    name: 'FreeSWITCH call records',
    read(cells) {
      if (cells.length < 10) return tooShort(cells, 10);
      const [name = '', source = '', destination = '', context = '', start = '', answer = ''] = cells;
      const [seconds = '', cause = '', uuid = '', secondLeg = ''] = cells.slice(8);
      const call = callOf({ name, source, destination, context, channel: '', start, answer, seconds, cause }, site);
      // With `legs` set to `ab`, the leg that a call was bridged to has a row of its own.
      if (secondLeg) secondLegs.add(detach(secondLeg));
      else if (uuid && isCall(call)) legs.set(call, detach(uuid));
      return call;
    },
    drops: (call) => secondLegs.has(legs.get(call) ?? ''),
  };
}

export function pbxLayoutOf(cells: string[], site: Site): Layout | undefined {
  if (isStamp(cells[9]) && isStamp(cells[11])) return asterisk(site);
  return isStamp(cells[4]) && isStamp(cells[6]) ? freeswitch(site) : undefined;
}
