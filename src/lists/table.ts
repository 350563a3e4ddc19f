// Reads plain text and CSV.
import { isAnonymousPlaceholder, lacksCallerId } from '../identity/parties/parties.js';
import { partyOfUri } from '../identity/parties/party.js';
import { holdsNumber, isServiceCode, kindOf, namedKindOf, plainKindOf, readCell, resemblesNumber } from './cell.js';
import type { Column } from './columns.js';
import { type EntryFault, type EntryReader, likeness, quoted, tidy } from './entry.js';
import { type ListFormat, readingOf } from './format.js';
import { roleOf } from './headers.js';
import { type ListLayout, lostNumberIn } from './layout.js';
import type { ListEntry } from './number-set.js';
import { expiryIn } from './remark.js';
import { rowTextOf } from './row-text.js';
import { type CsvRow, RowReader } from './rows.js';
import { isComment, isEmpty, isSetting } from './sample.js';

const TOTALS = /^(grand )?(total|sum|summe|count):?$/i;

export function tableFormat(layout: ListLayout, reader: EntryReader, file: string): ListFormat {
  const { delimiter, taken, width, headings } = layout;
  const rows = new RowReader(delimiter, file);
  const main = taken[0]?.index ?? 0;
  const shown = (columns: Column[]) =>
    (width > 1 ? columns : [])
      .map(({ index, name }) => ({ column: index + 1, name }))
      .sort((a, b) => a.column - b.column);
  return {
    kind: 'table',
    headingLines: headings.map(({ line }) => line),
    columns: shown(taken),
    leftOut: shown(layout.leftOut),
    *read(piece) {
      for (const row of rows.read(piece)) {
        const unread: string[] = [];
        const result = swallowed(row, layout) ?? readRow(row, layout, reader, unread);
        const reading = result && readingOf(row.line, row.lines, result, row.cells, expiryIn(row.cells[main] ?? ''));
        yield reading && unread[0] ? { ...reading, unread: unread[0] } : reading;
      }
    },
    end() {
      rows.end();
      return [];
    },
    ...rowTextOf(layout),
  };
}

const isFullNumber = (cell: string | undefined) => likeness(tidy(cell ?? '')) === 'full';

/** Undefined for a row that is meant to hold no entry. */
function readRow(
  row: CsvRow,
  layout: ListLayout,
  reader: EntryReader,
  unread: string[],
): ListEntry[] | EntryFault | undefined {
  const { cells } = row;
  const { taken, width, headings, rivals } = layout;
  const isAbove = row.line <= layout.titleEnd;
  if (isComment(row)) {
    const doubtful =
      /^\s*#(\w|#+$)/.test(cells[0] ?? '') && taken.some(({ index }) => index > 0 && isFullNumber(cells[index]));
    const fault = 'this could be a comment or an entry; put a space after the #, or remove the #';
    return doubtful && !isAbove ? { fault } : undefined;
  }
  if (isAbove) {
    if (isSetting(cells[0]) && !headings.some(({ line }) => line === row.line)) return [];
    const fault = lostNumberIn(row);
    return fault === undefined ? undefined : { fault };
  }

  const entries = entriesOf(cells, layout, reader, unread);
  if ('fault' in entries || entries.length === 0) {
    if (isEmpty(row) || headings.some((heading) => heading.cells.join() === cells.join())) return undefined;
    return 'fault' in entries ? entries : (misplaced(cells, layout) ?? entries);
  }
  if (cells.length <= width && rivals.length === 0) return entries;
  const second = cells.find((other, at) => other !== '' && (at >= width || rivals.includes(at)) && isFullNumber(other));
  return second === undefined
    ? entries
    : { fault: `${quoted(second)} is a second number in this row; put one on each line` };
}

