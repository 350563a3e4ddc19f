import { hash53, KeyTable } from '../../base/key-table.js';
import type { RateQuery } from '../../screen/sources.js';

export const WINDOW_CAPACITY = 1_000_000;
/** Calls arrive a little out of order, as some wait for a certificate. More than this means that the clock was set back. */
export const DISORDER = 30_000;

/** The first of `rates` that is the same counter as `rate`. */
export function firstOfSame(rates: readonly RateQuery[], rate: RateQuery): number {
  return rates.findIndex(({ key, within }) => within === rate.within && key === rate.key);
}

/** The calls of one length of window in order of arrival, and how many of them each key has. */
class Window {
  length = 0;
  newest = Number.NEGATIVE_INFINITY;
  private readonly keys: KeyTable;
  private readonly counts: Int32Array;
  private slots = new Int32Array(1);
  private times = new Float64Array(1);
  private first = 0;

  constructor(readonly capacity: number) {
    this.keys = new KeyTable(capacity);
    this.counts = new Int32Array(capacity + 1);
  }

  /** The key's calls after `time`. */
  peek(key: string, time: number): number {
    const slot = this.keys.find(hash53(key));
    let count = this.counts[slot] as number;
    for (let step = 0; count > 0 && step < this.length; step++) {
      const place = (this.first + step) % this.slots.length;
      if ((this.times[place] as number) > time) break;
      if (this.slots[place] === slot) count--;
    }
    return count;
  }

  add(key: string, at: number): number {
    if (this.length === this.slots.length) this.grow();
    const hash = hash53(key);
    const slot = this.keys.find(hash) || this.keys.add(hash);
    const place = (this.first + this.length++) % this.slots.length;
    this.slots[place] = slot;
    this.times[place] = at;
    this.newest = Math.max(this.newest, at);
    return ++(this.counts[slot] as number);
  }

  dropUntil(time: number): void {
    while (this.length > 0 && (this.times[this.first] as number) <= time) this.dropOldest();
  }

  dropOldest(): void {
    const slot = this.slots[this.first] as number;
    if (--(this.counts[slot] as number) === 0) this.keys.remove(slot);
    this.first = (this.first + 1) % this.slots.length;
    this.length--;
  }

  private grow(): void {
    const size = Math.min(this.capacity, this.length * 2);
    this.slots = this.unwind(this.slots, new Int32Array(size));
    this.times = this.unwind(this.times, new Float64Array(size));
    this.first = 0;
  }

  private unwind<Ring extends Int32Array | Float64Array>(ring: Ring, larger: Ring): Ring {
    larger.set(ring.subarray(this.first));
    larger.set(ring.subarray(0, this.first), ring.length - this.first);
    return larger;
  }
}

/** Exact sliding counts. A full window forgets its oldest calls, so a count can be too low but never too high. */
export class RateCounters {
  evictions = 0;
  private readonly windows = new Map<number, Window>();

  /** `capacity` is the number of calls that each length of window holds. */
  constructor(private readonly capacity = WINDOW_CAPACITY) {}

  get size(): number {
    let size = 0;
    for (const window of this.windows.values()) size += window.length;
    return size;
  }

  /** Adds a call to each counter, and returns the counts with it included. */
  count(rates: readonly RateQuery[], at: number, dryRun = false): number[] {
    const counts: number[] = [];
    for (const rate of rates) {
      counts.push(counts[firstOfSame(rates, rate)] ?? (dryRun ? this.peek(rate, at) + 1 : this.add(rate, at)));
    }
    return counts;
  }

  private peek({ key, within }: RateQuery, at: number): number {
    const window = this.windows.get(within);
    // An explanation may ask about any time, so it must not drop what live calls still count.
    return window && at >= window.newest - DISORDER ? window.peek(key, at - within) : 0;
  }

  private add({ key, within }: RateQuery, at: number): number {
    let window = this.windows.get(within);
    if (!window || at < window.newest - DISORDER) window = this.startWindow(within, at);
    window.dropUntil(at - within);
    if (window.length === window.capacity) {
      window.dropOldest();
      this.evictions++;
    }
    return window.add(key, at);
  }

  private startWindow(within: number, at: number): Window {
    // Those of rules that were edited away.
    for (const [length, { newest }] of this.windows) if (newest < at - length) this.windows.delete(length);
    const window = new Window(this.capacity);
    this.windows.set(within, window);
    return window;
  }
}
