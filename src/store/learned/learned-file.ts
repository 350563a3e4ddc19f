// What is learned, on disk: a line `[table, key, ...cells]` for each row that changed, and `[table, key]` for one that went.
import { join } from 'node:path';
import type { Alarms } from '../../base/alarms.js';
import { Batching } from '../../base/batching.js';
import type { Clock } from '../../base/clock.js';
import { inodeOf } from '../../base/inode.js';
import { fileError } from '../../base/input-error.js';
import { LinesFile } from '../../base/lines-file.js';
import type { Log } from '../../base/log.js';
import type { Memory } from '../../reputation/memory.js';
import type { Reputation } from '../../reputation/reputation.js';
import type { Table } from '../../reputation/table.js';

const LEARNED = { format: 'stirgate-learned', version: 1, mode: 0o640, slack: 50_000, durable: true };
const SAVE_DELAYS = { soonest: 250, apart: 1000 };
const RETRY_DELAY = 10_000;

export const learnedFile = (data: string) => join(data, 'learned.jsonl');

/** Resolves to the number of damaged lines. Throws for a file that cannot be read, or that a newer release wrote. */
export function readLearned(memory: Memory, file: LinesFile | string): Promise<number> {
  const tables = new Map(memory.tables.map((table) => [table.name, table]));
  return (typeof file === 'string' ? new LinesFile(file, LEARNED) : file).read((line) => {
    if (!Array.isArray(line)) return false;
    const [name, key, ...cells] = line;
    const table = tables.get(name);
    if (!table || !Number.isFinite(key)) return false;
    if (cells.length === 0) table.delete(key);
    else if (cells.length === table.fields.length && cells.every(Number.isFinite)) table.restore(key, cells);
    else return false;
    return true;
  });
}

/** Times and keys are whole numbers. The rest needs few digits. */
const shortened = (cell: number) => (Number.isInteger(cell) ? cell : Math.round(cell * 1e6) / 1e6);

function* linesOf(table: Table, keys: Iterable<number>): Generator<unknown[]> {
  for (const key of keys) yield [table.name, key, ...Array.from(table.cellsOf(key) ?? [], shortened)];
}

/** Saves the rows that lessons change, a moment later and off the calls' path. */
export class LearnedFile {
  private readonly batching: Batching;
  private saving = Promise.resolve();
  private mode: 'open' | 'refused' | 'closed' = 'open';
  /** An erased number must leave the file, not just be marked as gone. */
  private erased = false;
  private readonly tables: Table[];

  private constructor(
    private readonly file: LinesFile,
    memory: Memory,
    private readonly parts: { clock: Clock; alarms: Alarms },
  ) {
    this.tables = memory.tables;
    this.batching = new Batching(parts.clock, SAVE_DELAYS, () => this.save());
  }

  /** Fills the memory from the file. One that cannot be used is left as it is, and raises an alarm. */
  static async attach(path: string, reputation: Reputation, parts: { clock: Clock; log: Log; alarms: Alarms }) {
    const saver = new LearnedFile(new LinesFile(path, LEARNED), reputation.memory, parts);
    try {
      const damaged = await readLearned(reputation.memory, saver.file);
      if (damaged > 0) parts.log.warn('damaged lines of what was learned were skipped', { file: path, damaged });
      saver.takeChanges();
    } catch (error) {
      saver.mode = 'refused';
      saver.raise(error);
    }
    reputation.listeners.push(({ type }) => {
      saver.erased ||= type === 'erased';
      saver.saveSoon();
    });
    return saver;
  }

  get isNew(): boolean {
    return this.mode === 'open' && this.file.lines === 0;
  }

  saveSoon(delay?: number): void {
    if (this.mode === 'open') this.batching.request(delay);
  }

  async restore(): Promise<void> {
    const waiting = this.mode === 'refused' || (this.mode === 'open' && this.file.lines > 0 && !this.batching.pending);
    if (!waiting || (await inodeOf(this.file.path)) !== undefined || this.mode === 'closed') return;
    this.mode = 'open';
    await this.save();
  }

  async close(): Promise<void> {
    if (this.mode !== 'open') return;
    this.mode = 'closed';
    await (this.batching.pending ? this.save() : this.saving);
    await this.file.close();
  }

  /** Never rejects. */
  save(): Promise<void> {
    this.batching.cancel();
    this.saving = this.saving.then(() => this.write());
    return this.saving;
  }

  private takeChanges(): [Table, Set<number>][] {
    return this.tables.map((table) => {
      const keys = table.changed ?? new Set();
      table.changed = new Set();
      return [table, keys];
    });
  }

  private async write(): Promise<void> {
    const { tables, file } = this;
    if (this.mode === 'refused') return;
    const changes = this.takeChanges();
    const size = tables.reduce((sum, table) => sum + table.size, 0);
    function* all(parts: [Table, Iterable<number>][]) {
      for (const [table, keys] of parts) yield* linesOf(table, keys);
    }
    if (this.erased) file.outdate();
    this.erased = false;
    try {
      await file.save(all(changes), { size, values: () => all(tables.map((table) => [table, table.allKeys()])) });
      this.parts.alarms.clear('learned', 'what is learned is being saved again', { file: file.path });
    } catch (error) {
      this.raise(error);
      this.batching.cancel();
      this.saveSoon(RETRY_DELAY);
    }
  }

  private raise(error: unknown): void {
    const cause = fileError(this.file.path, error).message;
    this.parts.alarms.raise('learned', 'what the filter learns will be forgotten at a restart', cause);
  }
}
