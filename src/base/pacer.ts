import { setImmediate as breathe } from 'node:timers/promises';

/** Milliseconds of work before calls get their turn. */
const SLICE = 3;

/** Cuts long work into slices: `if (pacer.due) await pacer.pause()`. */
export class Pacer {
  private pauseAt = performance.now() + SLICE;

  get due(): boolean {
    return performance.now() > this.pauseAt;
  }

  async pause(): Promise<void> {
    await breathe();
    this.pauseAt = performance.now() + SLICE;
  }
}
