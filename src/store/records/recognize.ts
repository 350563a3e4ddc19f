// Tells a file's layout from its titles or from its first row.
import { plainCells } from '../../lists/rows.js';
import { asterisk, CDR_CSV, CDR_CUSTOM } from './asterisk.js';
import { columnName, looksLikeTime } from './cells.js';
import { CUCM_COLUMNS, cucm } from './cucm.js';
import { freeswitch } from './freeswitch.js';
import type { RecordLayout, RecordSite, RowFault } from './layout.js';
import { NEEDED_COLUMNS, namedColumns } from './named-columns.js';
import { isThreeCx, threeCx } from './three-cx.js';

export interface Form {
  layout: RecordLayout;
  delimiter: string;
  /** The line that has them. */
  titles: string | undefined;
}

const DELIMITERS = [',', ';', '\t'];
const ASTERISK_COLUMNS = ['src', 'dst', 'billsec', 'disposition'];
export const UNKNOWN =
  'these are not call records of Asterisk, FreePBX, FreeSWITCH, 3CX or Cisco CUCM as they write them; for any other CSV, ' +
  'name the columns in its first line: at, caller and called, and if it has them direction, duration, answeredBy and talk';

export function cellsOf(line: string, delimiter: string): string[] {
  // FreeSWITCH does not double a quote within a caller's name.
  return plainCells(line, delimiter) ?? line.replace(/^\s*"|"\s*$/g, '').split(new RegExp(`" ?${delimiter} ?"`));
}

function byTitles(titles: string[], site: RecordSite): RecordLayout | undefined {
  const names = titles.map(columnName);
  const has = (...needed: string[]) => needed.every((name) => names.includes(name));
  if (has(...NEEDED_COLUMNS)) return namedColumns(titles, site);
  if (has(...CUCM_COLUMNS)) return cucm(titles, site);
  // Titles above cdr_csv's own columns count as its first row, and stored bookmarks go by the rows' numbers.
  if (has(...ASTERISK_COLUMNS) && (has('calldate') || has('start')) && names[11] !== 'end')
    return asterisk(titles, site);
  return undefined;
}

function byRow(cells: string[], site: RecordSite): RecordLayout | undefined {
  const timesAt = (start: number) => looksLikeTime(cells[start]) && looksLikeTime(cells[start + 2]);
  if (timesAt(9)) return asterisk(CDR_CSV, site);
  if (timesAt(4)) return freeswitch(site);
  if (timesAt(8)) return asterisk(CDR_CUSTOM, site);
  return isThreeCx(cells) ? threeCx(site) : undefined;
}

export function recognize(line: string, site: RecordSite): Form | RowFault | undefined {
  for (const delimiter of DELIMITERS) {
    const cells = cellsOf(line, delimiter);
    const titled = byTitles(cells, site);
    const layout = titled ?? byRow(cells, site);
    if (layout) return { layout, delimiter, titles: titled && line };
    const missing = NEEDED_COLUMNS.filter((name) => !cells.map(columnName).includes(name));
    if (missing.length === 1) return { fault: `the column "${missing[0]}" is missing` };
  }
  return undefined;
}
