import { z } from 'zod';
import type { Clock, Timer } from '../../base/clock.js';
import type { SavedFolder } from '../fetching/saved.js';
import type { UntrustedIssuer } from '../roots/trust-status.js';

const KEY = 'untrusted';
const MOST_ISSUERS = 100;
const KEPT_FOR = 30 * 86_400_000;
const SAVE_AFTER = 1000;
const savedIssuers = z.array(z.object({ issuer: z.string(), calls: z.number(), lastAt: z.number() }));

/** Counts the calls whose chains end at an issuer that is not trusted: the sign of a missing root. */
export class UntrustedIssuers {
  private readonly counts = new Map<string, UntrustedIssuer>();
  private saver: Timer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly saved: SavedFolder,
  ) {}

  get all(): UntrustedIssuer[] {
    const since = this.clock.now() - KEPT_FOR;
    const recent = [...this.counts.values()].filter(({ lastAt }) => lastAt > since);
    return recent.sort((a, b) => b.calls - a.calls || b.lastAt - a.lastAt);
  }

  async restore(): Promise<void> {
    const record = await this.saved.read(KEY);
    try {
      for (const entry of savedIssuers.parse(JSON.parse(`${record?.content}`))) this.counts.set(entry.issuer, entry);
    } catch {
      // Absent or damaged: the counting starts again.
    }
  }

  count(issuer: string): void {
    const calls = (this.counts.get(issuer)?.calls ?? 0) + 1;
    if (calls === 1 && this.counts.size >= MOST_ISSUERS) {
      // The least named goes, so that a flood of made-up names leaves the real ones.
      const kept = this.all.slice(0, MOST_ISSUERS - 1);
      this.counts.clear();
      for (const entry of kept) this.counts.set(entry.issuer, entry);
    }
    this.counts.set(issuer, { issuer, calls, lastAt: this.clock.now() });
    this.saver ??= this.clock.after(SAVE_AFTER, () => this.flush());
  }

  flush(): void {
    if (!this.saver) return;
    this.saver.cancel();
    this.saver = undefined;
    const content = Buffer.from(JSON.stringify(this.all));
    this.saved.write(KEY, { fetchedAt: this.clock.now(), certificates: [], content });
  }
}
