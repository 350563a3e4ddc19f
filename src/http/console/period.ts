// The stretch of time that a page of the console is about.
import { z } from 'zod';
import { InputError } from '../../base/input-error.js';
import type { Period } from '../../store/call-log/call-record.js';
import { pastTime, timeAgo } from '../shared/input.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const BUCKETS = [MINUTE, 5 * MINUTE, HOUR, 3 * HOUR, 12 * HOUR, 24 * HOUR];
const MOST_BARS = 72;

/** `range` is another name for `since`. */
const periodQuery = z.object({ range: pastTime, since: pastTime, until: pastTime }).partial();

/** In whole seconds, as a link gives it. */
export function periodOf(query: unknown, now: number): Period {
  const { data: asked, error } = periodQuery.safeParse(query);
  if (error) throw new InputError(error.issues[0]?.message ?? '');
  const since = timeAgo(asked.since ?? asked.range, now) ?? 0;
  const until = timeAgo(asked.until, now) ?? Math.max(now, since) + 1;
  if (until <= since) throw new InputError('The period ends before it begins.');
  return { since: Math.max(0, Math.floor(since / 1000) * 1000), until: Math.ceil(until / 1000) * 1000 };
}

export function bucketFor({ since, until }: Period): number {
  return BUCKETS.find((bucket) => (until - since) / bucket <= MOST_BARS) ?? (until - since) / MOST_BARS;
}
