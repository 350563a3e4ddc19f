// Works out from a table's first rows where its numbers are.
import { InputError } from '../base/input-error.js';
import { isNumbered, kindOf, namedKindOf, resemblesNumber } from './cell.js';
import { type Column, chooseColumns, leftOut } from './columns.js';
import { isDamaged, quoted } from './entry.js';
import { isSurelyPhone, roleOf, tierOf, wordsOf } from './headers.js';
import type { CsvRow } from './rows.js';
import { bestSplit, isSetting, MOST_COLUMNS, MOST_HEADINGS } from './sample.js';

export interface ListLayout {
  delimiter: string;
  /** Every column, as the first rows show it. */
  columns: Column[];
  /** Those that are read. The first is the main one, which may also hold extensions, and where a new number goes. */
  taken: Column[];
  leftOut: Column[];
  /** The most cells that a row of numbers had. */
  width: number;
  /** The title and header above the first number. */
  headings: CsvRow[];
  /** Down to this line, what looks like a number is either mistyped or part of a title. */
  titleEnd: number;
  /** Columns that are empty in the first rows, and might have been chosen had they held numbers. */
  rivals: number[];
  /** A column of country codes. */
  codeColumn: number | undefined;
  /** The header says that the main column holds prefixes. */
  prefixes: boolean;
  /** Its lines begin with their own number. */
  numbered: boolean;
  /** Each row is a call, with its caller and the called number. */
  isCallRecord: boolean;
}

type Kinds = ReturnType<typeof kindOf>[][];

const COUNTRY_CODE = /^(country|calling|dial(l?ing)?) ?(code|prefix)$/i;
const WITHHELD = /^\W*(anonymous|unknown|unavailable|restricted|private|withheld|none|null|n\/a)?\W*$/i;

export function findLayout(sample: string, file: string): ListLayout {
  const split = bestSplit(sample, file);
  const rows = split.rows.filter(({ cells }) => !isSetting(cells[0]) || cells.length === 1 || isHeader(cells));
  const width = Math.min(MOST_COLUMNS, Math.max(1, ...rows.map(({ cells }) => cells.length)));
  const indexes = Array.from({ length: width }, (_, index) => index);
  const { kinds, sure } = kindsOf(rows, width);
  const columnsWith = (wanted: (kind: string | undefined) => boolean) => {
    const top = kinds.findIndex((row) => row.some(wanted));
    return (top < 0 ? [] : indexes).filter((column) => {
      const filled = rows.slice(top).filter(({ cells }) => cells[column]?.trim()).length;
      const numbers = kinds.slice(top).filter((row) => wanted(row[column])).length;
      return numbers > 0 && numbers * 2 >= filled;
    });
  };
  const full = columnsWith((kind) => kind === 'full');
  const candidates = full.length > 0 ? full : columnsWith((kind) => kind !== undefined);

  const top = sure < 0 ? firstEntry(rows, kinds, candidates) : belowHeader(rows, sure);
  const above = rows.slice(0, top < 0 ? rows.length : top).filter((row) => !lostNumberIn(row));
  const headings = sure < 0 ? downToHeader(above, candidates) : above;
  const surplus = headings[top < 0 ? 3 : MOST_HEADINGS];
  if (surplus) throw new InputError('the lines down to here hold no number', { file, line: surplus.line });

  const headerRow = rows[sure] ?? headings.at(-1);
  const start = rows.indexOf(headings.at(-1) as CsvRow) + 1;
  const body = rows.slice(start);
  const cellsOf = (index: number) => body.map(({ cells }) => cells[index] ?? '');
  const columns = indexes.map((index): Column => {
    const name = headerRow?.cells[index]?.trim() ?? '';
    const holds = contentOf(cellsOf(index));
    return { index, name, role: roleOf(name), candidate: candidates.includes(index), holds };
  });
  const chosen = chooseColumns(columns, full.length > 0);
  if ('fault' in chosen) throw new InputError(chosen.fault, { file, line: (headerRow ?? rows[0])?.line });
  const main = chosen[0] ?? (columns[Math.max(0, kinds[top]?.indexOf('full') ?? 0)] as Column);
  const taken = [main, ...chosen.slice(1)];

  const isRival = ({ index, name, role }: Column) =>
    (main.name === '' || (tierOf(main.name) >= 0 && tierOf(name) === tierOf(main.name))) &&
    role !== 'called' &&
    role !== 'other' &&
    cellsOf(index).every((cell) => !cell.trim());
  const rest = columns.filter((column) => !taken.includes(column));
  return {
    delimiter: split.delimiter,
    columns,
    taken,
    leftOut: leftOut(columns, taken),
    width: Math.max(
      1,
      ...rows.slice(Math.max(0, start - 1)).map(({ cells }) => cells.length),
      headerRow?.cells.length ?? 0,
    ),
    headings,
    titleEnd: (headings.length === above.length && top > 0 ? rows[top - 1] : headings.at(-1))?.line ?? 0,
    rivals: rest.filter(isRival).map(({ index }) => index),
    codeColumn: rest.find(({ name }) => COUNTRY_CODE.test(wordsOf(name)))?.index,
    prefixes: /^prefix(es)?$/i.test(main.name),
    isCallRecord: ['caller', 'source'].includes(main.role ?? '') && rest.some(({ role }) => role === 'called'),
    numbered: isNumbered(cellsOf(main.index)),
  };
}

