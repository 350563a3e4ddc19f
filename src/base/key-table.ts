import { randomInt } from 'node:crypto';

/** The slot of a key that is not in the table. */
export const ABSENT = 0;

// Secret, so that a caller cannot choose numbers that share a bucket.
const SEED = randomInt(2 ** 32) | 0;

/**
 * Gives each numeric key a slot from 1 to `capacity`, under which its owner keeps values in typed arrays of its own.
 * Unlike a Map it never rehashes and gives the garbage collector nothing to trace. Freed slots are used first,
 * so the operating system backs only as much of the arrays as was ever needed at once.
 */
export class KeyTable {
  size = 0;
  /** The highest slot that was ever given out. */
  highestSlot = 0;
  /** NaN in a freed slot. */
  readonly keys: Float64Array;
  /** The next slot of the same bucket, or of the free list. */
  private readonly links: Int32Array;
  private readonly buckets: Int32Array;
  private free = ABSENT;

  constructor(readonly capacity: number) {
    this.keys = new Float64Array(capacity + 1);
    this.links = new Int32Array(capacity + 1);
    this.buckets = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(1, capacity / 4))));
  }

  find(key: number): number {
    let slot = this.buckets[this.bucketOf(key)] as number;
    while (slot !== ABSENT && this.keys[slot] !== key) slot = this.links[slot] as number;
    return slot;
  }

  /** The key must be absent, and the table not full. */
  add(key: number): number {
    let slot = this.free;
    if (slot === ABSENT) slot = ++this.highestSlot;
    else this.free = this.links[slot] as number;
    const bucket = this.bucketOf(key);
    this.keys[slot] = key;
    this.links[slot] = this.buckets[bucket] as number;
    this.buckets[bucket] = slot;
    this.size++;
    return slot;
  }

  remove(slot: number): void {
    const bucket = this.bucketOf(this.keys[slot] as number);
    let before = this.buckets[bucket] as number;
    if (before === slot) this.buckets[bucket] = this.links[slot] as number;
    else {
      while (this.links[before] !== slot) before = this.links[before] as number;
      this.links[before] = this.links[slot] as number;
    }
    this.keys[slot] = Number.NaN;
    this.links[slot] = this.free;
    this.free = slot;
    this.size--;
  }

  clear(): void {
    this.buckets.fill(ABSENT);
    [this.size, this.highestSlot, this.free] = [0, 0, ABSENT];
  }

  private bucketOf(key: number): number {
    let hash = Math.imul((key | 0) ^ SEED, 0x9e3779b1);
    hash = Math.imul(hash ^ (hash >>> 15) ^ ((key / 2 ** 32) | 0), 0x85ebca6b);
    return (hash ^ (hash >>> 16)) & (this.buckets.length - 1);
  }
}

const secretSeed = () => randomInt(2 ** 32) | 0;
const HIGH_SEED = secretSeed();
const LOW_SEED = secretSeed();

function mix(text: string, seed: number, multiplier: number): number {
  let hash = seed;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), multiplier);
    hash ^= hash >>> 15;
  }
  hash = Math.imul(hash ^ text.length, 0xc2b2ae35);
  return hash ^ (hash >>> 16);
}

/** The seeds are secret, so that a caller cannot choose keys that collide. */
export const hash32 = (text: string) => mix(text, LOW_SEED, 0x85ebca6b);
export const hash53 = (text: string) => (mix(text, HIGH_SEED, 0x9e3779b1) >>> 11) * 2 ** 32 + (hash32(text) >>> 0);
