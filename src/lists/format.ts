// What the readers of each kind of list have in common.

import type { ListColumn, ListEntry } from './number-set.js';
import type { EntryRemark } from './remark.js';

/**
 * What became of a row, which takes up `lines` lines. Comments, headings and empty rows have no reading.
 * `unread` says why a cell of a row that otherwise holds was left out.
 */
export type RowReading = {
  line: number;
  lines: number;
  unread?: string | undefined;
} /** `cells` is the row as written, for `noteOf`. */ & (
  | { kind: 'entries'; entries: ListEntry[]; cells: string[]; expires: number | undefined }
  /** It holds no number at all. */
  | { kind: 'skipped' }
  | { kind: 'bad'; fault: string }
);

export interface ListFormat {
  kind: 'table' | 'vcard' | 'asterisk';
  headingLines: number[];
  /** The columns that are read, and those of whole numbers that are not, for no sure reason. None in plain text. */
  columns: ListColumn[];
  leftOut: ListColumn[];
  /** Takes pieces of whole lines, in order. Yields for rows without a reading too, so that the caller can pause. */
  read(piece: string): Iterable<RowReading | undefined>;
  /** What was left unfinished. */
  end(): RowReading[];
  /**
   * The line that adds a number, with the `cells` of its earlier row, whose note stays unless there is a new one.
   * Undefined where lines cannot be added and removed one by one.
   */
  lineFor: ((number: string, remark: EntryRemark, cells?: string[]) => string) | undefined;
  /** What a row says besides its numbers. */
  noteOf(cells: string[]): string;
  /** The part of that which an import copies: not what an address book notes about a person. */
  nameOf(cells: string[]): string;
}

export function readingOf(
  line: number,
  lines: number,
  result: ListEntry[] | { fault: string },
  cells: string[] = [],
  expires?: number,
): RowReading {
  if ('fault' in result) return { kind: 'bad', line, lines, fault: result.fault };
  return result.length > 0
    ? { kind: 'entries', line, lines, entries: result, cells, expires }
    : { kind: 'skipped', line, lines };
}
