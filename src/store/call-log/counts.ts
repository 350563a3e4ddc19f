// The overview reads running counts, so its cost does not grow with the number of calls.

import { type Attestation, STATUSES, type Status } from '../../identity/verdict.js';
import { type Disposition, ENDING_OF, ENDINGS } from '../../screen/outcome.js';
import {
  ACTION_NAMES,
  type ActionName,
  type CallCounts,
  type CountedPeriod,
  type Overview,
  type OverviewQuery,
  type Period,
} from './call-record.js';
import { SPAM } from './classes.js';
import { dispositionSql } from './schema.js';
import { companyOf } from './signers.js';
import type { Sqlite, Value } from './sqlite.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const SPANS = [24 * HOUR, HOUR, MINUTE];
const MOST_BUCKETS = 1000;
const TOP = 10;

/** The name under which each kind counts a call; none if it does not count it. */
const NAMES = {
  verdict: `status || ' ' || ifnull(attest, '') || ' ' || action`,
  ending: `${dispositionSql()} || ' ' || ifnull(would_be, '')`,
  spc: 'spc',
  spam: `iif(${SPAM}, spc, NULL)`,
  honest: 'iif(honest, action, NULL)',
  rule: 'rule',
};
const KINDS = Object.keys(NAMES) as Kind[];
type Kind = keyof typeof NAMES;
type Count = [kind: Kind, at: number, name: string, calls: number];

const floorTo = (time: number, span: number) => Math.floor(time / span) * span;
const ceilTo = (time: number, span: number) => Math.ceil(time / span) * span;

const UNCOUNTED = 'id > (SELECT last_id FROM counted)';

/** By the minute. */
function tally(database: Sqlite, where: string, values: Value[] = []): Count[] {
  const group = (kind: Kind) =>
    `SELECT '${kind}' AS kind, at / ${MINUTE} * ${MINUTE} AS minute, ${NAMES[kind]} AS name, count(*) AS calls FROM calls
     WHERE ${where} AND name IS NOT NULL GROUP BY minute, name`;
  return database.rows<Count>('kind, minute, name, calls', KINDS.map(group).join(' UNION ALL '), values);
}

function add(database: Sqlite, counts: Count[], sign: 1 | -1): void {
  database.run(
    `INSERT INTO counts
     SELECT span.value, new.value ->> 0, (new.value ->> 1) / span.value * span.value, new.value ->> 2, ? * (new.value ->> 3)
     FROM json_each(?) AS new CROSS JOIN json_each('[${SPANS}]') AS span
     WHERE true ON CONFLICT DO UPDATE SET calls = calls + excluded.calls`,
    [sign, JSON.stringify(counts)],
  );
}

export function countNewCalls(database: Sqlite): void {
  add(database, tally(database, UNCOUNTED), 1);
  database.run('UPDATE counted SET last_id = max(last_id, (SELECT ifnull(max(id), 0) FROM calls))');
}

/** Keeps the counts true through a `change` to these calls. */
export function recounting(database: Sqlite, ids: number[], change: () => void): void {
  const counted = () =>
    tally(database, `id IN (SELECT value FROM json_each(?1)) AND NOT +${UNCOUNTED}`, [JSON.stringify(ids)]);
  add(database, counted(), -1);
  change();
  add(database, counted(), 1);
}

/** Drops the counts of periods that ended by `time`. */
export function forgetCounts(database: Sqlite, time: number): void {
  for (const span of SPANS) {
    const sql = 'DELETE FROM counts WHERE span = ? AND kind IN (SELECT value FROM json_each(?)) AND at <= ?';
    database.run(sql, [span, JSON.stringify(KINDS), time - span]);
  }
}

/** Covers a range of whole minutes with the longest periods that fit. */
function tiles(since: number, until: number, [span, ...shorter] = SPANS): [span: number, from: number, to: number][] {
  if (span === undefined || since >= until) return [];
  const from = ceilTo(since, span);
  const to = floorTo(until, span);
  if (from >= to) return tiles(since, until, shorter);
  return [...tiles(since, from, shorter), [span, from, to], ...tiles(to, until, shorter)];
}

export const zeros = <Key extends string>(keys: readonly Key[]) =>
  Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;

function noCalls(): CallCounts {
  return {
    calls: 0,
    status: zeros(STATUSES),
    attest: zeros(['A', 'B', 'C']),
    action: zeros(ACTION_NAMES),
    honest: zeros(ACTION_NAMES),
  };
}

