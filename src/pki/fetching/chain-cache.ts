import NodeCache from 'node-cache';
import { BoundedMap } from '../../base/bounded-map.js';
import type { CredentialResult, Purpose } from '../credential.js';
import type { Chain } from '../validation/validate-chain.js';

/** A result, with what must stay the same for it to hold. */
export interface CachedResult {
  result: CredentialResult;
  generation: number;
  from: number;
  until: number;
}

/** Its times are on the monotonic clock, as are those of a failure. */
export interface ChainEntry {
  kind: 'chain';
  url: string;
  chain: Chain;
  fetchedAt: number;
  /** How long it may be kept once it has reached an anchor. */
  lifetime: number;
  /** From then on it is fetched again in the background. */
  refreshAt: number;
  /** From then on a call waits for that fetch. */
  lapseAt: number;
  usedAt: number;
  uses: number;
  /** `failing`: the last fetch failed, and this is the last good chain. */
  state: 'unproven' | 'trusted' | 'failing';
  memos: Record<Purpose, CachedResult | undefined>;
}

export interface FailureEntry {
  kind: 'failure';
  url: string;
  result: CredentialResult;
  lapseAt: number;
}

export type CacheEntry = ChainEntry | FailureEntry;

const MOST_OTHERS = 1000;

/**
 * Chains that reached an anchor are kept apart from all else, so that no flood of URLs can push them out. A later
 * answer that reaches none hides such a chain, but does not replace it.
 */
export class ChainCache {
  // Times are kept here on the injected clock, and the size too, since node-cache throws when full.
  private readonly trusted = new NodeCache({ useClones: false, stdTTL: 0, checkperiod: 0 });
  private readonly others = new BoundedMap<string, CacheEntry>(MOST_OTHERS);
  evictions = 0;

  constructor(
    private readonly capacity: number,
    private readonly onDropped: (url: string) => void,
  ) {}

  get sizes() {
    return { chains: this.trusted.getStats().keys, failures: this.others.size };
  }

  get(url: string): CacheEntry | undefined {
    return this.others.get(url) ?? this.lastGood(url);
  }

  lastGood(url: string): ChainEntry | undefined {
    return this.trusted.get<ChainEntry>(url);
  }

  trustedEntries(): ChainEntry[] {
    return this.trusted.keys().map((url) => this.trusted.get(url) as ChainEntry);
  }

  /** `now` is the wall clock's. */
  put(entry: CacheEntry, now: number): void {
    const { url } = entry;
    this.others.delete(url);
    if (entry.kind === 'chain' && entry.state !== 'unproven') {
      if (!this.trusted.get(url) && this.sizes.chains >= this.capacity) this.evict(now);
      this.trusted.set(url, entry);
      return;
    }
    // Not `has`, which says yes to a "URL" such as `constructor`.
    if (entry.kind === 'failure' && this.trusted.get(url)) this.drop(url);
    this.others.set(url, entry);
  }

  drop(url: string): void {
    this.trusted.del(url);
    this.onDropped(url);
  }

  /**
   * Anyone can serve a real chain under any number of URLs. So expired chains and such copies go first, and only
   * then the least recently used. A batch goes at once, so that the ranking is rare.
   */
  private evict(now: number): void {
    const entries = this.trustedEntries();
    const originals = new Map<string, ChainEntry>();
    for (const entry of entries) {
      // By issuer and serial, because an ECDSA signature can be respelt.
      const key = `${entry.chain[0].serial} ${entry.chain[0].issuer.key}`;
      if (entry.uses > (originals.get(key)?.uses ?? -1)) originals.set(key, entry);
    }
    const kept = new Set(originals.values());
    const spare = entries.filter((entry) => !kept.has(entry) || entry.chain[0].notAfter < now);
    const victims = (spare.length > 0 ? spare : entries).sort((a, b) => a.usedAt - b.usedAt);
    for (const { url } of victims.slice(0, Math.ceil(this.capacity / 20))) {
      this.drop(url);
      this.evictions++;
    }
  }
}
