// The lines of learned.jsonl: `[table, key, ...cells]` for a row, and `[table, key]` for one that went. Changes come in
// batches between "begin" and "end". A batch that a crash cut short is left out whole, so no call is half learned.
import { VOUCHED_RANK } from '../../reputation/call.js';
import type { LearnedTables } from '../../reputation/memory.js';
import type { Table } from '../../reputation/table.js';

type Line = [table: string, key: number, ...cells: number[]];

/** Zeros at the end of a row are left out, so a table can gain fields there. */
const isSound = (table: Table, [, key, ...cells]: Line) =>
  Number.isFinite(key) && cells.length <= table.fields.length && cells.every(Number.isFinite);

/** No batch is nearly as long, so one that is has lost its end to damage. */
const LONGEST_BATCH = 300_000;

function lineOf(table: Table, key: number, cells: ArrayLike<number> = []): Line {
  let length = cells.length;
  while (length > 1 && cells[length - 1] === 0) length--;
  const line: Line = [table.name, key];
  for (let place = 0; place < length; place++) {
    const cell = cells[place] as number;
    // Times and keys are whole numbers. The rest needs few digits.
    line.push(Number.isInteger(cell) ? cell : Math.round(cell * 1e6) / 1e6);
  }
  return line;
}

export function* linesOf(table: Table, keys: Iterable<number>): Generator<Line> {
  for (const key of keys) yield lineOf(table, key, table.cellsOf(key));
}

/** The rows are copied at once, and made into lines later. */
export function batchOf(changes: [Table, Set<number>][]): Iterable<unknown> {
  const copies = changes.map(([table, keys]) => {
    const width = table.fields.length;
    const cells = new Float64Array(keys.size * width).fill(Number.NaN);
    let place = 0;
    for (const key of keys) cells.set(table.cellsOf(key) ?? [], width * place++);
    return { table, keys, width, cells };
  });
  if (changes.every(([, keys]) => keys.size === 0)) return [];
  return (function* () {
    yield 'begin';
    for (const { table, keys, width, cells } of copies) {
      let start = 0;
      for (const key of keys) {
        yield lineOf(table, key, Number.isNaN(cells[start]) ? [] : cells.subarray(start, start + width));
        start += width;
      }
    }
    yield 'end';
  })();
}

export class LineReader {
  private readonly tables: Map<unknown, Table>;
  private batch: Line[] | undefined;

  constructor(memory: LearnedTables) {
    this.tables = new Map(memory.tables.map((table) => [table.name, table]));
  }

  /** 1 if the lines have stopped in mid-batch. */
  get unfinished(): number {
    return Number(this.batch !== undefined);
  }

  /** False for a damaged line. */
  take(value: unknown): boolean {
    if (value === 'begin' || value === 'end') this.finishBatch(value === 'begin' ? [] : undefined);
    else {
      const table = Array.isArray(value) && this.tables.get(value[0]);
      if (!table || !isSound(table, value as Line)) return false;
      if (!this.batch) this.apply(value as Line);
      else if (this.batch.push(value as Line) > LONGEST_BATCH) this.finishBatch(undefined);
    }
    return true;
  }

  private finishBatch(next: Line[] | undefined): void {
    for (const line of this.batch ?? []) this.apply(line);
    this.batch = next;
  }

  private apply([name, key, ...cells]: Line): void {
    const table = this.tables.get(name) as Table;
    if (cells.length === 0) table.delete(key);
    else table.setCells(key, cells);
  }
}

/** In version 1 one of our lines had a last field that is no longer kept. */
export const lineOfVersion1 = (line: unknown) => (Array.isArray(line) && line[0] === 'lines' ? line.slice(0, 8) : line);

/** In version 1 a report left a caller known. One that is newer than the evidence now suspends it. */
export function migrateVersion1({ contacts: { table } }: LearnedTables): void {
  for (const key of table.allKeys()) {
    const contact = table.get(key);
    if (!contact || contact.vouchedReports === 0) continue;
    table.set(key, { ...contact, suspendedAt: contact.reportedAt, suspendedRank: VOUCHED_RANK });
  }
}
