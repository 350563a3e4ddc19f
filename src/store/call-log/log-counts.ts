// The overview reads running counts, so its cost does not grow with the number of calls.
import { type Attestation, STATUSES, type Status } from '../../identity/verdict.js';
import { ACTION_NAMES, type ActionName, type CallCounts, type Overview, type OverviewQuery } from './call-record.js';
import type { Sqlite } from './sqlite.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const SPANS = [24 * HOUR, HOUR, MINUTE];
const MOST_BUCKETS = 1000;
const TOP = 10;

/** A verdict's name is its status, attestation and action, with spaces between. */
type Kind = 'verdict' | 'spc' | 'rule';
type Count = [kind: Kind, at: number, name: string, calls: number];

const floorTo = (time: number, span: number) => Math.floor(time / span) * span;
const ceilTo = (time: number, span: number) => Math.ceil(time / span) * span;

/** By the minute, the calls that the `counts` table does not hold yet. */
function uncounted(database: Sqlite): Count[] {
  const group = (kind: Kind, name: string) =>
    `SELECT '${kind}' AS kind, at / ${MINUTE} * ${MINUTE} AS minute, ${name} AS name, count(*) AS calls FROM calls
     WHERE id > (SELECT last_id FROM counted) AND name IS NOT NULL GROUP BY minute, name`;
  const verdict = `status || ' ' || ifnull(attest, '') || ' ' || action`;
  const groups = [group('verdict', verdict), group('spc', 'spc'), group('rule', 'rule')];
  return database.rows<Count>('kind, minute, name, calls', groups.join(' UNION ALL '));
}

export function countNewCalls(database: Sqlite): void {
  database.run(
    `INSERT INTO counts
     SELECT span.value, new.value ->> 0, (new.value ->> 1) / span.value * span.value, new.value ->> 2, new.value ->> 3
     FROM json_each(?) AS new CROSS JOIN json_each('[${SPANS}]') AS span
     WHERE true ON CONFLICT DO UPDATE SET calls = calls + excluded.calls`,
    [JSON.stringify(uncounted(database))],
  );
  database.run('UPDATE counted SET last_id = max(last_id, (SELECT ifnull(max(id), 0) FROM calls))');
}

/** Drops the counts of periods that ended by `time`. */
export function forgetCounts(database: Sqlite, time: number): void {
  for (const span of SPANS) {
    database.run(`DELETE FROM counts WHERE span = ? AND kind IN ('verdict', 'spc', 'rule') AND at <= ?`, [
      span,
      time - span,
    ]);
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

const zeros = <Key extends string>(keys: readonly Key[]) =>
  Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;

function noCalls(): CallCounts {
  return { calls: 0, status: zeros(STATUSES), attest: zeros(['A', 'B', 'C']), action: zeros(ACTION_NAMES) };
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

export function overview(database: Sqlite, query: OverviewQuery): Overview {
  const { since, until, bucket } = widen(query);
  const recent = uncounted(database).filter(([, at]) => at >= since && at < until);
  const read = (kind: Kind, ranges: number[][], period: number): Count[] => [
    ...recent.filter((count) => count[0] === kind),
    ...ranges.flatMap((range) =>
      database.rows<Count>(
        'kind, start, name, total',
        `SELECT kind, at - at % ? AS start, name, sum(calls) AS total FROM counts
         WHERE kind = ? AND span = ? AND at >= ? AND at < ? GROUP BY start, name`,
        [period, kind, ...range],
      ),
    ),
  ];
  const top = (kind: Kind) => {
    const sums = new Map<string, number>();
    for (const [, , name, calls] of read(kind, tiles(since, until), Number.MAX_SAFE_INTEGER)) {
      sums.set(name, (sums.get(name) ?? 0) + calls);
    }
    return [...sums].sort(([a, first], [b, second]) => second - first || (a < b ? -1 : 1)).slice(0, TOP);
  };

  const totals = noCalls();
  const buckets = Array.from({ length: (until - since) / bucket }, (_, n) => ({
    at: since + n * bucket,
    ...noCalls(),
  }));
  const span = SPANS.find((length) => bucket % length === 0) ?? MINUTE;
  for (const [, at, name, calls] of read('verdict', [[span, since, until]], bucket)) {
    addVerdict(totals, name, calls);
    addVerdict(buckets[Math.floor((at - since) / bucket)] as CallCounts, name, calls);
  }
  const signers = top('spc').map(([spc, calls]) => ({ spc, calls }));
  return {
    since,
    until,
    bucket,
    totals,
    buckets,
    signers,
    rules: top('rule').map(([rule, calls]) => ({ rule, calls })),
  };
}
