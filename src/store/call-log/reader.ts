import { inflateSync } from 'node:zlib';
import type { TokenResult } from '../../identity/verdict.js';
import type { Trace } from '../../sip/trace/traces.js';
import { columnOf, SUMMARY_FIELDS } from './batch.js';
import {
  type CallEvidence,
  type CallFilter,
  type CallQuery,
  type CallRecord,
  type CallSummary,
  type CsvPage,
  type LoggedCall,
  MOST_RESULTS,
  type Overview,
  type OverviewQuery,
  type Period,
} from './call-record.js';
import { callerPast, stoppedCallers, topCallers } from './callers.js';
import { overview } from './counts.js';
import { csvRows } from './csv.js';
import { unpackFacts } from './facts.js';
import { dispositionSql, openForReading } from './schema.js';
import { conditionsOf } from './search.js';
import type { Sqlite, Value } from './sqlite.js';

const PAGE = 250;
const TABLES = { inbound: 'calls', outbound: 'outbound' };

// V8 would turn an object that gains this many keys one by one into a slow dictionary.
const BLANK_SUMMARY = Object.fromEntries(SUMMARY_FIELDS.map((field) => [field, null]));

function summaryOf(row: unknown[]): CallSummary {
  const summary: Record<string, unknown> = { ...BLANK_SUMMARY };
  for (let index = 0; index < SUMMARY_FIELDS.length; index++) summary[SUMMARY_FIELDS[index] as string] = row[index];
  if (summary.rang !== null) summary.rang = summary.rang === 1;
  return summary as unknown as CallSummary;
}

/** Reads the call log, also while a service writes it. It blocks, so the service gives it a thread of its own. */
export class LogReader {
  private readonly database: Sqlite;
  /** By table. A log that is not migrated yet lacks some, which then read as NULL. */
  private readonly columns: Record<string, Set<string>> = {};

  constructor(file: string) {
    this.database = openForReading(file);
    for (const table of [...Object.values(TABLES), 'traces']) {
      this.columns[table] = new Set(
        this.database.rows<[string]>('name', 'SELECT name FROM pragma_table_info(?)', [table]).flat(),
      );
    }
  }

  search(query: CallQuery): CallSummary[] {
    const table = TABLES[query.direction ?? 'inbound'];
    if (!this.columns[table]?.size) return [];
    const [where, values] = conditionsOf(query, (field) => this.column(field, table));
    const limit = Math.max(0, Math.min(Math.floor(query.limit ?? 100), MOST_RESULTS));
    const sql = `SELECT * FROM ${table} WHERE ${where} ORDER BY id DESC LIMIT ?`;
    const calls = this.database.rows(this.summary(table), sql, [...values, limit]).map(summaryOf);
    return table === 'calls' ? calls : calls.map((call) => ({ ...call, direction: 'outbound' }));
  }

  count(filter: CallFilter): number {
    const table = TABLES[filter.direction ?? 'inbound'];
    const [where, values] = conditionsOf(filter, (field) => this.column(field, table));
    return this.database.value<number>(`SELECT count(*) FROM ${table} WHERE ${where}`, values) ?? 0;
  }

  trace(id: number): Trace | undefined {
    if (!this.columns.traces?.size) return undefined;
    const json = this.database.value<Buffer>('SELECT CAST(trace AS BLOB) FROM traces WHERE id = ?', [id]);
    return json && JSON.parse(String(json));
  }

  get(id: number): CallRecord | undefined {
    return this.database.transaction('DEFERRED', () => {
      const [logged] = this.withFacts('SELECT * FROM calls WHERE id = ?', [id]);
      return logged && { ...logged.call, facts: logged.facts, ...this.evidence(id) };
    });
  }

  overview(query: OverviewQuery): Overview {
    return this.database.transaction('DEFERRED', () => overview(this.database, query));
  }

  /** The text is made here, so that a long export costs the service's own thread next to nothing. */
  csv(query: CallQuery): CsvPage {
    const calls = this.search(query);
    return { text: csvRows(calls), calls: calls.length, last: calls.at(-1)?.id };
  }

  topCallers(period: Period) {
    return this.database.transaction('DEFERRED', () => topCallers(this.database, period));
  }

  callerPast(caller: string) {
    return this.database.transaction('DEFERRED', () => callerPast(this.database, caller));
  }

  stoppedCallers(period: Period, offset: number, limit: number) {
    return this.database.transaction('DEFERRED', () => stoppedCallers(this.database, period, offset, limit));
  }

  /** A page of calls in the order of their arrival. No lock is held between pages. */
  following(last: { at: number; id: number }, until: number): LoggedCall[] {
    const sql = `SELECT * FROM calls WHERE at >= ?1 AND at < ?3 AND (at > ?1 OR id > ?2) ORDER BY at, id LIMIT ${PAGE}`;
    return this.withFacts(sql, [last.at, last.id, until]);
  }

  arrivalOf(later: number): number | undefined {
    return this.database.value<number>('SELECT at FROM calls ORDER BY at DESC LIMIT 1 OFFSET ?', [later]);
  }

  /** The calls of these callers within `reach` of these times. */
  near(wanted: [caller: string, at: number][], reach: number): CallSummary[] {
    const ids = `SELECT calls.id FROM json_each(?1) AS wanted CROSS JOIN calls
      WHERE caller = wanted.value ->> 0 AND at BETWEEN (wanted.value ->> 1) - ?2 AND (wanted.value ->> 1) + ?2`;
    const sql = `SELECT * FROM calls WHERE id IN (${ids})`;
    return this.database.rows(this.summary(), sql, [JSON.stringify(wanted), reach]).map(summaryOf);
  }

  close(): void {
    this.database.close();
  }

  private summary(table = 'calls'): string {
    return SUMMARY_FIELDS.map((field) => this.column(field, table)).join(', ');
  }

  private column(field: string, table: string): string {
    const stored = (name: string) => (this.columns[table]?.has(name) ? name : 'NULL');
    return field === 'disposition' && table === 'calls' ? dispositionSql(stored) : stored(columnOf(field));
  }

  private withFacts(query: string, values: Value[]): LoggedCall[] {
    return this.database.rows(`${this.summary()}, json(facts)`, query, values).map((row) => {
      const call = summaryOf(row);
      return { call, facts: unpackFacts(call, row[SUMMARY_FIELDS.length]) };
    });
  }

  private evidence(id: number): CallEvidence {
    const sql = 'SELECT CAST(lines AS BLOB) FROM evidence WHERE id = (SELECT evidence FROM calls WHERE id = ?)';
    const block = this.database.value<Buffer>(sql, [id]);
    const lines = block ? inflateSync(block).toString().split('\n') : [];
    const line = lines.find((text) => text.startsWith(`[${id},`));
    if (line === undefined) throw new Error(`the checks of call ${id} are missing`);
    const [, evidence, chains] = JSON.parse(line) as [number, CallEvidence, TokenResult['chain'][]];
    const tokens = evidence.tokens.map((token, index) => ({ ...token, chain: chains[index] ?? undefined }));
    // Earlier releases logged less.
    const { reasons = [], source = null, identity = null, diversion = null } = evidence as Partial<CallEvidence>;
    return { ...evidence, reasons, source, identity, diversion, tokens };
  }
}
