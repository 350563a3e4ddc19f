// 3CX's CDR file, with its fields in their default order. It has one row for a call, and no titles.
import { byTitle, looksLikeTime, tooShort } from './cells.js';
import type { RecordAnswer, RecordLayout, RecordSite } from './layout.js';
import { joined } from './legs.js';
import { isPublic, legOf, machine } from './pbx-row.js';

const cell = byTitle(
  `historyid callid duration time-start time-answered time-end reason-terminated from-no to-no from-dn to-dn dial-no
  reason-changed final-number final-dn bill-code bill-rate bill-cost bill-name chain from-type to-type final-type
  from-dispname`.split(/\s+/),
);
const LEAST = 12;
const EXTENSION = /^Ext\./i;

export const isThreeCx = (cells: string[]) =>
  looksLikeTime(cells[3]) && looksLikeTime(cells[5]) && /^Call \w+$/.test(cells[0]?.trim() ?? '');

/** A menu, a queue and the voicemail are all written as `Ext.800`, so only the type tells. */
function answerOf(to: string, final: string, duration: number): RecordAnswer {
  const type = final || to;
  if (/^extension$/i.test(type)) return { answeredBy: 'person', talk: /^extension$/i.test(to) ? duration : undefined };
  if (/^(vmail|voicemail)/i.test(type)) return machine('voicemail');
  // An extension that handed the call on to a menu or a queue had answered it.
  if (/^extension$/i.test(to)) return {};
  if (/^ivr$/i.test(type)) return machine('menu');
  return /^queue$/i.test(type) ? machine('queue') : {};
}

export function threeCx(site: RecordSite): RecordLayout {
  function read(cells: string[]) {
    if (cells.length < LEAST) return tooShort(cells, LEAST);
    const [from, to, dialled] = [cell(cells, 'fromno'), cell(cells, 'tono'), cell(cells, 'dialno')];
    const inside = EXTENSION.test(from);
    const row = {
      name: cell(cells, 'fromdispname'),
      source: from.replace(EXTENSION, ''),
      destination: to.replace(EXTENSION, '') || dialled,
      context: '',
      channel: '',
      start: cell(cells, 'timestart'),
      billsec: cell(cells, 'duration') || '0',
      cause: '',
      did: !inside && isPublic(dialled) ? dialled : '',
      inside,
      answered: () => cell(cells, 'timeanswered') !== '',
    };
    const leg = legOf(row, 'Z', site);
    if ('fault' in leg || leg.call.duration === undefined) return leg;
    Object.assign(leg.call, answerOf(cell(cells, 'totype'), cell(cells, 'finaltype'), leg.call.duration));
    return leg;
  }
  return { name: '3CX call records', read, join: joined };
}
