import { ABSENT, hash32, hash53, KeyTable } from '../../base/key-table.js';
import type { ReplayMark } from '../../identity/verdict.js';

const CAPACITY = 1_000_000;
/** Slots looked at for each new mark. Lapsed marks then take about a quarter of the memory at most. */
const SWEEP = 4;

/** The signatures seen lately and the call that each came in, at 24 bytes apiece. */
export class ReplayMemory {
  evictions = 0;
  private readonly keys: KeyTable;
  private readonly holders: Int32Array;
  /** Zero for a free slot. */
  private readonly expiries: Float64Array;
  private cursor = 0;

  constructor(capacity = CAPACITY) {
    this.keys = new KeyTable(capacity);
    this.holders = new Int32Array(capacity + 1);
    this.expiries = new Float64Array(capacity + 1);
  }

  get size(): number {
    return this.keys.size;
  }

  /** Tells whether the mark is a replay. A key stays with its first holder until it lapses. */
  see({ key, holder, keepFor }: ReplayMark, at: number, dryRun = false): boolean {
    const hash = hash53(key);
    let slot = this.keys.find(hash);
    if (slot !== ABSENT && (this.expiries[slot] as number) >= at) return this.holders[slot] !== hash32(holder);
    if (dryRun) return false;
    if (slot === ABSENT) {
      this.makeRoom(at);
      slot = this.keys.add(hash);
    }
    this.holders[slot] = hash32(holder);
    this.expiries[slot] = Math.max(1, at + keepFor);
    return false;
  }

  private makeRoom(at: number): void {
    const { keys, expiries } = this;
    let soonest = ABSENT;
    for (let step = 0; step < SWEEP && keys.size > 0; step++) {
      this.cursor = (this.cursor % keys.highestSlot) + 1;
      const expiry = expiries[this.cursor] as number;
      if (expiry === 0) continue;
      if (expiry < at) this.forget(this.cursor);
      else if (soonest === ABSENT || expiry < (expiries[soonest] as number)) soonest = this.cursor;
    }
    if (keys.size < keys.capacity) return;
    this.forget(soonest);
    this.evictions++;
  }

  private forget(slot: number): void {
    this.keys.remove(slot);
    this.expiries[slot] = 0;
  }
}