function addVerdict(counts: CallCounts, name: string, calls: number): void {
  const [status, attest, action] = name.split(' ') as [Status, Attestation | '', ActionName];
  counts.calls += calls;
  counts.status[status] += calls;
  counts.action[action] += calls;
  if (attest) counts.attest[attest] += calls;
}

function widen(query: OverviewQuery): OverviewQuery {
  // Each end can add one bucket.
  const least = Math.max(query.bucket, MINUTE, (query.until - query.since) / (MOST_BUCKETS - 2));
  const bucket = ceilTo(least, SPANS.find((span) => least >= span) ?? MINUTE);
  const since = floorTo(query.since, bucket);
  return { since, until: Math.max(since, ceilTo(query.until, bucket)), bucket };
}

/** To be asked in the transaction that counts. */
export function countedPeriod(database: Sqlite, { since, until }: Period): CountedPeriod {
  return { since, until, before: (database.value<number>('SELECT max(id) FROM calls') ?? 0) + 1 };
}

export function overview(database: Sqlite, query: OverviewQuery): Overview {
  const { since, until, bucket } = widen(query);
  const period = countedPeriod(database, query.exact ? query : { since, until });
  // The counts of a minute, an hour or a day stay until the last of its calls is removed.
  const first = Math.max(period.since, database.value<number>('SELECT min(at) FROM calls') ?? period.until);
  const from = Math.min(ceilTo(first, MINUTE), period.until);
  const to = Math.max(from, floorTo(period.until, MINUTE));
  // The calls that the running counts lack, and those of a part of a minute at either end.
  const recent = [
    ...tally(database, `${UNCOUNTED} AND +at >= ?1 AND +at < ?2`, [from, to]),
    ...tally(database, 'at >= ?1 AND at < ?2', [first, from]),
    ...tally(database, 'at >= ?1 AND at < ?2', [to, period.until]),
  ];
  const read = (kind: Kind, spans: number[], length: number): Count[] => [
    ...recent.filter((count) => count[0] === kind),
    ...tiles(from, to, spans).flatMap((range) =>
      database.rows<Count>(
        'kind, start, name, total',
        `SELECT kind, at - at % ? AS start, name, sum(calls) AS total FROM counts
         WHERE kind = ? AND span = ? AND at >= ? AND at < ? GROUP BY start, name`,
        [length, kind, ...range],
      ),
    ),
  ];
  const sums = (kind: Kind) => {
    const byName = new Map<string, number>();
    for (const [, , name, calls] of read(kind, SPANS, Number.MAX_SAFE_INTEGER)) {
      byName.set(name, (byName.get(name) ?? 0) + calls);
    }
    return byName;
  };

  const totals = noCalls();
  const buckets = Array.from({ length: (until - since) / bucket }, (_, n) => ({
    at: since + n * bucket,
    ...noCalls(),
  }));
  const withinBucket = SPANS.filter((span) => bucket % span === 0);
  for (const [, at, name, calls] of read('verdict', withinBucket, bucket)) {
    addVerdict(totals, name, calls);
    addVerdict(buckets[Math.floor((at - since) / bucket)] as CallCounts, name, calls);
  }
  for (const [, at, action, calls] of read('honest', withinBucket, bucket)) {
    totals.honest[action as ActionName] += calls;
    (buckets[Math.floor((at - since) / bucket)] as CallCounts).honest[action as ActionName] += calls;
  }
  const [signed, spam] = [sums('spc'), sums('spam')];
  const signer = ([spc]: [string, number]) => ({
    spc,
    company: companyOf(database, spc),
    calls: signed.get(spc) ?? 0,
    spam: spam.get(spc) ?? 0,
  });
  return {
    ...{ since, until, period, bucket, totals, buckets },
    ...endingsOf(sums('ending')),
    signers: top(signed).map(signer),
    spamSigners: top(spam).map(signer),
    rules: top(sums('rule'), Number.POSITIVE_INFINITY).map(([rule, calls]) => ({ rule, calls })),
  };
}

const top = (sums: Map<string, number>, most = TOP) =>
  [...sums]
    .filter(([, calls]) => calls > 0)
    .sort(([a, first], [b, second]) => second - first || (a < b ? -1 : 1))
    .slice(0, most);

function endingsOf(sums: Map<string, number>): Pick<Overview, 'ending' | 'wouldBe'> {
  const [ending, wouldBe] = [zeros(ENDINGS), zeros(ACTION_NAMES)];
  for (const [name, calls] of sums) {
    const [disposition, wish] = name.split(' ') as [Disposition, ActionName | ''];
    ending[ENDING_OF[disposition]] += calls;
    if (wish) wouldBe[wish] += calls;
  }
  return { ending, wouldBe };
}
