/** The slot of a key that is not in the table. */
export const ABSENT = 0;

/**
 * Gives each hashed key a slot from 1 to `capacity`, under which its owner keeps values in arrays of its own.
 * Unlike a Map it never rehashes and gives the garbage collector nothing to trace. Freed slots are used first,
 * so the operating system backs only as much of the arrays as was ever needed at once.
 */
export class KeyTable {
  size = 0;
  /** The highest slot that was ever given out. */
  reach = 0;
  private readonly highs: Int32Array;
  private readonly lows: Int32Array;
  /** The next slot of the same bucket, or of the free list. */
  private readonly links: Int32Array;
  private readonly buckets: Int32Array;
  private free = ABSENT;

  constructor(readonly capacity: number) {
    this.highs = new Int32Array(capacity + 1);
    this.lows = new Int32Array(capacity + 1);
    this.links = new Int32Array(capacity + 1);
    this.buckets = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(1, capacity / 4))));
  }

  find(high: number, low: number): number {
    let slot = this.buckets[this.bucketOf(low)] as number;
    while (slot !== ABSENT && (this.lows[slot] !== low || this.highs[slot] !== high)) slot = this.links[slot] as number;
    return slot;
  }

  /** The key must be absent, and the table not full. */
  add(high: number, low: number): number {
    let slot = this.free;
    if (slot === ABSENT) slot = ++this.reach;
    else this.free = this.links[slot] as number;
    const bucket = this.bucketOf(low);
    this.highs[slot] = high;
    this.lows[slot] = low;
    this.links[slot] = this.buckets[bucket] as number;
    this.buckets[bucket] = slot;
    this.size++;
    return slot;
  }

  remove(slot: number): void {
    const bucket = this.bucketOf(this.lows[slot] as number);
    let before = this.buckets[bucket] as number;
    if (before === slot) this.buckets[bucket] = this.links[slot] as number;
    else {
      while (this.links[before] !== slot) before = this.links[before] as number;
      this.links[before] = this.links[slot] as number;
    }
    this.links[slot] = this.free;
    this.free = slot;
    this.size--;
  }

  private bucketOf(low: number): number {
    return low & (this.buckets.length - 1);
  }
}
