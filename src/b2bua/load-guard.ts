import type { Clock, Timer } from '../base/clock.js';
import type { Log } from '../base/log.js';

const SAMPLE_INTERVAL = 25;
/**
 * A pause is not overload: the calls that waited through it can still be served. So the wait must be too long in this
 * many more samples than not. That is enough to work off a second for which another program had the CPU.
 */
const TOLERATED_SAMPLES = 60;
/** Once shedding has begun, it goes on until the wait is down to this part of the limit. */
const RELEASE_AT = 0.1;
const SMOOTHING = 0.25;
/** Below this many calls a second, sampling would cost more than the calls do. */
const RUSH = 40;
/** Samples after the last rush, after which sampling stops. */
const QUIET_SAMPLES = 80;
const CALM_AFTER = 1000;
/** So few calls a second are not what makes a machine slow, and refusing them helps nobody, unless it is this slow. */
const HARMLESS_RATE = 100;
const HOPELESS_LAG = 1000;

/** Refuses a share of new calls while messages wait too long, so that the rest, and established calls, stay prompt. */
export class LoadGuard {
  private share = 0;
  private owed = 0;
  private second = { ends: -Infinity, calls: 0 };
  private allowance = HARMLESS_RATE;
  private lateSamples = 0;
  private quietSamples = 0;
  private lastShed = -Infinity;
  private timer: Timer | undefined = undefined;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly maxLag: number,
    /** How long messages wait in the sockets before we read them. */
    private readonly queueDelay: () => number,
  ) {}

  get overloaded(): boolean {
    return this.sinceShed < CALM_AFTER;
  }

  get sinceShed(): number {
    return this.clock.monotonic() - this.lastShed;
  }

  /** Asked once for each new call. */
  admits(): boolean {
    const now = this.clock.monotonic();
    if (now >= this.second.ends) this.second = { ends: now + 1000, calls: 0 };
    if (++this.second.calls >= RUSH) {
      this.quietSamples = 0;
      if (!this.timer) this.scheduleSample();
    }
    if (!this.timer) return true;
    if (this.allowance >= 1) {
      this.allowance--;
      return true;
    }
    this.owed += this.share;
    if (this.owed < 1) return true;
    this.owed -= 1;
    this.shed('messages wait longer than limits.lag');
    return false;
  }

  shed(cause: string): void {
    if (!this.overloaded) this.log.warn('overloaded: refusing new calls with 503', { cause });
    this.lastShed = this.clock.monotonic();
  }

  stop(): void {
    this.timer?.cancel();
  }

  private scheduleSample(): void {
    const due = this.clock.monotonic() + SAMPLE_INTERVAL;
    this.timer = this.clock.after(SAMPLE_INTERVAL, () => {
      this.timer = undefined;
      const late = Math.max(0, this.clock.monotonic() - due);
      const lag = Math.max(late, this.queueDelay());
      const earned = (HARMLESS_RATE * (SAMPLE_INTERVAL + late)) / 1000;
      this.allowance = lag < HOPELESS_LAG ? Math.min(HARMLESS_RATE, this.allowance + earned) : 0;
      this.sample(lag);
      if (++this.quietSamples < QUIET_SAMPLES || this.share > 0) this.scheduleSample();
      else this.lateSamples = 0;
    });
  }

  private sample(lag: number): void {
    this.lateSamples = Math.max(0, Math.min(TOLERATED_SAMPLES, this.lateSamples + (lag > this.maxLag ? 1 : -1)));
    if (this.share === 0 && this.lateSamples < TOLERATED_SAMPLES) return;
    // In proportion to the wait. All or nothing would swing, and leave the CPU idle half of the time.
    const wanted = Math.min(1, lag / this.maxLag - RELEASE_AT);
    this.share = Math.max(0, this.share + (wanted - this.share) * SMOOTHING);
  }
}
