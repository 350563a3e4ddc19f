// A list's text as rows of cells.
import { parse } from 'csv-parse/sync';
import { codeOf, InputError } from '../base/input-error.js';
import { LONGEST_ROW } from './text.js';

export interface CsvRow {
  cells: string[];
  line: number;
  /** More than one where a quoted cell holds line breaks. */
  lines: number;
}

/** Takes pieces of whole lines. Every line ends up in exactly one row, the empty ones too. */
export class RowReader {
  private line = 1;
  /** The lines of a row whose quoted cell is not closed yet. */
  private open = '';
  private readonly options;

  constructor(
    private readonly delimiter: string,
    private readonly file: string,
  ) {
    const lenient = { relax_quotes: true, relax_column_count: true, ltrim: delimiter !== '\t' };
    this.options = { ...lenient, delimiter, record_delimiter: '\n' };
  }

  read(piece: string): CsvRow[] {
    if (this.open.length > LONGEST_ROW) this.end();
    const text = this.open + piece;
    const lines = text.slice(0, -1).split('\n');
    const first = this.line;
    const rows = this.split(lines)?.map((cells) => ({ cells, line: this.line++, lines: 1 })) ?? this.spanning(text);
    const left = lines.slice(this.line - first);
    this.open = left.length > 0 ? `${left.join('\n')}\n` : '';
    return rows;
  }

  end(): void {
    if (this.open) throw new InputError('a quote opens here and is not closed', { file: this.file, line: this.line });
  }

  /** The cells of each line, unless a row spans lines. Only lines with an odd quote need the CSV parser. */
  private split(lines: string[]): string[][] | undefined {
    const rows = lines.map((line) => plainCells(line, this.delimiter));
    const odd = lines.filter((_, index) => !rows[index]);
    const parsed = odd.length > 0 ? unlessOpen(() => parse(`${odd.join('\n')}\n`, this.options)) : [];
    if (parsed?.length !== odd.length) return undefined;
    let next = 0;
    return rows.map((cells) => cells ?? (parsed[next++] as string[]));
  }

  /** The rows that are complete. */
  private spanning(text: string): CsvRow[] {
    const rows: CsvRow[] = [];
    const keep = (cells: string[]) => {
      const lines = cells.join('').split('\n').length;
      rows.push({ cells, line: this.line, lines });
      this.line += lines;
      return null;
    };
    unlessOpen(() => parse(text, { ...this.options, on_record: keep }));
    return rows;
  }
}

/**
 * The cells of a line that closes its quotes and has none astray; else undefined. csv-parse builds an Error for every
 * row that is longer or shorter than the first, even when told to allow it, which makes a long list ten times slower.
 */
export function plainCells(line: string, delimiter: string): string[] | undefined {
  if (!line.includes('"') || /^\s*(#\s|\/\/)/.test(line)) return line.split(delimiter);
  const cells: string[] = [];
  for (let start = 0, end = 0; start <= line.length; start = end + 1) {
    while (line[start] === ' ' && delimiter !== '\t') start++;
    if (line[start] === '"') {
      end = line.indexOf('"', start + 1) + 1;
      while (end > 0 && line[end] === '"') end = line.indexOf('"', end + 1) + 1;
      if (end === 0 || (end < line.length && line[end] !== delimiter)) return undefined;
      cells.push(line.slice(start + 1, end - 1).replaceAll('""', '"'));
    } else {
      end = line.indexOf(delimiter, start);
      if (end < 0) end = line.length;
      const cell = line.slice(start, end);
      if (cell.includes('"')) return undefined;
      cells.push(cell);
    }
  }
  return cells;
}

/** Undefined if the text ends inside a quoted cell. */
function unlessOpen<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === 'CSV_QUOTE_NOT_CLOSED') return undefined;
    throw error;
  }
}
