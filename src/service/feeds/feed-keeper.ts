// Fetches the feeds on schedule, saves them, and raises their alarms.

import type { Timer } from '../../base/clock.js';
import { backoff } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { storeFault } from '../../base/files/store-errors.js';
import { reportBug } from '../../base/log.js';
import { needsMending } from '../../lists/feed-file.js';
import type { Feed, FeedDownloader } from './feed.js';

const FIRST_RETRY = 60_000;
/** How often a feed's age is looked at, whatever the wall clock does. */
const LONGEST_SLEEP = 3_600_000;
const SAVE_INTERVAL = 10_000;

interface Turn {
  /** On the monotonic clock. */
  dueAt: number;
  failuresInARow: number;
  tried: boolean;
  timer?: Timer;
  running?: Promise<void>;
}

export class FeedKeeper {
  private readonly turns = new Map<Feed, Turn>();
  private readonly stopping = new AbortController();
  private saving = Promise.resolve();
  private savedAt = Number.NEGATIVE_INFINITY;

  /** Every feed is fetched at once, and nothing waits for that. */
  constructor(
    feeds: Feed[],
    private readonly download: FeedDownloader,
    private readonly context: Context,
  ) {
    for (const feed of feeds) {
      const turn: Turn = { dueAt: context.clock.monotonic(), failuresInARow: 0, tried: false };
      this.turns.set(feed, turn);
      turn.running = this.wake(feed, turn);
    }
    context.fileChecks?.push(async () => {
      if (context.clock.monotonic() - this.savedAt >= SAVE_INTERVAL) await this.save();
    });
  }

  /** A download that is under way is its owner's to end. */
  async close(): Promise<void> {
    this.stopping.abort();
    for (const { timer } of this.turns.values()) timer?.cancel();
    await Promise.all([...this.turns.values()].map(({ running }) => running));
    await this.saving;
  }

  private async wake(feed: Feed, turn: Turn): Promise<void> {
    const { clock, log } = this.context;
    try {
      await (clock.monotonic() >= turn.dueAt ? this.fetch(feed, turn) : feed.age());
      this.raiseAlarm();
      void this.save();
    } catch (error) {
      reportBug(log, `the feed ${feed.name}`, error);
    }
    if (this.stopping.signal.aborted) return;
    const sleep = Math.min(turn.dueAt - clock.monotonic(), feed.nextExpiry - clock.now(), LONGEST_SLEEP);
    turn.timer = clock.after(Math.max(sleep, 100), () => {
      turn.running = this.wake(feed, turn);
    });
  }

  private async fetch(feed: Feed, turn: Turn): Promise<void> {
    const { clock, log } = this.context;
    const { every } = feed.plan;
    const before = { numbers: feed.list.numbers, problem: feed.status().problem };
    turn.dueAt = clock.monotonic() + every;
    const problem = await feed.fetch(this.download, this.stopping.signal);
    if (this.stopping.signal.aborted) return;
    turn.tried = true;
    turn.failuresInARow = problem ? turn.failuresInARow + 1 : 0;
    if (problem) turn.dueAt = clock.monotonic() + backoff(turn.failuresInARow, FIRST_RETRY, every);
    const { name, numbers, skipped, files } = feed.status();
    if (feed.list.numbers !== before.numbers) log.info('a feed has changed', { feed: name, numbers, skipped, files });
    if (problem && !before.problem?.endsWith(problem)) log.warn('cannot update a feed', { feed: name, problem });
  }

  /** A copy that grew old while the service was stopped gets its fetch first. */
  private raiseAlarm(): void {
    const { findings } = this.context;
    const faulty = [...this.turns].flatMap(([feed, { tried }]) => (tried ? feed.status() : [])).filter(needsMending);
    const cause = faulty.map(({ name, problem = 'its copy is past "keep"' }) => `feeds/${name}: ${problem}`).join('. ');
    const effect = 'a feed is stale, so rules miss its new numbers';
    const fix = 'Check that feed\'s url under "feeds" in stirgate.yaml, and that this machine may reach it.';
    if (faulty.length > 0) findings.raise('stale-feed', { effect, cause, fix });
    else findings.clear('stale-feed', 'every feed is current again');
  }

  private save(): Promise<void> {
    const { clock, findings } = this.context;
    this.savedAt = clock.monotonic();
    this.saving = this.saving.then(async () => {
      const saves = [...this.turns.keys()].map((feed) =>
        feed.save().catch((error) => storeFault(feed.folder.path, error)),
      );
      const fault = (await Promise.all(saves)).find(Boolean);
      if (fault)
        findings.raise('feeds', { effect: 'a feed is in use, but cannot be saved for the next start', ...fault });
      else findings.clear('feeds');
    });
    return this.saving;
  }
}