/** A number after a name counts only where it cannot be a note beside the real one, or a title above the header. */
function kindsOf(rows: CsvRow[], width: number): { kinds: Kinds; sure: number } {
  const plain = rows.map(({ cells }) => cells.slice(0, width).map(kindOf));
  const sure = sureHeader(rows, plain);
  if (width > 1 && plain.some((row) => row.some(Boolean))) return { kinds: plain, sure };
  return { kinds: rows.map(({ cells }, at) => (at <= sure ? [] : cells.slice(0, width).map(namedKindOf))), sure };
}

function contentOf(cells: string[]): Column['holds'] {
  const kinds = cells.map(namedKindOf);
  if (kinds.includes('full')) return 'full';
  if (kinds.includes('short')) return 'short';
  return cells.every((cell) => WITHHELD.test(cell.slice(0, 40)) || resemblesNumber(cell)) ? 'none' : 'text';
}

function isHeader(cells: string[]): boolean {
  return cells.slice(0, MOST_COLUMNS).some(namesNumbers) && !cells.slice(0, MOST_COLUMNS).some(kindOf);
}

function namesNumbers(cell: string): boolean {
  return tierOf(cell) === 0 || ['phone', 'caller', 'source'].includes(roleOf(cell) ?? '');
}

/**
 * The fullest row above the first number that names a column of numbers; -1 without one. Any number of contacts
 * without a telephone may follow it, and a label such as "Mobile" in one of those makes no header.
 */
function sureHeader(rows: CsvRow[], kinds: Kinds): number {
  let [best, most] = [-1, 0];
  for (const [at, { cells }] of rows.slice(0, MOST_HEADINGS).entries()) {
    if (kinds[at]?.[0] || kinds[at]?.includes('full')) break;
    const filled = cells.filter((cell) => cell.trim()).length;
    if (filled < most || kinds[at]?.some(Boolean)) continue;
    const heads = (cell: string, column: number) =>
      (filled > 1 ? namesNumbers(cell) : tierOf(cell) === 0 || isSurelyPhone(cell)) &&
      contentOf(rows.slice(at + 1).map((row) => row.cells[column] ?? '')) !== 'text';
    if (cells.slice(0, MOST_COLUMNS).some(heads)) [best, most] = [at, filled];
  }
  return best;
}

/** A rule of dashes belongs to the header. */
function belowHeader(rows: CsvRow[], header: number): number {
  return /^[^\p{L}\d*]+$/u.test(rows[header + 1]?.cells.join('') ?? '') ? header + 2 : header + 1;
}

function firstEntry(rows: CsvRow[], kinds: Kinds, candidates: number[]): number {
  const firstFull = kinds.findIndex((row) => row.includes('full'));
  const above = kinds.slice(0, Math.max(0, firstFull));
  const header = above.at(-1)?.some(Boolean) ? [] : (rows[firstFull - 1]?.cells ?? []);
  // Above a header, a short number behind a word ("Total,2") belongs to the title.
  const headed = candidates.some((column) => tierOf(header[column] ?? '') >= 0);
  if (headed && above.every(([first]) => !first)) return firstFull;
  return kinds.findIndex((row) => row.some((kind, column) => kind === 'full' || (kind && candidates.includes(column))));
}

/** What stands between a header and the first number is no heading, but a row without a number. */
function downToHeader(above: CsvRow[], candidates: number[]): CsvRow[] {
  const header = above.findLastIndex(({ cells }) => {
    const several = cells.filter((cell) => cell.trim()).length > 1;
    const names = candidates.map((column) => cells[column] ?? '');
    return names.some((name) => tierOf(name) === 0 || isSurelyPhone(name) || (several && tierOf(name) >= 0));
  });
  const lost = above.findIndex(({ cells }, index) => index > header && /[\p{L}\d]/u.test(cells.join('')));
  return header < 0 || lost < 0 ? above : above.slice(0, lost);
}

/** A mistyped first number must not pass for a title. */
export function lostNumberIn({ cells }: CsvRow): string | undefined {
  const lost = cells.find(resemblesNumber)?.trim();
  if (lost === undefined) return undefined;
  const cause = isDamaged(lost)
    ? 'is what a spreadsheet has left of a number'
    : 'is not a number, or a prefix ending in *; if the line is a title, begin it with #';
  return `${quoted(lost)} ${cause}`;
}
