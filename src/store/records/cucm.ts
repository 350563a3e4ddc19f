// The CDR files of Cisco Unified Communications Manager. They have titles, and times in seconds since 1970.
import { byTitle, stampIn } from './cells.js';
import type { RecordLayout, RecordSite } from './layout.js';
import { joined } from './legs.js';
import { legOf, machine } from './pbx-row.js';

export const CUCM_COLUMNS = ['datetimeorigination', 'callingpartynumber', 'originalcalledpartynumber', 'duration'];
/** Desk phones, analogue adapters, and Jabber on a computer, an iPhone, Android and a tablet. */
const PHONE = /^(SEP|ATA)[\dA-F]{12}$|^(CSF|TCT|BOT|TAB)/;
const UNITY = /^CiscoUM|voicemail|(^|[-_])(unity|cuc)/i;
const CAUSES: Record<string, string> = { 1: 'UNALLOCATED_NUMBER', 17: 'USER_BUSY', 28: 'INVALID_NUMBER_FORMAT' };

export function cucm(titles: string[], site: RecordSite): RecordLayout {
  const cell = byTitle(titles);
  function read(cells: string[]) {
    const start = cell(cells, 'datetimeorigination');
    // The line after the titles gives their types.
    if (start.toUpperCase() === 'INTEGER') return undefined;
    const [original, final] = [cell(cells, 'originalcalledpartynumber'), cell(cells, 'finalcalledpartynumber')];
    const answeredAt = stampIn(cell(cells, 'datetimeconnect'), 'Z');
    const row = {
      name: '',
      source: cell(cells, 'callingpartynumber'),
      // A phone that is lifted and put down again has a row with no called number.
      destination: original || final || (cells.length >= titles.length ? 'none' : ''),
      context: '',
      channel: '',
      start,
      billsec: cell(cells, 'duration'),
      cause: CAUSES[cell(cells, 'destcausevalue')] ?? '',
      inside: PHONE.test(cell(cells, 'origdevicename')) || undefined,
      answered: (billsec: number) => billsec > 0 || answeredAt !== undefined,
    };
    const leg = legOf(row, 'Z', site);
    if ('fault' in leg) return leg;
    const { call } = leg;
    const [device, id] = [cell(cells, 'destdevicename'), cell(cells, 'globalcallidcallid')];
    if (PHONE.test(device)) Object.assign(call, { answeredBy: 'person', talk: call.duration });
    // Unity also runs menus. A call that a phone forwarded to it is for the mailbox.
    else if (UNITY.test(device)) Object.assign(call, machine(final && final !== original ? 'voicemail' : undefined));
    if (id) leg.links.push(`${cell(cells, 'globalcallidcallmanagerid')} ${id} ${call.caller}`);
    leg.answeredAt = answeredAt ?? call.at;
    return leg;
  }
  return { name: 'Cisco CUCM call records', read, join: joined };
}
