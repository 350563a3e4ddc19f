// How the feeds are doing, for the console and as metrics.
import { type FeedStatus, needsMending } from '../../policy/lists/feed-status.js';
import type { PartHealth } from '../shared/api-types.js';
import type { MetricSource } from './metrics.js';

export function feedHealth(feed: FeedStatus): PartHealth {
  const { state, numbers, skipped, problem, fetchedAt } = feed;
  const name = `Feed ${feed.name}`;
  if (state === 'waiting') return { name, tone: 'plain', text: 'Not fetched yet' };
  if (fetchedAt === undefined) return { name, tone: 'bad', text: `It has no numbers: ${problem ?? 'they aged out'}` };
  const trouble = problem ? `${state === 'stale' ? 'Stale' : 'The last fetch had a problem'}: ${problem}. ` : '';
  const text = `${trouble}${numbers} listed${skipped > 0 ? `, ${skipped} skipped` : ''}; fetched`;
  return { name, tone: state === 'stale' ? 'bad' : problem ? 'warn' : 'good', text, at: fetchedAt };
}

export function feedSources(feeds: () => FeedStatus[]): MetricSource[] {
  const metric = (name: string, help: string, read: (feed: FeedStatus) => number | boolean): MetricSource => ({
    name,
    label: 'feed',
    help,
    read: () => Object.fromEntries(feeds().map((feed) => [feed.name, read(feed)])),
  });
  return [
    metric('feed_stale', 'Whether a feed is out of date, or has no copy although it was tried.', needsMending),
    metric('feed_entries', 'Numbers and prefixes in a feed.', ({ numbers }) => numbers),
    metric('feed_skipped_rows', 'Rows of the files in use that gave no number.', ({ skipped }) => skipped),
    metric(
      'feed_fetched_timestamp_seconds',
      'When a good file last came, or 0.',
      ({ fetchedAt = 0 }) => fetchedAt / 1000,
    ),
    metric('feed_failures_total', 'Fetches of a feed that met a problem.', ({ failures }) => failures),
  ];
}
