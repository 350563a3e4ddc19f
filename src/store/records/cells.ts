// The parties and times in the cells of call records.
import { parseDuration } from '../../base/duration.js';
import { canonicalNumber } from '../../identity/parties/numbers.js';
import { isAnonymousPlaceholder, lacksCallerId } from '../../identity/parties/parties.js';
import type { PastCall } from '../../screen/judge-past-call.js';
import { copyString } from '../../sip/syntax.js';
import type { RecordSite, RowFault } from './layout.js';

export const NOBODY = { caller: 'sip:anonymous@anonymous.invalid', anonymous: true };
export const shown = (cell: string) => JSON.stringify(cell.length > 40 ? `${cell.slice(0, 40)}…` : cell);
export const tooShort = (cells: string[], least: number): RowFault => ({
  fault: `it has ${cells.length} cells; expected ${least} or more`,
});

export const columnName = (title: string) => title.toLowerCase().replace(/[\s_()[\]-]/g, '');

/** Gives a row's cell by its `columnName`. A column that the file lacks is empty. */
export function byTitle(titles: string[]): (cells: string[], name: string) => string {
  const places = new Map(titles.map((title, place) => [columnName(title), place]));
  return (cells, name) => {
    const place = places.get(name);
    const text = place === undefined ? '' : (cells[place]?.trim() ?? '');
    // An export puts an apostrophe before what a spreadsheet would take for a formula.
    return text.startsWith("'") ? text.slice(1) : text;
  };
}

/** Undefined for what is neither a number nor a URI. */
export function partyIn(cell: string, { country }: RecordSite): string | undefined {
  const party = canonicalNumber(cell, country) ?? (/^(sips?|tel|urn):\S+$/i.test(cell) ? cell : undefined);
  return party && copyString(party);
}

export function callerIn(cell: string, site: RecordSite): Pick<PastCall, 'caller' | 'anonymous'> | undefined {
  const caller = partyIn(cell, site);
  const [, user = cell, host = ''] = /^sips?:([^@]*)@([^:;]*)/i.exec(cell) ?? [];
  const number = caller && !caller.includes(':') ? caller : undefined;
  const withheld = number
    ? lacksCallerId({ caller: number, anonymous: true })
    : isAnonymousPlaceholder({ user, host, number });
  if (withheld) return caller ? { caller, anonymous: true } : NOBODY;
  return caller === undefined ? undefined : { caller, anonymous: false };
}

/** For a number that a spreadsheet has rounded. */
export function roundedNumber(name: string, cell: string): RowFault | undefined {
  if (!/^\+?\d(?:[.,]\d+)?E\+?\d+$/i.test(cell)) return undefined;
  return { fault: `${name} is ${shown(cell)}, as a spreadsheet has rounded it; use the file as the PBX wrote it` };
}

const STAMP = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?$/i;
const SHEET_TIME = /^(\d{1,4})([-./])(\d\d?)\2(\d{1,4}),?[T ]+(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?)\s?(?:([AP])M)?$/i;
/** Days since 1900, or a date with the month's name. Neither is read. */
const SHEET_DATE = /^[3-6]\d{4}[.,]\d+$|^(\d\d?[- ]\p{L}{3,9}\.?[- ]|\p{L}{3,9}\.? \d\d?, )\d{2,4}\b/u;
export const looksLikeTime = (cell = '') => [STAMP, SHEET_TIME, SHEET_DATE].some((form) => form.test(cell.trim()));

/** ISO 8601, or seconds or milliseconds since 1970. `zone` is for a time that names none: `Z`, or empty for local. */
export function stampIn(cell: string, zone: 'Z' | ''): number | undefined {
  const [, day, time, named = zone] = STAMP.exec(cell) ?? [];
  if (!day)
    return /^\d{9,10}(\.\d+)?$/.test(cell) ? Math.round(+cell * 1000) : /^\d{12,13}$/.test(cell) ? +cell : undefined;
  const at = Date.parse(`${day}T${time}${named.toUpperCase()}`);
  // Date.parse rolls 30 February over into March.
  const rolled = day.slice(8) > '28' && at > 0 && !new Date(day).toISOString().startsWith(day);
  return at > 0 && !rolled ? at : undefined;
}

/** Also a spreadsheet's forms that have one meaning: the year first, or 15.01.2026. */
export function timeIn(cell: string, zone: 'Z' | ''): number | undefined {
  const at = stampIn(cell, zone);
  if (at !== undefined) return at;
  const [, first = '', mark, month = '', last = '', hours = '', rest, half] = SHEET_TIME.exec(cell) ?? [];
  const [year, day] = mark === '.' && last.length === 4 ? [last, first] : [first, last];
  const hour = half ? (Number(hours) % 12) + (half.toUpperCase() === 'P' ? 12 : 0) : hours;
  const two = (part: string | number) => String(part).padStart(2, '0');
  return stampIn(`${year}-${two(month)}-${two(day)}T${two(hour)}${rest}`, zone);
}

export function timeFault(name: string, cell: string, example: string): RowFault {
  const rewritten = SHEET_DATE.test(cell) || (SHEET_TIME.test(cell) && !/^\d{4}/.test(cell));
  const cause = rewritten
    ? ", a spreadsheet's date; format the column as yyyy-mm-dd hh:mm:ss"
    : `; expected a time such as ${example}`;
  return { fault: `${name} is ${shown(cell)}${cause}` };
}

/** Milliseconds, from `95s`, from h:mm:ss, or from a bare number of `unit` milliseconds. */
export function durationIn(cell: string, unit: number): number | undefined {
  if (/^\d{1,12}(\.\d+)?$/.test(cell)) return Math.round(Number(cell) * unit);
  const [, hours, minutes, seconds] = /^(\d{1,3}):([0-5]\d):([0-5]\d(?:\.\d+)?)$/.exec(cell) ?? [];
  if (hours) return Math.round((Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000);
  return /[a-z]$/i.test(cell) ? parseDuration(cell) : undefined;
}
