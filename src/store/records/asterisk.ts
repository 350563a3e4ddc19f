// Asterisk's call records: cdr_csv, the sample mapping of cdr_custom, and its database table as FreePBX exports it.

import type { PastCall } from '../../screen/judge-past-call.js';
import { byTitle, columnName, durationIn, partyIn, timeIn, tooShort } from './cells.js';
import type { RecordAnswer, RecordLayout, RecordLeg, RecordSite } from './layout.js';
import { addTo, answerOf, joined } from './legs.js';
import { isPublic, keyCallOf, legOf, machine, type PbxRow, SHORTEST_RING } from './pbx-row.js';

const MIDDLE = 'channel dstchannel lastapp lastdata start answer end duration billsec disposition amaflags';
/** Also FreeSWITCH's template "asterisk". */
export const CDR_CSV = `accountcode src dst dcontext clid ${MIDDLE} uniqueid`.split(' ');
export const CDR_CUSTOM = `clid src dst dcontext ${MIDDLE} accountcode uniqueid`.split(' ');

const NOT_TAKEN = /^(NO ANSWER|BUSY|FAILED|CONGESTION|CANCEL)$/;
/** `PJSIP/3035550142@carrier`, `SIP/carrier/3035550142`, or `PJSIP/carrier/sip:3035550142@host`. */
const DIAL_STRING = /^[^,|&]*?[/:](\+?\d{7,})(?:@[^,|&/]*)?(?:[,|]|$)/;
/** Queues and follow-me dial through these. The half `;2` has rows of its own, with the outside caller as source. */
const LOCAL = /^(Local\/.*);[12]$/;

interface AsteriskLeg extends RecordLeg {
  /** Tells its channel from others, since names come round again. Empty where nothing does. */
  channel: string;
  /** The Local channel that it dialled. */
  via: string | undefined;
}

export function asterisk(titles: string[], site: RecordSite): RecordLayout<AsteriskLeg> {
  const cell = byTitle(titles);
  const names = titles.map(columnName);
  const start = names.includes('calldate') ? 'calldate' : 'start';
  const least = names.indexOf('disposition') + 1;
  const time = new AsteriskTime();

  function rowOf(cells: string[]): PbxRow {
    const [cause, channel] = [cell(cells, 'disposition').toUpperCase(), cell(cells, 'channel')];
    const destination = cell(cells, 'dst');
    // A menu's row has `s` or a key as its destination. Many sites name a trunk or an account after its number.
    const ours = (text = '') => isPublic(text) && site.isOurs(partyIn(text, site) ?? '');
    const named = isPublic(destination) ? [] : [/\/(\+?\d+)-/.exec(channel)?.[1], cell(cells, 'accountcode')];
    return {
      name: /^"(.*)"/.exec(cell(cells, 'clid'))?.[1] ?? '',
      source: cell(cells, 'src'),
      destination,
      context: cell(cells, 'dcontext'),
      channel,
      start: cell(cells, start),
      billsec: cell(cells, 'billsec'),
      cause,
      did: cell(cells, 'did'),
      ourNumber: named.find(ours),
      sent: DIAL_STRING.exec(cell(cells, 'lastdata'))?.[1],
      answered: (billsec, inside) =>
        cause === 'ANSWERED' ||
        (billsec > 0 &&
          !(inside && NOT_TAKEN.test(cause)) &&
          (cell(cells, 'answer') !== '' || !names.includes('answer'))),
    };
  }

  function read(cells: string[]) {
    if (cells.length < least) return tooShort(cells, least);
    const row = rowOf(cells);
    const leg = legOf(row, '', site);
    if ('fault' in leg) return leg;
    const { call } = leg;
    const id = cell(cells, 'uniqueid');
    const gmt = timeIn(row.start, 'Z') ?? call.at;
    const began = timeOfId(id, gmt);
    call.at = time.startOf(gmt, call.at, began);

    const dstchannel = cell(cells, 'dstchannel');
    const ring = Math.max(0, (durationIn(cell(cells, 'duration'), 1000) ?? 0) - (call.duration ?? 0));
    if (call.duration !== undefined) {
      const [lastapp, lastdata] = [cell(cells, 'lastapp'), cell(cells, 'lastdata')];
      const cdr = { dst: row.destination, dcontext: row.context, dstchannel, lastapp, lastdata };
      Object.assign(call, asteriskAnswer(cdr, !NOT_TAKEN.test(row.cause), ring, call.duration));
    }
    const [local, via] = [LOCAL.exec(row.channel)?.[1], LOCAL.exec(dstchannel)?.[1]];
    const unique = began !== undefined || /-[\da-f]{8}$/.test(row.channel);
    const channel = local ?? (unique ? `${row.channel} ${call.caller} ${id}` : '');
    const internal = leg.internal || /^(Local|loopback)\//.test(row.channel);
    const links = [channel, via ?? ''].filter(Boolean);
    return { ...leg, internal, links, answeredAt: gmt + ring, channel, via };
  }

  function keyCall(cells: string[]) {
    if (titles !== CDR_CSV || cells.length < least || cells[5]?.startsWith('Local/')) return undefined;
    const [, source = '', destination = '', context = '', , channel = ''] = cells;
    const raw = { source, destination, context, channel, start: cells[9] ?? '', billsec: cells[13] ?? '' };
    return keyCallOf(raw, site);
  }
  return { name: 'Asterisk call records', read, join, keyCall };
}

