import type { ListColumn } from './format.js';
import { NumberSet } from './number-set.js';

export interface Warning {
  file: string;
  line: number | undefined;
  message: string;
}

export interface NumberList {
  /** Relative to the policies folder. */
  name: string;
  path: string;
  numbers: NumberSet;
  /** Distinct numbers and prefixes. */
  entries: number;
  /** The lines that were taken for a title or header. */
  headingLines: number[];
  /** The columns that were read; none in plain text. */
  columns: ListColumn[];
  /** Rows that hold no number at all, and the line of the first. */
  skipped: number;
  firstSkipped: number | undefined;
  warnings: Warning[];
  /** Changes when the file does. */
  stamp: string;
  /** It did not load, and stands here empty. */
  missing?: boolean;
  /** It is fetched, not read from the policies folder. Its numbers, and whether it is missing, change in place. */
  feed?: true;
}

export function missingList(name: string, path: string): NumberList {
  const nothing = { numbers: new NumberSet(), entries: 0, headingLines: [], columns: [], warnings: [] };
  return { ...nothing, skipped: 0, firstSkipped: undefined, name, path, stamp: '', missing: true };
}
