// Keeps the chain of each URL current. Whether a chain is trusted is for the caller to find out and to tell.
import type { Clock, Timer } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { CallBudget } from '../credential.js';
import { type CredentialFailure, readBareKey, readChain, rereadChain } from '../validation/chain-reader.js';
import type { Path } from '../validation/path.js';
import type { Chain } from '../validation/validate-chain.js';
import { type CacheEntry, ChainCache, type ChainEntry } from './chain-cache.js';
import { busy } from './concurrency-limit.js';
import type { Downloader } from './download.js';
import { LONGEST_URL, shown } from './fetch-limits.js';
import type { SavedFolder } from './saved.js';

/** The `trust.cache` settings. */
export interface CacheLimits {
  size: number;
  lifetime: number;
  'failure-lifetime': number;
  'outage-lifetime': number;
}

export interface FetchContext {
  clock: Clock;
  log: Log;
  downloader: Downloader;
  saved: SavedFolder;
}

export interface ChainOwner {
  isPinned(url: string): boolean;
  /** A refresh brought another chain, which must be judged before it is kept for long. */
  judgeSuccessor(entry: ChainEntry, last: ChainEntry): void;
}

/** The budget of a call that waits for a load. Upkeep has none, and no limit. */
type Payer = CallBudget | undefined;

const MINUTE = 60_000;
const DAY = 86_400_000;
const LONGEST_LIFETIME = 7 * DAY;
const REFRESH_AFTER = 0.8;
const MOST_REFRESHES_PER_SWEEP = 64;
const MOST_LOADING = 4096;
const LARGEST_KEPT_WHOLE = 8192;
/** These say nothing about the URL, and are not remembered. */
const PASSING_REASONS = ['fetch-busy', 'too-many-certificates'];

