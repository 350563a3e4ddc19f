// What other rules would have changed in the last week.
import { TimeSlice } from '../../base/time-slice.js';
import type { Policies } from '../../policy/model.js';
import type { CallLog } from '../../store/call-log/call-record.js';
import { pagesInOrder, Replay } from '../../store/call-log/replay.js';
import type { WeekPreview } from '../shared/api-types.js';

const WEEK = 7 * 86_400_000;
const MOST_SHOWN = 50;

export interface PreviewQuery {
  now: number;
  /** Reads no more than this many of the latest calls. */
  limit: number | undefined;
  signal: AbortSignal;
}

/** Against the rules in use, and not against the log, which also shows what every earlier edit has changed. */
export async function previewWeek(
  log: CallLog,
  inUse: Policies,
  draft: Policies,
  { now, limit, signal }: PreviewQuery,
): Promise<WeekPreview> {
  const leftOut = limit && (await log.arrivalOf(limit));
  const cut = leftOut ? Math.floor(leftOut) + 1 : 0;
  const since = Math.max(now - WEEK, cut);
  const replay = new Replay(draft, since, new Replay(inUse, since));
  const changes: WeekPreview['changes'] = [];
  const slice = new TimeSlice();
  for await (const page of pagesInOrder(log, Math.max(replay.start, cut), now + 1)) {
    if (signal.aborted) break;
    for (const logged of page) {
      const change = replay.judge(logged);
      if (change && changes.push(change) > MOST_SHOWN) changes.shift();
      if (slice.isOver) await slice.next();
    }
  }
  const { calls, changed, totals } = replay;
  // Rates need the calls of one window before the week too.
  const leadIn = since - replay.start;
  return {
    since,
    whole: cut <= now - WEEK - leadIn,
    calls,
    changed,
    changes: changes.reverse(),
    rules: totals.filter((total) => total.calls > 0),
  };
}
