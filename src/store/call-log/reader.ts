import { inflateSync } from 'node:zlib';
import { searchForm } from '../../base/text.js';
import type { TokenResult } from '../../identity/verdict.js';
import type { CallFacts } from '../../policy/facts.js';
import { ENDING_OF } from '../../screen/outcome.js';
import { columnOf, IDS_PER_MILLISECOND, SUMMARY_FIELDS } from './batch.js';
import {
  type CallEvidence,
  type CallFilter,
  type CallQuery,
  type CallRecord,
  type CallSummary,
  type CsvPage,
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
import type { Sqlite, Value } from './sqlite.js';

const EXACT_FILTERS = [
  'status',
  'reason',
  'action',
  'wouldBe',
  'attest',
  'spc',
  'trunk',
  'rule',
  'result',
  'challenge',
] as const;
const PAGE = 250;
// Parsing the facts of every call would be slow, so their text is searched first.
const holding = (column: string, fact: string) =>
  `(instr(${column}, ?) OR (instr(facts, ?) AND instr(facts ->> '$.${fact}', ?)))`;
const AS_CALLER = holding('caller', 'otherCallers');
const AS_CALLED = holding('called', 'addressed');
const thrice = (value: string) => [value, value, value];

export interface LoggedCall {
  call: CallSummary;
  facts: CallFacts;
}

/** What to look for in a stored number, given one as people write it. */
function numberPart(text: string): string {
  if (!/^[+\d\s().\-/\u2010-\u2015]+$/.test(text) || !/\d/.test(text)) return text;
  const digits = text.replace(/[^+\d]/g, '');
  // A whole number may be stored with or without its + and its country code, but never with a dialling prefix.
  const significant = digits.replace(/^(\+|011|0+)/, '');
  return significant.length >= 8 ? significant : digits;
}

const containing = (text: string) => `%${text.replace(/[\\%_]/g, '\\$&')}%`;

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
  /** A log that is not migrated yet lacks some, which then read as NULL. */
  private readonly columns: Set<string>;
  private readonly summary: string;

  constructor(file: string) {
    this.database = openForReading(file);
    this.columns = new Set(this.database.rows<[string]>('name', `SELECT name FROM pragma_table_info('calls')`).flat());
    this.summary = SUMMARY_FIELDS.map((field) => this.column(field)).join(', ');
  }

  search(query: CallQuery): CallSummary[] {
    const [where, values] = this.conditions(query);
    const limit = Math.max(0, Math.min(Math.floor(query.limit ?? 100), MOST_RESULTS));
    const sql = `SELECT * FROM calls WHERE ${where} ORDER BY id DESC LIMIT ?`;
    return this.database.rows(this.summary, sql, [...values, limit]).map(summaryOf);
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
    return topCallers(this.database, period);
  }

  callerPast(caller: string) {
    return this.database.transaction('DEFERRED', () => callerPast(this.database, caller));
  }

  stoppedCallers(period: Period) {
    return stoppedCallers(this.database, period);
  }

  count(since: number, until: number): number {
    return this.database.value<number>('SELECT count(*) FROM calls WHERE at >= ? AND at < ?', [since, until]) ?? 0;
  }

  /** Pages of calls in the order of their arrival. No lock is held between pages. */
  *inOrder(since: number, until: number): Generator<LoggedCall[]> {
    const sql = `SELECT * FROM calls WHERE at >= ?1 AND at < ?3 AND (at > ?1 OR id > ?2) ORDER BY at, id LIMIT ${PAGE}`;
    for (let last = { at: since, id: 0 }; ; ) {
      const page = this.withFacts(sql, [last.at, last.id, until]);
      if (page.length === 0) return;
      yield page;
      last = (page.at(-1) as LoggedCall).call;
    }
  }

  /** The calls of these callers within `reach` of these times. */
  near(wanted: [caller: string, at: number][], reach: number): CallSummary[] {
    const ids = `SELECT calls.id FROM json_each(?1) AS wanted CROSS JOIN calls
      WHERE caller = wanted.value ->> 0 AND at BETWEEN (wanted.value ->> 1) - ?2 AND (wanted.value ->> 1) + ?2`;
    const sql = `SELECT * FROM calls WHERE id IN (${ids})`;
    return this.database.rows(this.summary, sql, [JSON.stringify(wanted), reach]).map(summaryOf);
  }

  close(): void {
    this.database.close();
  }

  private column(field: string): string {
    const stored = (name: string) => (this.columns.has(name) ? name : 'NULL');
    return field === 'disposition' ? dispositionSql(stored) : stored(columnOf(field));
  }

  private withFacts(query: string, values: Value[]): LoggedCall[] {
    return this.database.rows(`${this.summary}, json(facts)`, query, values).map((row) => {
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
    // The first release logged no reasons.
    return { ...evidence, reasons: evidence.reasons ?? [], tokens };
  }

  /** Values are always bound, and a list is one value, so there are only so many different statements. */
  private conditions(filter: CallFilter): [sql: string, values: Value[]] {
    const { since, until, text, caller, called } = filter;
    const terms: string[] = [];
    const values: Value[] = [];
    const add = (term: string, ...bound: Value[]) => {
      terms.push(term);
      values.push(...bound);
    };
    const above = Math.max(filter.after ?? 0, (since ?? 0) * IDS_PER_MILLISECOND - 1);
    add('id > ? AND id < ?', above, filter.before ?? Number.MAX_SAFE_INTEGER);
    // The + keeps SQLite to the order of ids, where it can stop at the limit.
    if (since !== undefined) add('+at >= ?', since);
    if (until !== undefined) add('+at < ?', until);
    for (const field of EXACT_FILTERS) {
      const wanted = [filter[field] ?? []].flat();
      if (wanted.length > 0) add(`${this.column(field)} IN (SELECT value FROM json_each(?))`, JSON.stringify(wanted));
    }
    if (filter.scoreOver !== undefined) add(`${this.column('score')} > ?`, filter.scoreOver);
    const endings = [filter.ending ?? []].flat();
    if (endings.length > 0) {
      const dispositions = Object.entries(ENDING_OF).flatMap(([name, ending]) =>
        endings.includes(ending) ? name : [],
      );
      add(`${this.column('disposition')} IN (SELECT value FROM json_each(?))`, JSON.stringify(dispositions));
    }
    if (filter.number !== undefined) add('id IN (SELECT id FROM calls WHERE caller = ?)', filter.number);
    if (caller?.trim()) add(AS_CALLER, ...thrice(numberPart(caller.trim())));
    if (called?.trim()) add(AS_CALLED, ...thrice(numberPart(called.trim())));
    if (text?.trim()) {
      const typed = text.trim().slice(0, 512);
      const number = numberPart(typed);
      const [names, name] = this.columns.has('plain_name')
        ? ['ifnull(plain_name, caller_name)', searchForm(typed)]
        : ['caller_name', typed];
      const term = `(${AS_CALLER} OR ${AS_CALLED} OR ${names} LIKE ? ESCAPE '\\' OR call_id = ?)`;
      add(term, ...thrice(number), ...thrice(number), containing(name), typed);
    }
    return [terms.join(' AND '), values];
  }
}
