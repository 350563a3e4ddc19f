import type { Clock, Timer } from '../base/clock.js';

// RFC 3261 section 17.1.1.1, in milliseconds.
export const T1 = 500;
export const T2 = 4000;
export const T4 = 5000;
/** Timers B, D, F, H, J, L and M. */
export const TRANSACTION_TIMEOUT = 64 * T1;

export interface Retransmittable {
  resend(): void;
  timedOut(): void;
}

/** A retransmission timer (A, E or G) and its deadline (B, F or H) in one. */
export class Retransmission {
  private timer: Timer;
  private remaining = TRANSACTION_TIMEOUT;
  private readonly fire = () => {
    if (this.remaining === 0) return this.owner.timedOut();
    this.interval = Math.min(this.interval * 2, this.longest);
    this.timer = this.wait();
    this.owner.resend();
  };

  /** With `interval` infinite, as on a reliable transport, only the deadline runs. */
  constructor(
    private readonly clock: Clock,
    private readonly owner: Retransmittable,
    private interval: number,
    private readonly longest: number,
  ) {
    this.timer = this.wait();
  }

  /** RFC 3261 section 17.1.2.2: after a provisional response, Timer E runs at T2. */
  slowDown(): void {
    this.interval = Math.max(this.interval, T2);
  }

  cancel(): void {
    this.timer.cancel();
  }

  private wait(): Timer {
    const delay = Math.min(this.interval, this.remaining);
    this.remaining -= delay;
    return this.clock.after(delay, this.fire);
  }
}

const BATCH = 100;

/** Forgets finished transactions after a fixed time, up to a tenth of a second late, with one timer for many. */
export class ExpiryQueue {
  private batch: string[] = [];
  private batchEnds = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly delay: number,
    private readonly table: { delete(key: string): void },
  ) {}

  add(key: string): void {
    const now = this.clock.monotonic();
    if (now >= this.batchEnds) this.startBatch(now);
    this.batch.push(key);
  }

  private startBatch(now: number): void {
    const batch: string[] = [];
    this.batch = batch;
    this.batchEnds = now + BATCH;
    this.clock.after(this.delay + BATCH, () => {
      for (const key of batch) this.table.delete(key);
    });
  }
}
