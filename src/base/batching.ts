import type { Clock, Timer } from './clock.js';

/** Times the writing of what has piled up: soon after a lone change, but seldom in steady traffic. */
export class Batching {
  private timer: Timer | undefined;
  private lastRun = -Infinity;

  /** No change waits longer than `apart`. */
  constructor(
    private readonly clock: Clock,
    private readonly delays: { soonest: number; apart: number },
    private readonly run: () => void,
  ) {}

  get pending(): boolean {
    return this.timer !== undefined;
  }

  request(least = this.delays.soonest): void {
    if (this.timer) return;
    const delay = Math.max(least, Math.floor(this.lastRun + this.delays.apart - this.clock.monotonic()));
    this.timer = this.clock.after(delay, () => {
      this.timer = undefined;
      this.lastRun = this.clock.monotonic();
      this.run();
    });
  }

  cancel(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }
}
