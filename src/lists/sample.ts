// A list's first rows, and the delimiter that suits them.

import { plainKindOf } from './cell.js';
import { isDamaged } from './entry.js';
import { roleOf } from './headers.js';
import { type CsvRow, RowReader } from './rows.js';
import { type ListSource, piecesOf } from './text.js';

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_ROWS = 100;
const SAMPLE_PIECES = 64;
export const MOST_COLUMNS = 256;
export const MOST_HEADINGS = 20;

export function isComment({ cells }: CsvRow): boolean {
  const first = cells[0] ?? '';
  return /^\s*(#|\/\/)/.test(first) && !isDamaged(first.trim());
}

export function isEmpty({ cells }: CsvRow): boolean {
  return cells.every((cell) => cell.trim() === '');
}

/** FreePBX keeps these settings among its blocked numbers. The value of `dest` may name one of ours. */
export const isSetting = (key: string | undefined) => /^(blocked(SMS)?|dest)$/.test(key ?? '');

/** The first lines, with the text of plain comments left out. */
export async function sampleOf(source: ListSource): Promise<string> {
  const lines: string[] = [];
  let [rows, pieces] = [0, 0];
  for await (const piece of piecesOf(source)) {
    for (const line of piece.slice(0, -1).split('\n')) {
      const passed = /^[^\S\t]*(#\s|\/\/)|^\s*$/.test(line) && !line.includes('"');
      // A comment stays one, since inside a quoted cell an empty line would make the row look empty.
      lines.push(passed && line.trim() ? '//\n' : `${line}\n`);
      if (!passed && ++rows === SAMPLE_ROWS) return lines.join('');
    }
    if (++pieces === SAMPLE_PIECES) break;
  }
  return lines.join('');
}

/** The delimiter that sets a number free in most rows; of equals, the one that shows a header or that most rows have. */
export function bestSplit(sample: string, file: string): { delimiter: string; rows: CsvRow[] } {
  const present = DELIMITERS.filter((delimiter, index) => index === 0 || sample.includes(delimiter));
  const splits = present.map((delimiter) => {
    const all = sample ? new RowReader(delimiter, file).read(sample) : [];
    const rows = all.filter((row) => !isEmpty(row) && !isComment(row));
    const cells = rows.map((row) => row.cells.slice(0, MOST_COLUMNS));
    const kinds = cells.map((row) => row.map(plainKindOf));
    const [first = []] = cells;
    const ranks = [
      kinds.filter((row) => row.includes('full')).length,
      Number(first.length > 2 && first.some((cell) => roleOf(cell) === 'phone')),
      kinds.filter((row) => row.some(Boolean)).length,
      kinds.filter((row) => row.length > 1).length,
    ];
    return { delimiter, rows, score: ranks.reduce((sum, rank) => sum * (SAMPLE_ROWS + 1) + rank) };
  });
  return splits.reduce((best, split) => (split.score > best.score ? split : best));
}
