import { ChurnMap } from '../../base/churn-map.js';
import type { CallsInProgress } from '../../screen/sources.js';

/** Past this many calls that may never be heard of again, the soonest to end goes. A count is then too low, never too high. */
const MOST_EXPIRING = 10_000;

interface Counted {
  ref: number;
  keys: readonly string[];
  until: number;
}

/** The inbound calls that ring, are being asked or are talking. */
export class ConcurrentCalls implements CallsInProgress {
  /** Hears the keys whose counts have fallen. */
  onEnd: ((keys: readonly string[]) => void) | undefined;
  private readonly calls = new ChurnMap<number, Counted>();
  private readonly counts = new ChurnMap<string, number>();
  /** The soonest first. */
  private readonly expiring: Counted[] = [];

  countOf(key: string): number {
    return this.counts.get(key) ?? 0;
  }

  allKeys(): string[] {
    return [...new Set([...this.calls.values()].flatMap(({ keys }) => keys))];
  }

  add(ref: number, keys: readonly string[], until: number): void {
    if (this.calls.has(ref)) return;
    const call = { ref, keys, until };
    this.calls.set(ref, call);
    for (const key of keys) this.counts.set(key, this.countOf(key) + 1);
    if (until === Infinity) return;
    const { expiring } = this;
    expiring.splice(expiring.findLastIndex((other) => other.until <= until) + 1, 0, call);
    if (expiring.length > MOST_EXPIRING) this.end((expiring[0] as Counted).ref);
  }

  hold(ref: number): void {
    const call = this.calls.get(ref);
    if (call) this.stopExpiring(call);
  }

  isHeld(ref: number): boolean {
    return this.calls.get(ref)?.until === Infinity;
  }

  end(ref: number): void {
    const call = this.calls.get(ref);
    if (!call) return;
    this.stopExpiring(call);
    this.calls.delete(ref);
    for (const key of call.keys) {
      const left = this.countOf(key) - 1;
      if (left > 0) this.counts.set(key, left);
      else this.counts.delete(key);
    }
    this.onEnd?.(call.keys);
  }

  expire(now: number): void {
    for (let [first] = this.expiring; first && first.until <= now; [first] = this.expiring) this.end(first.ref);
  }

  private stopExpiring(call: Counted): void {
    const { expiring } = this;
    if (call.until === Infinity) return;
    if (expiring[0] === call) expiring.shift();
    else expiring.splice(expiring.lastIndexOf(call), 1);
    call.until = Infinity;
  }
}
