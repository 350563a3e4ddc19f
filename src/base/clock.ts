export interface Timer {
  cancel(): void;
}

/** Time and timers, passed in so that tests can run on a fake. All values are milliseconds. */
export interface Clock {
  /** The wall clock, which may be set forward or back. It is for signatures, certificates and times that are kept. */
  now(): number;
  /** Never steps, and means nothing outside this process. Every interval is measured on it, as the timers are. */
  monotonic(): number;
  after(delay: number, run: () => void): Timer;
}

// Node runs a longer timeout at once, so long waits are made of several.
const LONGEST_TIMEOUT = 2 ** 31 - 1;

class SystemTimer implements Timer {
  private timeout: NodeJS.Timeout;

  constructor(delay: number, run: () => void) {
    this.timeout = this.start(delay, run);
  }

  private start(delay: number, run: () => void): NodeJS.Timeout {
    if (delay <= LONGEST_TIMEOUT) return setTimeout(run, delay).unref();
    return setTimeout(() => {
      this.timeout = this.start(delay - LONGEST_TIMEOUT, run);
    }, LONGEST_TIMEOUT).unref();
  }

  cancel(): void {
    clearTimeout(this.timeout);
  }
}

/** Its timers do not keep the process alive; sockets do. */
export const systemClock: Clock = {
  now: Date.now,
  monotonic: () => performance.now(),
  after: (delay, run) => new SystemTimer(delay, run),
};

export function earliest(times: (number | undefined)[]): number | undefined {
  const known = times.filter((time) => time !== undefined);
  return known.length > 0 ? Math.min(...known) : undefined;
}

/** The wait after so many failures in a row. It doubles each time, from `first` up to `longest`. */
export const backoff = (failures: number, first: number, longest: number) =>
  Math.min(first * 2 ** (failures - 1), longest);

/** Waits for `work`, but no longer than `timeout`. The work goes on. */
export function waitAtMost(clock: Clock, timeout: number, work: Promise<unknown>): Promise<void> {
  return new Promise((resolve) => {
    const timer = clock.after(timeout, resolve);
    const done = () => resolve(timer.cancel());
    work.then(done, done);
  });
}
