// What the nodes keep in Redis. The version in the prefix keeps nodes that would disagree on it apart.

import { createHash } from 'node:crypto';
import type { HistoryAnswer, HistoryQuery } from '../../screen/sources.js';
import { CALLBACK_WINDOW, CALLED_MEMORY, type Note } from '../state/outbound-memory.js';
import { DISORDER, firstOfSame, WINDOW_CAPACITY } from '../state/rate-counters.js';

const PREFIX = 'stirgate:1:';
const LONGEST_TEXT = 96;

/** The number of keys, the keys, then the other arguments. */
export type ScriptArguments = (string | number)[];

/**
 * KEYS: emergency, called, each mark, each rate.
 * ARGV: the time; a name for this call, empty to change nothing; the number of marks; holder and lifetime of each
 * mark; the window of each rate.
 */
export const EXCHANGE = `
local at, call, marks = tonumber(ARGV[1]), ARGV[2], tonumber(ARGV[3])
local reply = redis.call('MGET', KEYS[1], KEYS[2])
for i = 1, marks do
  local key, holder = KEYS[2 + i], ARGV[2 + 2 * i]
  local first = redis.call('GET', key)
  if not first and call ~= '' then redis.call('SET', key, holder, 'PX', ARGV[3 + 2 * i]) end
  reply[2 + i] = not first and 'new' or first == holder and 'own' or 'replay'
end
for i = 3 + marks, #KEYS do
  local key, within = KEYS[i], ARGV[1 + marks + i]
  local count = redis.call('ZCOUNT', key, at - within + 1, at + ${DISORDER})
  if call ~= '' then
    redis.call('ZADD', key, ARGV[1], call)
    redis.call('ZREMRANGEBYSCORE', key, '-inf', at - within)
    if count >= ${WINDOW_CAPACITY} then redis.call('ZREMRANGEBYRANK', key, 0, 0) end
    redis.call('PEXPIRE', key, within)
  end
  reply[i] = count + 1
end
return reply`;

/** Keeps the later of two times under a key. ARGV: the time, the lifetime. */
export const NOTE = `
if tonumber(ARGV[1]) >= (tonumber(redis.call('GET', KEYS[1])) or 0) then
  redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
end
return {}`;

/** A caller chooses the length of its URI and Call-ID, and must not choose how much Redis keeps. */
function short(text: string): string {
  return text.length <= LONGEST_TEXT ? text : createHash('sha256').update(text).digest('base64');
}

const lifetime = (milliseconds: number) => Math.max(1, Math.ceil(milliseconds));
const distinct = ({ rates }: HistoryQuery) => rates.filter((rate, index) => firstOfSame(rates, rate) === index);

export function exchangeArguments(query: HistoryQuery, call: string): ScriptArguments {
  const keys = [`${PREFIX}emergency:${short(query.called)}`, `${PREFIX}called:${short(query.caller)}`];
  const values = [Math.floor(query.at), query.dryRun ? '' : call, query.marks.length];
  for (const { key, holder, keepFor } of query.marks) {
    keys.push(`${PREFIX}replay:${short(key)}`);
    values.push(short(holder), lifetime(keepFor));
  }
  for (const { key, within } of distinct(query)) {
    keys.push(`${PREFIX}rate:${within}:${short(key)}`);
    values.push(lifetime(within));
  }
  return [keys.length, ...keys, ...values];
}

/** Joins Redis's reply with the node's own answer, which knows what Redis missed while it was away. */
export function joinAnswers(query: HistoryQuery, own: HistoryAnswer, reply: unknown[]): HistoryAnswer {
  // Zero where Redis has none, which is too long ago to count.
  const emergencyAt = Number(reply[0]);
  const calledAt = Number(reply[1]);
  const marks = reply.slice(2, 2 + query.marks.length);
  const counts = reply.slice(2 + query.marks.length);
  const asked = distinct(query);
  return {
    replayed: marks.includes('replay') || (own.replayed && !marks.includes('own')),
    counts: query.rates.map((rate, index) =>
      Math.max(own.counts[index] as number, Number(counts[firstOfSame(asked, rate)])),
    ),
    emergencyCallback: own.emergencyCallback || Math.abs(query.at - emergencyAt) <= CALLBACK_WINDOW,
    lastCalledAt: query.at - calledAt <= CALLED_MEMORY ? Math.max(own.lastCalledAt ?? 0, calledAt) : own.lastCalledAt,
  };
}

export function noteArguments([kind, number, at]: Note, now: number): ScriptArguments {
  const keepFor = kind === 'called' ? CALLED_MEMORY : CALLBACK_WINDOW;
  return [1, `${PREFIX}${kind}:${short(number)}`, at, lifetime(at + keepFor - now)];
}

/** A node that has been silent for this long has lost its calls. */
const NODE_LIFETIME = 5000;

/**
 * Each key is a hash of the nodes' own counts. Returns the sums of the other nodes that are alive.
 * ARGV: this node, then its count for each key.
 */
export const CONCURRENT = `
local node, others = ARGV[1], {}
redis.call('SET', '${PREFIX}node:' .. node, 1, 'PX', ${NODE_LIFETIME})
for i, key in ipairs(KEYS) do
  if ARGV[i + 1] == '0' then redis.call('HDEL', key, node) else redis.call('HSET', key, node, ARGV[i + 1]) end
  redis.call('PEXPIRE', key, 86400000)
  local counts = redis.call('HGETALL', key)
  others[i] = 0
  for j = 1, #counts, 2 do
    if redis.call('EXISTS', '${PREFIX}node:' .. counts[j]) == 0 then redis.call('HDEL', key, counts[j])
    elseif counts[j] ~= node then others[i] = others[i] + counts[j + 1] end
  end
end
return others`;

/** ARGV: a name that a node no longer uses. */
export const LEAVE = `return {redis.call('DEL', '${PREFIX}node:' .. ARGV[1])}`;

export const concurrentArguments = (node: string, keys: readonly string[], counts: number[]): ScriptArguments => [
  keys.length,
  ...keys.map((key) => `${PREFIX}concurrent:${short(key)}`),
  node,
  ...counts,
];

/** A write, so that a full or read-only Redis counts as down. */
export const probeArguments = (): ScriptArguments => [1, `${PREFIX}probe`, 0, 1000];

export const ENTRIES_PER_READ = 20;
const ENTRIES_KEPT = 5000;
const STREAM_LIFETIME = 7 * 86_400_000;

/**
 * KEYS: the stream. ARGV: the last id that the node has read, then its own entries.
 * These are added only once it has read all the others, so that the id which it gets back skips nothing.
 */
export const EVENTS = `
local last = ARGV[1]
local found = redis.call('XREAD', 'COUNT', ${ENTRIES_PER_READ}, 'STREAMS', KEYS[1], last)
local entries = found and found[1][2] or {}
if #entries > 0 then last = entries[#entries][1] end
if #entries < ${ENTRIES_PER_READ} and #ARGV > 1 then
  for i = 2, #ARGV do last = redis.call('XADD', KEYS[1], 'MAXLEN', '~', ${ENTRIES_KEPT}, '*', 'lessons', ARGV[i]) end
  redis.call('PEXPIRE', KEYS[1], ${STREAM_LIFETIME})
end
return {last, entries}`;

export const eventArguments = (last: string, entries: string[]): ScriptArguments => [
  1,
  `${PREFIX}lessons`,
  last,
  ...entries,
];
