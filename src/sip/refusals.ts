import type { Clock } from '../base/clock.js';
import type { Log, LogFields } from '../base/log.js';

const WARNING_INTERVAL = 10_000;
const MOST_REMEMBERED = 256;

/** Counts each request and connection that we turn down, and logs them so seldom that a scanner cannot fill the log. */
export class Refusals {
  /** By a SIP status code, or by a word for what kept a connection out. */
  readonly counts: Record<string, number> = {};
  private readonly lastWarned = new Map<string, number>();

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  count(kind: string): void {
    this.counts[kind] = (this.counts[kind] ?? 0) + 1;
  }

  /** Lines that share `message` and `topic` stand for each other. Both are our own text. */
  warn(message: string, fields: LogFields, topic = ''): void {
    const [key, now] = [message + topic, this.clock.monotonic()];
    if (now - (this.lastWarned.get(key) ?? -Infinity) < WARNING_INTERVAL) return;
    if (this.lastWarned.size >= MOST_REMEMBERED) this.lastWarned.clear();
    this.lastWarned.set(key, now);
    this.log.warn(message, fields);
  }
}