function join(legs: AsteriskLeg[]): PastCall[] {
  if (legs.length === 1) return joined(legs);
  const channels = new Map<string, AsteriskLeg[]>();
  for (const leg of legs) addTo(channels, leg.channel, leg);
  // A Local channel answers for a mailbox too, and only its other half knows how long a queue's agent talked.
  for (const { call, via } of legs) {
    const beyond = via && call.answeredBy === 'person' ? answerOf(channels.get(via) ?? []) : {};
    if (beyond.answeredBy || beyond.talk === 0) Object.assign(call, beyond);
  }
  return [...channels.values()].flatMap((rows) => {
    const calls: AsteriskLeg[][] = [];
    for (const leg of rows) {
      const open = calls.at(-1);
      if (open?.[0] && Math.abs(open[0].call.at - leg.call.at) <= LONGEST_CALL) open.push(leg);
      else calls.push([leg]);
    }
    return calls.flatMap(joined);
  });
}

// Asterisk writes GMT or local time, and does not say which. A unique id holds the second when its channel began.
const MINUTE = 60_000;
const QUARTER_HOUR = 15 * MINUTE;
const FURTHEST_ZONE = 14 * 3_600_000;
/** A channel's first row starts within this of its id. */
const SLACK = 5000;
const LONGEST_CALL = 4 * 3_600_000;

/** `1770127800.49`, perhaps after a system name, or as a spreadsheet rounds it. The cell may be a user field instead. */
function timeOfId(id: string, near: number): number | undefined {
  const began = Number(/(?:^|-)(\d{10})(?:[.,]\d+)?$/.exec(id)?.[1]) * 1000;
  return Math.abs(began - near) <= FURTHEST_ZONE + LONGEST_CALL ? began : undefined;
}

class AsteriskTime {
  /** Of the last row that told it. */
  private offset: number | undefined;

  /** `gmt` and `local` are the row's start, read either way. */
  startOf(gmt: number, local: number, began: number | undefined): number {
    const likely = this.offset === undefined ? local : gmt - this.offset;
    if (began === undefined) return likely;
    const offset = Math.round((gmt - began) / QUARTER_HOUR) * QUARTER_HOUR;
    // A spreadsheet drops the seconds.
    const slack = gmt % MINUTE === 0 ? MINUTE : SLACK;
    if (Math.abs(offset) <= FURTHEST_ZONE && Math.abs(gmt - offset - began) <= slack) {
      this.offset = offset;
      return gmt - offset;
    }
    // A later row of the channel, as after a transfer.
    return [likely, gmt, local].find((at) => at >= began && at - began < LONGEST_CALL) ?? likely;
  }
}

// Who answered, as far as one of Asterisk's rows tells. FreeSWITCH's template "asterisk" has its own applications.
const MAILBOX_APP = /^(voicemail(main)?|minivm\w*|vmauthenticate)$/i;
const QUEUE_APP = /^(queue|callcenter|fifo)$/i;
const DIAL_APP = /^(dial|retrydial|followme|bridge)$/i;
const MENU_APP =
  /^(background\w*|waitexten|waitdigit|read(exten)?|(control)?playback|say\w+|directory|authenticate|ivr|play_and_get_digits)$/i;
/** With no other party, these show that there was no talk, and no more. */
const IDLE_APP = /^(answer|wait|hangup|busy|congestion|playtones|musiconhold|record|receivefax|zapateller|sleep)$/i;
/** FreePBX's own names. */
const MAILBOX = /^vm[bsui]\d+$/;
const MENU_CONTEXT = /^(ivr-\d+|app-announcement-\d+)$/;
const MAILBOX_CHANNEL = /^Local\/vm[bsui]\d+@|^loopback\/.*voicemail/;

type Cdr = Record<'dst' | 'dcontext' | 'dstchannel' | 'lastapp' | 'lastdata', string>;

/** For an answered row. `taken` is false where the PBX answered and the phone did not; `ring` is the time before billsec. */
function asteriskAnswer(cdr: Cdr, taken: boolean, ring: number, billsec: number): RecordAnswer {
  const { dst, dcontext, dstchannel, lastapp, lastdata } = cdr;
  if (MAILBOX_APP.test(lastapp) || MAILBOX.test(dst) || MAILBOX_CHANNEL.test(dstchannel || lastdata))
    return machine('voicemail');
  const [dial, queue] = [DIAL_APP.test(lastapp), QUEUE_APP.test(lastapp)];
  const menu = MENU_CONTEXT.test(dcontext) || MENU_CONTEXT.test(dst);
  if (dstchannel && taken) {
    if (!dial && !queue) return {};
    return { answeredBy: 'person', talk: dial && !menu && ring >= SHORTEST_RING ? billsec : undefined };
  }
  if (queue || dcontext === 'ext-queues') return machine('queue');
  if (dcontext === 'macro-vm') return machine('voicemail');
  if (menu || dial || MENU_APP.test(lastapp)) return machine('menu');
  return IDLE_APP.test(lastapp) ? machine() : {};
}
