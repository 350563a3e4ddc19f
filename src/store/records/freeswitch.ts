// The Master.csv of FreeSWITCH's mod_cdr_csv: the templates "example", "snom" and "linksys", and the one built in.
import type { PastCall } from '../../screen/judge-past-call.js';
import { durationIn, timeIn, tooShort } from './cells.js';
import type { RecordAnswer, RecordLayout, RecordLeg, RecordSite } from './layout.js';
import { joined } from './legs.js';
import { keyCallOf, legOf, machine, type PbxRow, SHORTEST_RING } from './pbx-row.js';

/** `loopback/app=voicemail` has rows of its own, with this destination. No uuid ties the second to the caller's row. */
const LOOPBACK_MAILBOX = 'voicemail';

interface FreeswitchLeg extends RecordLeg {
  uuid: string;
  bleg: string;
  mailbox: boolean;
  /** The caller and the second of hanging up, and the next second: two channels end a moment apart. */
  endings: string[];
}

function rowOf(cells: string[]): PbxRow {
  const [name = '', source = '', destination = '', context = '', start = '', answer = ''] = cells;
  const [billsec = '', cause = ''] = cells.slice(8);
  const answered = (length: number) => length > 0 && answer !== '';
  return { name, source, destination, context, channel: '', start, billsec, cause, answered };
}

/** With no bridged leg, only names show what answered. */
function machineOf({ destination, context }: PbxRow): RecordAnswer {
  if (/voicemail|^vmain$|^\*99\d/i.test(destination)) return machine('voicemail');
  const names = `${destination} ${context}`;
  if (/queue|callcenter|fifo/i.test(names)) return machine('queue');
  return machine(/ivr|menu|attendant/i.test(names) ? 'menu' : undefined);
}

export function freeswitch(site: RecordSite): RecordLayout<FreeswitchLeg> {
  function read(cells: string[]) {
    if (cells.length < 10) return tooShort(cells, 10);
    const row = rowOf(cells);
    const leg = legOf(row, '', site);
    if ('fault' in leg) return leg;
    const { call, internal } = leg;
    const [uuid = '', bleg = ''] = cells.slice(10).map((cell) => cell.trim());
    const mailbox = row.destination === LOOPBACK_MAILBOX;
    if (call.duration !== undefined) {
      const rang = (durationIn(cells[7] ?? '', 1000) ?? 0) - call.duration >= SHORTEST_RING;
      if (bleg && !mailbox) Object.assign(call, { answeredBy: 'person', talk: rang ? call.duration : undefined });
      else if (cells.length > 11) Object.assign(call, machineOf(row));
    }
    const end = bleg || mailbox ? timeIn(cells[6] ?? '', 'Z') : undefined;
    const endings = end === undefined ? [] : [end, end + 1000].map((at) => `${call.caller} ${at / 1000}`);
    return { call, internal, links: [uuid, bleg, ...endings].filter(Boolean), uuid, bleg, mailbox, endings };
  }
  const keyCall = (cells: string[]) => (cells.length < 10 ? undefined : keyCallOf(rowOf(cells), site));
  return { name: 'FreeSWITCH call records', read, join, keyCall };
}

function join(legs: FreeswitchLeg[]): PastCall[] {
  if (legs.length === 1) return joined(legs);
  const bridged = legs.filter(({ bleg }) => bleg);
  const others = legs.filter(({ bleg }) => !bleg);
  const byUuid = new Map(others.map((leg) => [leg.uuid, leg]));
  const mailboxEndings = new Set(others.flatMap(({ mailbox, endings }) => (mailbox ? endings : [])));
  for (const { call, bleg, endings } of bridged) {
    if (call.duration === undefined) continue;
    // With `legs` set to `ab`, the leg that a call was bridged to has a row of its own.
    const second = byUuid.get(bleg)?.call;
    if (endings.some((ending) => mailboxEndings.has(ending))) Object.assign(call, machine('voicemail'));
    else if (second?.duration) call.talk = second.duration;
    else if (second) Object.assign(call, machine());
  }
  const taken = new Set(bridged.flatMap(({ bleg, endings }) => [bleg, ...endings]));
  const isSecond = ({ bleg, uuid, mailbox, endings }: FreeswitchLeg) =>
    !bleg && (taken.has(uuid) || (mailbox && endings.some((ending) => taken.has(ending))));
  return legs.filter((leg) => !isSecond(leg)).flatMap((leg) => joined([leg]));
}
