import { existsSync, statSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import { TRACED_CALLS } from '../../sip/trace/traces.js';
import { type Batch, IDS_PER_MILLISECOND, SUMMARY_COLUMNS, SUMMARY_FIELDS } from './batch.js';
import { countNewCalls, forgetCounts } from './counts.js';
import { writeHonest } from './honest.js';
import { writeTold } from './pbx-reports.js';
import { openForWriting } from './schema.js';
import { noteSigners } from './signers.js';
import type { Sqlite } from './sqlite.js';

export interface Retention {
  maxAge: number;
  maxSize: number;
}

export interface WriteReport {
  lastId: number;
  bytes: number;
  /** Retention has more to remove than one step takes. */
  untidy: boolean;
}

/** The most calls that an overview has to count one by one. */
const COUNT_AFTER = 8000;
const PRUNE_STEP = 5000;
const FREE_PAGES_STEP = 2000;

// One statement for a batch, since binding each value through libsql costs more. The OFFSET keeps SQLite from
// flattening the subquery, which would parse each row again for every column.
const INSERT = `INSERT OR IGNORE INTO calls (${SUMMARY_COLUMNS}, facts, plain_name, evidence)
  SELECT ${[...SUMMARY_FIELDS, 'facts', 'plainName'].map((_, index) => `call ->> '$[${index}]'`)}, ?
  FROM (SELECT jsonb(value) AS call FROM json_each('[' || CAST(? AS TEXT) || ']') LIMIT -1 OFFSET 0)`;
// A length that the PBX has told already stands.
const END = `UPDATE calls SET duration = ifnull(duration, ended.value ->> 1), ended_by = ended.value ->> 2
  FROM json_each(?) AS ended WHERE calls.id = ended.value ->> 0`;

const INSERT_OUTBOUND = `INSERT OR IGNORE INTO outbound
  SELECT ${Array.from({ length: 11 }, (_, place) => `value ->> ${place}`)} FROM json_each(?)`;
const END_OUTBOUND = `UPDATE outbound SET duration = ended.value ->> 1
  FROM json_each(?) AS ended WHERE outbound.id = ended.value ->> 0`;
const PRUNE_TRACES = `DELETE FROM traces WHERE id IN (SELECT id FROM (
    SELECT id, row_number() OVER newest AS place, sum(bytes) OVER newest AS total FROM traces INDEXED BY traces_by_size
    WINDOW newest AS (ORDER BY id DESC))
  WHERE place > ${TRACED_CALLS} OR total > ?)`;
const MOST_TRACE_BYTES = 20_000_000;
/** Of a log with a small `max-size`. */
const SHARE_FOR_TRACES = 0.25;

/** Writes batches and applies retention. It blocks, so it runs on a thread of its own. */
export class LogWriter {
  private readonly database: Sqlite;
  private readonly inode: number;
  private readonly pageSize: number;
  private uncounted: number;

  constructor(
    private readonly file: string,
    private readonly retention: Retention,
  ) {
    this.database = openForWriting(file);
    this.inode = statSync(file).ino;
    this.pageSize = this.number('PRAGMA page_size');
    this.uncounted = this.number('SELECT count(*) FROM calls WHERE id > (SELECT last_id FROM counted)');
  }

  /** Writing a batch a second time changes nothing. */
  write(batches: Batch[], now: number): WriteReport {
    if (statSync(this.file).ino !== this.inode) throw new Error('the file was replaced while it was in use');
    // Closing folds what it held into the log.
    if (!existsSync(`${this.file}-wal`)) throw new Error('its -wal file was deleted while it was in use');
    return this.database.transaction('IMMEDIATE', () => {
      for (const batch of batches) this.insert(batch);
      if (this.uncounted >= COUNT_AFTER) this.count();
      const untidy = this.prune(now);
      const lastId = this.number(
        'SELECT max(last_id, (SELECT ifnull(max(id), 0) FROM calls), (SELECT ifnull(max(id), 0) FROM outbound)) FROM counted',
      );
      return { lastId, bytes: this.bytes(), untidy };
    });
  }

  close(): void {
    this.database.close();
  }

  private insert({ calls, rows, evidence, outbound, ends, told, honest, traces, signers }: Batch): void {
    if (calls > 0) {
      const lines = deflateSync(evidence, { level: 1 });
      const block = this.database.run('INSERT INTO evidence (lines) VALUES (?)', [lines]).lastInsertRowid;
      const list = Buffer.from(rows.buffer, rows.byteOffset, rows.length - 1);
      this.uncounted += this.database.run(INSERT, [Number(block), list]).changes;
      noteSigners(this.database, signers);
    }
    if (outbound.length > 0) this.database.run(INSERT_OUTBOUND, [JSON.stringify(outbound)]);
    if (ends.length > 0) {
      const list = JSON.stringify(ends);
      if (this.database.run(END, [list]).changes < ends.length) this.database.run(END_OUTBOUND, [list]);
    }
    if (told.length > 0) writeTold(this.database, told);
    if (honest.length > 0) writeHonest(this.database, honest);
    if (traces.length > 0) this.insertTraces(traces);
  }

  private insertTraces(traces: Batch['traces']): void {
    for (const [id, json] of traces) {
      const bytes = Buffer.from(json);
      this.database.run('INSERT OR REPLACE INTO traces VALUES (?, ?, ?)', [id, bytes.length, bytes]);
    }
    this.database.run(PRUNE_TRACES, [Math.min(MOST_TRACE_BYTES, this.retention.maxSize * SHARE_FOR_TRACES)]);
  }

  private count(): void {
    countNewCalls(this.database);
    this.uncounted = 0;
  }

  /** Takes one short step, so that batches never wait long. Tells whether more is left. */
  private prune(now: number): boolean {
    const { maxAge, maxSize } = this.retention;
    const used = () => this.bytes() - this.number('PRAGMA freelist_count') * this.pageSize;
    let removed = this.removeOldest(PRUNE_STEP, now - maxAge);
    while (removed < PRUNE_STEP && used() > maxSize) {
      // About a hundredth of the limit at a time.
      const step = this.removeOldest(Math.min(PRUNE_STEP, Math.ceil(maxSize / 100_000)), Number.MAX_SAFE_INTEGER);
      if (step === 0) break;
      removed += step;
    }
    if (removed >= PRUNE_STEP) return true;
    if (this.bytes() <= maxSize) return false;
    const before = this.bytes();
    this.database.freePages(FREE_PAGES_STEP);
    return this.bytes() > maxSize && this.bytes() < before;
  }

  private removeOldest(limit: number, before: number): number {
    const { database } = this;
    const { changes } = database.run(
      'DELETE FROM calls WHERE id IN (SELECT id FROM calls WHERE at < ? ORDER BY at LIMIT ?)',
      [before, limit],
    );
    const orAll = (query: string) => database.value<number>(query) ?? Number.MAX_SAFE_INTEGER;
    // An id tells the time. For the sake of size, these go no further back than the inbound calls do.
    const oldest = before < Number.MAX_SAFE_INTEGER ? before : orAll('SELECT min(at) FROM calls');
    const others = ['outbound', 'traces'].reduce((sum, table) => {
      const sql = `DELETE FROM ${table} WHERE id IN (SELECT id FROM ${table} WHERE id < ? * ${IDS_PER_MILLISECOND} ORDER BY id LIMIT ?)`;
      return sum + database.run(sql, [oldest, limit]).changes;
    }, 0);
    if (changes === 0) return others;
    database.run('DELETE FROM evidence WHERE id < ?', [orAll('SELECT evidence FROM calls ORDER BY id LIMIT 1')]);
    forgetCounts(database, orAll('SELECT min(at) FROM calls'));
    return changes + others;
  }

  private bytes(): number {
    return this.number('PRAGMA page_count') * this.pageSize;
  }

  private number(query: string): number {
    return this.database.value<number>(query) ?? 0;
  }
}
