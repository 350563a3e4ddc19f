// Keeps what is learned in a file. learned-lines.ts has the format.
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
import { batchOf, LineReader, lineOfVersion1, linesOf, migrateVersion1 } from './learned-lines.js';

const LEARNED = { format: 'stirgate-learned', version: 2, mode: 0o640, slack: 50_000, durable: true };
const SAVE_DELAYS = { soonest: 250, apart: 1000 };
const RETRY_DELAY = 10_000;

export const learnedFile = (data: string) => join(data, 'learned.jsonl');

/** Resolves to the number of damaged lines. Throws for a file that cannot be read, or that a newer release wrote. */
export async function readLearned(memory: Memory, source: LinesFile | string): Promise<number> {
  const file = typeof source === 'string' ? new LinesFile(source, LEARNED) : source;
  const reader = new LineReader(memory);
  const take = (line: unknown) => reader.take(file.version === 1 ? lineOfVersion1(line) : line);
  const damaged = (await file.read(take)) + reader.unfinished;
  if (damaged > 0) file.outdate();
  if (file.version === 1) migrateVersion1(memory);
  return damaged;
}

/** Saves the rows that events change, a moment later and off the calls' path. */
export class LearnedFile {
  private readonly batching: Batching;
  private saving = Promise.resolve();
  private nextSave: Promise<boolean> | undefined;
  private mode: 'open' | 'refused' | 'closed' = 'open';
  /** An erased number must leave the file, not just be marked as gone. */
  private erased = false;
  /** Forgetting marks no row as gone. */
  private forgotten = false;
  /** The last write has left all changes in the file, if only as marks. */
  private upToDate = true;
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
      await saver.file.removeDraft();
      if (saver.file.lines === 0) reputation.memory.setBookmark('since', parts.clock.now());
    } catch (error) {
      saver.mode = 'refused';
      saver.raise(error);
    }
    reputation.listeners.push(({ type }) => {
      saver.erased ||= type === 'erased';
      saver.forgotten ||= type === 'forgotten';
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
    await (this.batching.pending || this.tables.some(({ changed }) => changed?.size) ? this.save() : this.saving);
    await this.file.close();
  }

  /** Resolves to whether all that is learned by now is on disk. Many callers share one write. */
  saved(): Promise<boolean> {
    this.nextSave ??= this.saving.then(async () => {
      this.nextSave = undefined;
      if (this.mode !== 'open' || this.parts.alarms.stands('learned')) return false;
      await this.save();
      return this.upToDate;
    });
    return this.nextSave;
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
    const size = tables.reduce((sum, table) => sum + table.size, 0);
    const changes = () => batchOf(this.takeChanges());
    // Rows change while they are written, and the batch at the end brings them all to one moment.
    function* all() {
      for (const table of tables) yield* linesOf(table, table.allKeys());
      yield* changes();
    }
    const live = { size, values: all };
    const { erased, forgotten } = this;
    [this.erased, this.forgotten, this.upToDate] = [false, false, false];
    if (forgotten) file.outdate();
    try {
      // The mark comes first, since there may be no room to write the file anew.
      await file.save(changes(), live);
      this.upToDate = true;
      if (erased) file.outdate();
      if (erased) await file.save([], live);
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
