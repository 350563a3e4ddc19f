// Keeps what is learned in a file. lines.ts has the format.
import { join } from 'node:path';
import type { Context } from '../../base/context.js';
import { Journal, type JournalKind } from '../../base/files/journal.js';
import { LinesFile } from '../../base/files/lines-file.js';
import type { LearnedTables } from '../../reputation/memory.js';
import type { Reputation } from '../../reputation/reputation.js';
import type { Table } from '../../reputation/table.js';
import { batchOf, LineReader, lineOfVersion1, linesOf, migrateVersion1 } from './lines.js';

const LEARNED: JournalKind = {
  ...{ format: 'stirgate-learned', version: 2, mode: 0o640, slack: 50_000, durable: true },
  part: 'learned',
  effect: 'what the filter learns will be forgotten at a restart',
  delays: { soonest: 250, apart: 1000 },
};

export const learnedFile = (data: string) => join(data, 'learned.jsonl');

/** Resolves to the number of damaged lines. Throws for a file that cannot be read, or that a newer release wrote. */
export async function readLearned(memory: LearnedTables, source: LinesFile | string): Promise<number> {
  const file = typeof source === 'string' ? new LinesFile(source, LEARNED) : source;
  const reader = new LineReader(memory);
  const damaged = await file.read((line) => reader.take(file.version === 1 ? lineOfVersion1(line) : line));
  if (file.version === 1) migrateVersion1(memory);
  return damaged + reader.unfinished;
}

/** Saves the rows that events change. */
export class LearnedFile {
  readonly journal: Journal;
  private readonly memory: LearnedTables;
  /** An erased number must leave the file, not just be marked as gone. */
  private erased = false;
  /** Forgetting marks no row as gone. */
  private forgotten = false;
  /** The last write has left all changes in the file, if only as marks. */
  private upToDate = true;

  constructor(
    path: string,
    reputation: Reputation,
    private readonly context: Context,
  ) {
    this.memory = reputation.memory;
    this.journal = new Journal(path, LEARNED, this, context);
    reputation.listeners.push(({ type }) => {
      this.erased ||= type === 'erased';
      this.forgotten ||= type === 'forgotten';
      this.journal.saveSoon();
    });
  }

  get isNew(): boolean {
    return this.journal.state === 'open' && this.journal.file.lines === 0;
  }

  /** Resolves to whether all that is learned by now is on disk. */
  async saved(): Promise<boolean> {
    if (this.journal.state !== 'open' || this.journal.failing) return false;
    await this.journal.save();
    return this.upToDate;
  }

  async read(file: LinesFile): Promise<number> {
    const damaged = await readLearned(this.memory, file);
    this.takeChanges();
    if (file.lines === 0) this.memory.setBookmark('since', this.context.clock.now());
    return damaged;
  }

  async write(file: LinesFile): Promise<void> {
    const { tables } = this.memory;
    const changes = () => batchOf(this.takeChanges());
    // Rows change while they are written, and the batch at the end brings them all to one moment.
    function* values() {
      for (const table of tables) yield* linesOf(table, table.allKeys());
      yield* changes();
    }
    const live = { size: tables.reduce((sum, table) => sum + table.size, 0), values };
    const { erased, forgotten } = this;
    [this.erased, this.forgotten] = [false, false];
    if (forgotten) file.rewriteNext();
    // The marks come first, since there may be no room to write the file anew.
    await file.save(changes(), live).catch((error) => {
      this.upToDate = false;
      throw error;
    });
    this.upToDate = true;
    if (!erased) return;
    file.rewriteNext();
    await file.save([], live);
  }

  private takeChanges(): [Table, Set<number>][] {
    return this.memory.tables.map((table) => {
      const keys = table.changed ?? new Set();
      table.changed = new Set();
      return [table, keys];
    });
  }
}
