// What the log tells about callers: who calls most, one number's past, and whom the rules stopped.
import { type Disposition, ENDING_OF, ENDINGS } from '../../screen/outcome.js';
import { IDS_PER_MILLISECOND } from './batch.js';
import type { CallerPast, Period, StoppedCaller, StoppedCallers, TopCaller } from './call-record.js';
import { zeros } from './counts.js';
import { dispositionSql } from './schema.js';
import { companyOf } from './signers.js';
import type { Sqlite } from './sqlite.js';

const TOP = 10;
/** Up to this share of the log, sorting a period's calls is quicker than walking through every caller. */
const SORTABLE_SHARE = 0.1;
const RECENT_CALLS = 200;
const MOST_STOPPED = 2000;
const CONVERSATION = 60_000;

const STOPPED = `(action IN ('reject', 'divert') OR challenge IS 'failed')`;
const TALK = `iif(ifnull(answered_by, 'person') = 'person', ifnull(talk, duration), 0)`;
const ROWS_OF_CALLER = 'FROM calls INDEXED BY calls_by_caller WHERE caller = ?';

export function topCallers(database: Sqlite, { since, until }: Period): TopCaller[] {
  const inPeriod = 'at >= ? AND at < ?';
  const count = (where: string, values: number[]) =>
    database.value<number>(`SELECT count(*) FROM calls ${where}`, values) ?? 0;
  const few = count(`WHERE ${inPeriod}`, [since, until]) <= SORTABLE_SHARE * count('', []);
  const sql = `SELECT caller, count(*) AS calls FROM calls INDEXED BY ${few ? 'calls_by_time' : 'calls_by_caller'}
    WHERE ${inPeriod} GROUP BY caller ORDER BY calls DESC, caller LIMIT ${TOP}`;
  const latest = `SELECT caller_name ${ROWS_OF_CALLER} AND at < ? ORDER BY at DESC LIMIT 1`;
  return database.rows<[string, number]>('caller, calls', sql, [since, until]).map(([caller, calls]) => {
    const callerName = database.rows<[string]>('caller_name', latest, [caller, until])[0]?.[0] ?? '';
    return { caller, callerName, calls };
  });
}

export function callerPast(database: Sqlite, caller: string): CallerPast {
  const number = (what: string) => database.value<number>(`SELECT ${what} ${ROWS_OF_CALLER}`, [caller]);
  const recent = database.rows<[string, string, string | null, Disposition, string, number | null]>(
    `caller_name, called, spc, ${dispositionSql()}, verstat, ${TALK}`,
    `SELECT * ${ROWS_OF_CALLER} ORDER BY at DESC LIMIT ${RECENT_CALLS}`,
    [caller],
  );
  const distinct = (column: 0 | 1 | 2) => [...new Set(recent.flatMap((row) => row[column] || []))];
  const ending = zeros(ENDINGS);
  for (const row of recent) ending[ENDING_OF[row[3]]]++;
  return {
    calls: number('count(*)') ?? 0,
    first: number('min(at)') ?? null,
    last: number('max(at)') ?? null,
    recent: {
      calls: recent.length,
      ending,
      vouched: recent.filter((row) => row[4] === 'TN-Validation-Passed').length,
      talked: recent.reduce((sum, row) => sum + (row[5] ?? 0), 0),
      names: distinct(0),
      called: distinct(1),
      signers: distinct(2)
        .slice(0, TOP)
        .map((spc) => ({ spc, company: companyOf(database, spc) })),
    },
  };
}

type StoppedRow = [
  id: number,
  at: number,
  caller: string,
  name: string,
  rule: string | null,
  spared: number,
  verstat: string,
  weCalledAt: number | null,
];

export function stoppedCallers(database: Sqlite, { since, until }: Period): StoppedCallers {
  const rows = database.rows<StoppedRow>(
    `id, at, caller, caller_name, rule, NOT ${STOPPED}, verstat, facts ->> '$.weCalledAt'`,
    `SELECT * FROM calls WHERE id >= ? AND +at >= ? AND +at < ? AND (${STOPPED} OR would_be IN ('reject', 'divert'))
     ORDER BY id DESC LIMIT ${MOST_STOPPED + 1}`,
    [since * IDS_PER_MILLISECOND, since, until],
  );
  const callers = new Map<string, StoppedCaller>();
  for (const [id, at, caller, callerName, rule, spared, verstat, weCalledAt] of rows.slice(0, MOST_STOPPED)) {
    const known = callers.get(caller) ?? {
      ...{ caller, callerName, id, at, rule, spared: spared === 1 },
      ...{ calls: 0, vouched: false, failed: true, weCalledAt, talkedAt: null },
    };
    known.calls++;
    known.vouched ||= verstat === 'TN-Validation-Passed';
    known.failed &&= verstat === 'TN-Validation-Failed';
    callers.set(caller, known);
  }
  for (const [caller, at] of conversations(database, [...callers.keys()])) {
    (callers.get(caller) as StoppedCaller).talkedAt = at;
  }
  return {
    calls: Math.min(rows.length, MOST_STOPPED),
    more: rows.length > MOST_STOPPED,
    callers: [...callers.values()],
  };
}

/** When each caller last spoke with someone. A diverted call may have spoken to voicemail. */
function conversations(database: Sqlite, callers: string[]) {
  const recent = `SELECT at, ${TALK} AS talk, action, challenge FROM calls INDEXED BY calls_by_caller
    WHERE caller = asked.value ORDER BY at DESC LIMIT 30`;
  const last = `SELECT max(at) FROM (${recent}) WHERE talk >= ${CONVERSATION} AND NOT ${STOPPED}`;
  const sql = `SELECT asked.key AS place, (${last}) AS at FROM json_each(?) AS asked`;
  const rows = database.rows<[number, number | null]>('place, at', sql, [JSON.stringify(callers)]);
  return rows.map(([place, at]) => [callers[place] as string, at] as const);
}