export class ChainStore {
  readonly cache: ChainCache;
  private readonly loading = new Map<string, { entry: Promise<CacheEntry>; payers: Payer[] }>();
  private sweeper: Timer;
  private prunedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly limits: CacheLimits,
    private readonly context: FetchContext,
    private readonly owner: ChainOwner,
  ) {
    this.cache = new ChainCache(limits.size, (url) => context.saved.remove(url));
    this.sweeper = context.clock.after(MINUTE, () => this.sweep());
  }

  /** What may be used without waiting. */
  held(url: string): CacheEntry | undefined {
    const entry = this.cache.get(url);
    const now = this.context.clock.monotonic();
    if (!entry || now >= entry.lapseAt) return undefined;
    if (entry.kind === 'chain') {
      entry.usedAt = now;
      entry.uses++;
      if (now >= entry.refreshAt) this.refresh(entry);
    }
    return entry;
  }

  /** One load at a time for each URL. Any call that waits may pay for it, so a spent budget fails no other call. */
  load(url: string, payer?: Payer): Promise<CacheEntry> {
    const running = this.loading.get(url);
    running?.payers.push(payer);
    if (running) return running.entry;
    if (this.loading.size >= MOST_LOADING && !this.cache.get(url) && !this.context.saved.has(url)) {
      const detail = `Cannot fetch ${shown(url)}: ${busy().message}.`;
      return Promise.resolve(this.failure(url, { ok: false, status: 'bad-info', reason: 'fetch-busy', detail }));
    }
    // A copy, since a slice of a SIP message keeps the whole message alive.
    const own = Buffer.from(url, 'utf16le').toString('utf16le');
    const payers = [payer];
    const entry = this.obtain(own, payers).finally(() => this.loading.delete(own));
    this.loading.set(own, { entry, payers });
    return entry;
  }

  /** The chain reached an anchor, so it is kept for long and saved. */
  trust(entry: ChainEntry, path: Path): void {
    if (entry.state !== 'unproven' || this.cache.get(entry.url) !== entry) return;
    // Padding around a real chain must not be able to fill the memory.
    if (entry.chain.reduce((size, { der }) => size + der.length, 0) > LARGEST_KEPT_WHOLE) entry.chain = path;
    this.keep(entry);
    this.save(entry);
  }

  /** The certificate did not fit a call: the signer may have put a new one at the same URL. */
  recheck(url: string): void {
    const entry = this.cache.get(url);
    if (entry && this.mayHaveChanged(entry)) this.refresh(entry as ChainEntry);
  }

  /** Whether a chain that is kept for long is worth fetching ahead of its time. */
  mayHaveChanged(entry: CacheEntry): boolean {
    return (
      entry.kind === 'chain' && entry.state === 'trusted' && this.context.clock.monotonic() >= entry.fetchedAt + MINUTE
    );
  }

  close(): void {
    this.sweeper.cancel();
  }

  private refresh(entry: ChainEntry): void {
    if (this.loading.has(entry.url)) return;
    entry.refreshAt = this.context.clock.monotonic();
    this.load(entry.url).catch((error: unknown) =>
      this.context.log.error('cannot refresh a chain', { error: `${error}` }),
    );
  }

  private async obtain(url: string, payers: Payer[]): Promise<CacheEntry> {
    const { clock, downloader } = this.context;
    const restored = this.cache.get(url) ? undefined : await this.restore(url);
    if (restored && clock.monotonic() < restored.lapseAt) return restored;
    const last = this.cache.lastGood(url);

    const download = await downloader.fetch(url, last ? 'upkeep' : 'call');
    if (!download.ok) {
      const detail = `Cannot fetch ${shown(url)}: ${download.detail}.`;
      return this.failed(url, { ok: false, status: 'bad-info', reason: download.reason, detail }, last);
    }
    const bareKey = this.owner.isPinned(url) ? readBareKey(download.bytes) : undefined;
    const mayRead = (count: number) => payers.some((payer) => payer?.spend(count) ?? true);
    const read = bareKey ?? (await readChain(download.bytes, shown(url), mayRead));
    if (!read.ok) return this.failed(url, read, last);

    // Even "no-store" gets a minute: a fetch for each call would delay every one.
    const lifetime = download.maxAge === undefined ? this.limits.lifetime : Math.min(download.maxAge, LONGEST_LIFETIME);
    const entry = this.entryFor(url, read.chain, clock.monotonic(), lifetime || MINUTE);
    if (last) Object.assign(entry, { uses: last.uses, usedAt: last.usedAt });
    if (last && isSame(last.chain, read.chain)) {
      entry.memos = last.memos;
      this.keep(entry);
      this.save(entry);
    } else {
      this.put(entry);
      if (last) this.owner.judgeSuccessor(entry, last);
    }
    return entry;
  }

  private async restore(url: string): Promise<ChainEntry | undefined> {
    const record = this.owner.isPinned(url) ? undefined : await this.context.saved.read(url);
    const chain = record && (await rereadChain(record.certificates));
    if (!record || !chain) return undefined;
    // A time in the future shows that the clock has been set back since.
    const fetchedAt = this.onMonotonic(Math.min(record.fetchedAt, this.context.clock.now()));
    const entry = this.entryFor(url, chain, fetchedAt, record.lifetime ?? 0);
    this.keep(entry);
    return entry;
  }

  private failed(url: string, failure: CredentialFailure, last: ChainEntry | undefined): CacheEntry {
    const now = this.context.clock.monotonic();
    if (last && now < this.endOf(last)) {
      if (last.state !== 'failing' && failure.reason !== 'fetch-offline') {
        this.context.log.warn('a repository is failing; its last good chain stays in use', { cause: failure.detail });
      }
      last.state = 'failing';
      last.refreshAt = now + this.limits['failure-lifetime'];
      last.lapseAt = this.endOf(last);
      this.put(last);
      return last;
    }
    const entry = this.failure(url, failure);
    if (!PASSING_REASONS.includes(failure.reason) && url.length <= LONGEST_URL) this.put(entry);
    return entry;
  }

  private failure(url: string, result: CredentialFailure): CacheEntry {
    return { kind: 'failure', url, result, lapseAt: this.context.clock.monotonic() + this.limits['failure-lifetime'] };
  }

  private entryFor(url: string, chain: Chain, fetchedAt: number, lifetime: number): ChainEntry {
    const lapseAt = fetchedAt + this.limits['failure-lifetime'];
    const usedAt = this.context.clock.monotonic();
    const memos = { number: undefined, domain: undefined };
    const times = { fetchedAt, lifetime, refreshAt: lapseAt, lapseAt, usedAt };
    return { kind: 'chain', url, chain, ...times, uses: 1, state: 'unproven', memos };
  }

  /** Never past expiry; but a chain that has expired is not fetched again for each call. */
  private keep(entry: ChainEntry): void {
    const brief = this.limits['failure-lifetime'];
    const left = this.onMonotonic(entry.chain[0].notAfter + 1000) - entry.fetchedAt;
    const span = Math.min(entry.lifetime, left > 0 ? left : brief);
    entry.state = 'trusted';
    entry.lapseAt = entry.fetchedAt + span;
    entry.refreshAt = entry.fetchedAt + Math.max(span * REFRESH_AFTER, Math.min(span, 1000));
    this.put(entry);
  }

  private put(entry: CacheEntry): void {
    this.cache.put(entry, this.context.clock.now());
  }

  private save({ url, fetchedAt: steadyAt, lifetime, chain }: ChainEntry): void {
    const { clock, saved } = this.context;
    const fetchedAt = clock.now() - Math.round(clock.monotonic() - steadyAt);
    if (!this.owner.isPinned(url)) saved.write(url, { fetchedAt, lifetime, certificates: chain });
  }

  private onMonotonic(wallTime: number): number {
    const { clock } = this.context;
    return wallTime - clock.now() + clock.monotonic();
  }

  /** Until when it serves if its repository is down. */
  private endOf({ chain, fetchedAt, lifetime }: ChainEntry): number {
    return Math.min(this.onMonotonic(chain[0].notAfter + 1000), fetchedAt + lifetime + this.limits['outage-lifetime']);
  }

  /** Refreshes what was used since its last fetch, so that the signer's next call need not wait. */
  private sweep(): void {
    const { clock, saved } = this.context;
    const now = clock.monotonic();
    let left = MOST_REFRESHES_PER_SWEEP;
    for (const entry of this.cache.trustedEntries()) {
      const inUse = entry.state === 'trusted' && this.cache.get(entry.url) === entry;
      const wanted = inUse && entry.usedAt >= entry.fetchedAt;
      if (now >= this.endOf(entry)) this.cache.drop(entry.url);
      else if (wanted && now >= entry.refreshAt && left-- > 0) this.refresh(entry);
    }
    if (now - this.prunedAt >= DAY) {
      this.prunedAt = now;
      saved.prune(clock.now());
    }
    this.sweeper = clock.after(MINUTE, () => this.sweep());
  }
}

const isSame = (a: Chain, b: Chain) => a.length === b.length && a.every(({ id }, index) => id === b[index]?.id);
