// What the log tells about callers: who calls most, one number's past, and whom the rules stopped.
import { type Disposition, ENDING_OF, ENDINGS } from '../../screen/outcome.js';
import type { CallerPast, Period, StoppedCaller, StoppedCallers, TopCallers } from './call-record.js';
import { STOPPED, WOULD_STOP } from './classes.js';
import { countedPeriod, zeros } from './counts.js';
import { dispositionSql } from './schema.js';
import { companyOf } from './signers.js';
import type { Sqlite } from './sqlite.js';

const TOP = 10;
/** Up to this share of the log, sorting a period's calls is quicker than walking through every caller. */
const SORTABLE_SHARE = 0.1;
const RECENT_CALLS = 200;
const CONVERSATION = 60_000;

const TALK = `iif(ifnull(answered_by, 'person') = 'person', ifnull(talk, duration), 0)`;
const ROWS_OF_CALLER = 'FROM calls INDEXED BY calls_by_caller WHERE caller = ?';

export function topCallers(database: Sqlite, { since, until }: Period): TopCallers {
  const inPeriod = 'at >= ? AND at < ?';
  const count = (where: string, values: number[]) =>
    database.value<number>(`SELECT count(*) FROM calls ${where}`, values) ?? 0;
  const few = count(`WHERE ${inPeriod}`, [since, until]) <= SORTABLE_SHARE * count('', []);
  const sql = `SELECT caller, count(*) AS calls FROM calls INDEXED BY ${few ? 'calls_by_time' : 'calls_by_caller'}
    WHERE ${inPeriod} GROUP BY caller ORDER BY calls DESC, caller LIMIT ${TOP}`;
  const latest = `SELECT caller_name ${ROWS_OF_CALLER} AND at < ? ORDER BY at DESC LIMIT 1`;
  const callers = database.rows<[string, number]>('caller, calls', sql, [since, until]).map(([caller, calls]) => {
    const callerName = database.rows<[string]>('caller_name', latest, [caller, until])[0]?.[0] ?? '';
    return { caller, callerName, calls };
  });
  return { period: countedPeriod(database, { since, until }), callers };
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
  weCalledAt: number | null,
  calls: number,
  spared: number,
  vouched: number,
  failed: number,
];

export function stoppedCallers(database: Sqlite, period: Period, offset: number, limit: number): StoppedCallers {
  const stopped = `FROM calls INDEXED BY stopped_by_caller WHERE ${WOULD_STOP} AND at >= ?1 AND at < ?2`;
  const { since, until } = period;
  const [[calls, total] = [0, 0]] = database.rows<[number, number]>(
    'calls, total',
    `SELECT ifnull(sum(calls), 0) AS calls, count(*) AS total FROM (SELECT count(*) AS calls ${stopped} GROUP BY caller)`,
    [since, until],
  );
  const latest = `SELECT max(id) AS id, count(*) AS count, max(verstat = 'TN-Validation-Passed') AS vouched,
    min(verstat = 'TN-Validation-Failed') AS failed ${stopped} GROUP BY caller ORDER BY id DESC LIMIT ?3 OFFSET ?4`;
  const rows = database.rows<StoppedRow>(
    `id, at, caller, caller_name, rule, facts ->> '$.weCalledAt', count, NOT ${STOPPED}, vouched, failed`,
    `SELECT * FROM (${latest}) CROSS JOIN calls USING (id) ORDER BY id DESC`,
    [since, until, limit, offset],
  );
  const talks = conversations(
    database,
    rows.map(([, , caller]) => caller),
  );
  const callers = rows.map(([id, at, caller, callerName, rule, weCalledAt, calls, ...flags], place): StoppedCaller => {
    const [spared, vouched, failed] = flags.map(Boolean) as [boolean, boolean, boolean];
    return {
      caller,
      callerName,
      id,
      at,
      rule,
      spared,
      calls,
      vouched,
      failed,
      weCalledAt,
      talkedAt: talks[place] ?? null,
    };
  });
  return { period: countedPeriod(database, period), calls, total, callers };
}

/** When each caller last spoke with someone. A diverted call may have spoken to voicemail. */
function conversations(database: Sqlite, callers: string[]) {
  const recent = `SELECT at, ${TALK} AS talk, action, challenge FROM calls INDEXED BY calls_by_caller
    WHERE caller = asked.value ORDER BY at DESC LIMIT 30`;
  const last = `SELECT max(at) FROM (${recent}) WHERE talk >= ${CONVERSATION} AND NOT ${STOPPED}`;
  const sql = `SELECT (${last}) AS at FROM json_each(?) AS asked ORDER BY asked.key`;
  return database.rows<[number | null]>('at', sql, [JSON.stringify(callers)]).flat();
}