/** A service code, or a bad cell beside the main column, costs only itself, and `unread` gets the cause. */
function entriesOf(
  cells: string[],
  layout: ListLayout,
  reader: EntryReader,
  unread: string[],
): ListEntry[] | EntryFault {
  const { taken, numbered } = layout;
  let entries: ListEntry[] = [];
  for (const column of taken) {
    const cell = cells[column.index];
    if (!cell) continue;
    if (layout.isCallRecord && namesNobody(cell)) continue;
    const isMain = column === taken[0];
    // A further column may also hold a flag, a count or a room.
    if (!isMain && !resemblesNumber(cell) && namedKindOf(cell) !== 'full') continue;
    const found = readCell(cell, reader, numbered && isMain);
    if ('fault' in found) {
      if (isMain && !isServiceCode(cell)) return found;
      unread.push(isServiceCode(cell) ? `${quoted(cell.trim())} is a service code` : found.fault);
      continue;
    }
    if (found.length > 0 && column.index > 0 && TOTALS.test(cells[0] ?? '') && !cell.includes('+')) {
      return { fault: 'this looks like a row of totals; begin the line with #, or write the number with +' };
    }
    for (const entry of found) {
      const misread = entry.kind === 'number' ? againstHeader(entry.digits, cells, layout) : undefined;
      if (misread) return { fault: `${quoted(cell.trim())} ${misread}` };
    }
    entries = entries.length === 0 ? found : entries.concat(found);
  }
  return entries;
}

/** One withheld call must not put all that are withheld on the list, nor a caller's odd URI spoil the file. */
function namesNobody(cell: string): boolean {
  const text = tidy(cell);
  if (!/^[a-z][\w+.-]*:\S/i.test(text))
    return /^\+?\d+$/.test(text) && lacksCallerId({ caller: text, anonymous: true });
  return likeness(text) === undefined || isAnonymousPlaceholder(partyOfUri(text, undefined));
}

/** Why a row whose columns hold no number must not be skipped. */
function misplaced(cells: string[], { columns, taken, width }: ListLayout): EntryFault | undefined {
  const main = taken[0] as Column;
  if (isSetting(cells[main.index]) && main.index === 0) return undefined;
  if (main.name && roleOf(cells[main.index] ?? '') === 'called') {
    return { fault: 'this header differs from the first; put its rows in a file of their own' };
  }
  // A stray delimiter, or a missing one, moves the number out of its column.
  const inStep = main.name !== '' && cells.length === width && columns[width - 1]?.name !== '';
  const stray = cells.findIndex((cell, at) => {
    if (!inStep) return holdsNumber(cell) || kindOf(cell) === 'full';
    const { role, candidate, name = '' } = columns[at] ?? {};
    const expected = (candidate || role === 'called' || role === 'other') && !/^(\w+ )?name$/i.test(name);
    return !expected && kindOf(cell) === 'full';
  });
  if (stray < 0) return undefined;
  const where = `stands in column ${stray + 1}, and the numbers are in column ${main.index + 1}`;
  return { fault: `${quoted(cells[stray]?.trim() ?? '')} ${where}; move it, or begin the line with #` };
}

/** Why the header says that these digits are not the whole number that they were read as. */
function againstHeader(digits: string, cells: string[], { codeColumn, prefixes }: ListLayout): string | undefined {
  if (prefixes && digits.length < 10) return 'stands under "prefix"; end it with *, or name the column "number"';
  const code = codeColumn === undefined ? undefined : /^\+?([1-9]\d{0,2})$/.exec(tidy(cells[codeColumn] ?? ''))?.[1];
  return code && !digits.startsWith(code) ? `would be read as +${digits}; begin it with +${code}` : undefined;
}

/** Two stray quotes make one cell of all the rows between them. */
function swallowed({ cells, lines }: CsvRow, { delimiter, taken }: ListLayout): EntryFault | undefined {
  if (lines === 1) return undefined;
  const inner = cells.flatMap((cell) => cell.split('\n').slice(1)).map((line) => line.split(delimiter));
  const lost = inner.some((parts) => taken.some(({ index }) => plainKindOf(parts[index] ?? '') === 'full'));
  const fault = 'a quote opens here and takes in the numbers on the next lines; close it on this line';
  return lost ? { fault } : undefined;
}
