// Which of a feed's files to ask for, how long each is kept, and when the feed is stale.
import { formatDuration } from '../../base/duration.js';
import { type FeedCopy, LATEST } from '../../store/feed-folder.js';

export interface FeedPlan {
  /** Whether its URL has `{date}`. */
  dated: boolean;
  every: number;
  keep: number;
}

export type Copies = ReadonlyMap<string, FeedCopy>;

const DAY = 86_400_000;
/** A day's file may still grow while that day lasts anywhere on earth. */
const SETTLED_AFTER = 2 * DAY;
/** From a Thursday's file, over a weekend with a holiday on each side, to the end of Tuesday. */
const LONGEST_GAP = 6 * DAY;

const dayOf = (at: number) => new Date(at).toISOString().slice(0, 10);
const newestOf = (copies: Copies) => [...copies.keys()].sort().at(-1);

export function fetchedAtOf(copies: Copies): number | undefined {
  return copies.size > 0 ? Math.max(...[...copies.values()].map(({ fetchedAt }) => fetchedAt)) : undefined;
}

/** Newest first. The newest file at hand is always among them, so that a quiet weekend still shows the server alive. */
export function keysToFetch({ dated, keep }: FeedPlan, copies: Copies, source: string, now: number): string[] {
  if (!dated) return [LATEST];
  const days: string[] = [];
  for (let at = now; dayOf(at) >= dayOf(now - keep); at -= DAY) days.push(dayOf(at));
  const newest = newestOf(copies);
  return days.filter((day) => {
    const copy = copies.get(day);
    return copy?.source !== source || day === newest || copy.fetchedAt < Date.parse(day) + SETTLED_AFTER;
  });
}

export function expiryOf({ dated, keep }: FeedPlan, key: string, { fetchedAt }: FeedCopy): number {
  // It is left from before `{date}` was added to the URL, or taken out.
  if (dated === (key === LATEST)) return 0;
  return (dated ? Date.parse(key) + DAY : fetchedAt) + keep;
}

export function whyStale({ dated, every }: FeedPlan, copies: Copies, now: number): string | undefined {
  const fetchedAt = fetchedAtOf(copies) ?? now;
  if (now - fetchedAt > 2 * every) return `nothing good has come for over ${formatDuration(2 * every)}`;
  const newest = dated ? newestOf(copies) : undefined;
  // As of the last fetch, since a newer file may be waiting for the next.
  return newest && fetchedAt - Date.parse(newest) > LONGEST_GAP ? `its newest file is of ${newest}` : undefined;
}
