import { z } from 'zod';
import type { Clock, Timer } from '../../base/clock.js';
import type { SavedFolder } from '../fetching/saved.js';
import type { UntrustedIssuer } from '../roots/trust-status.js';
import { readShared } from '../validation/chain-reader.js';
import type { Path } from '../validation/path.js';
import type { Certificate } from '../x509/certificate.js';

const KNOWN_KEY = 'known';
const MOST_KNOWN = 500;
const LARGEST_ISSUER = 8192;

/** The intermediates of paths that reached a root, for repositories that serve the leaf alone. None is trusted by itself. */
export class KnownIssuers {
  all: Certificate[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly saved: SavedFolder,
  ) {}

  async restore(): Promise<void> {
    for (const { der } of (await this.saved.read(KNOWN_KEY))?.certificates ?? []) {
      const read = await readShared(der);
      if (read.ok) this.all.push(read.certificate);
    }
  }

  /** Whether any was new. */
  learn(path: Path): boolean {
    // By issuer and serial, because anyone can respell an ECDSA signature.
    const isNew = ({ serial, issuer }: Certificate) =>
      !this.all.some((known) => known.serial === serial && known.issuer.key === issuer.key);
    const fresh = path.slice(1, -1).filter((issuer) => issuer.der.length <= LARGEST_ISSUER && isNew(issuer));
    if (fresh.length === 0) return false;
    this.all = [...this.all, ...fresh].slice(-MOST_KNOWN);
    this.saved.write(KNOWN_KEY, { fetchedAt: this.clock.now(), certificates: this.all });
    return true;
  }
}

const UNTRUSTED_KEY = 'untrusted';
const MOST_UNTRUSTED = 100;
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
    const record = await this.saved.read(UNTRUSTED_KEY);
    try {
      for (const entry of savedIssuers.parse(JSON.parse(`${record?.content}`))) this.counts.set(entry.issuer, entry);
    } catch {
      // Absent or damaged: the counting starts again.
    }
  }

  count(issuer: string): void {
    const calls = (this.counts.get(issuer)?.calls ?? 0) + 1;
    if (calls === 1 && this.counts.size >= MOST_UNTRUSTED) {
      // The least named goes, so that a flood of made-up names leaves the real ones.
      const kept = this.all.slice(0, MOST_UNTRUSTED - 1);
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
    this.saved.write(UNTRUSTED_KEY, { fetchedAt: this.clock.now(), certificates: [], content });
  }
}
