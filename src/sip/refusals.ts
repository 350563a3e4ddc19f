import { BoundedMap } from '../base/bounded-map.js';
import type { Clock } from '../base/clock.js';
import type { Log, LogFields } from '../base/log.js';
import { copyString } from './syntax.js';

const WARNING_INTERVAL = 10_000;
const MOST_REMEMBERED = 256;
const MOST_STRANGERS = 50;
const STRANGER_MEMORY = 15 * 60_000;

/** An address outside every `sources` that has sent requests. */
export interface UnknownSource {
  address: string;
  requests: number;
  calls: number;
  /** The user part of its last call's Request-URI, cut short. */
  called: string | undefined;
}

/** Counts each request and connection that we turn down, and logs them so seldom that a scanner cannot fill the log. */
export class RefusalStats {
  /** By a SIP status code, or by a word for what kept a connection out. */
  readonly counts: Record<string, number> = {};
  private readonly strangers = new Map<string, UnknownSource & { lastAt: number }>();
  private readonly lastWarned = new BoundedMap<string, number>(MOST_REMEMBERED);

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  count(kind: string): void {
    this.counts[kind] = (this.counts[kind] ?? 0) + 1;
  }

  /** Those of the last quarter of an hour, the busiest first. */
  get recentUnknownSources(): UnknownSource[] {
    const since = this.clock.monotonic() - STRANGER_MEMORY;
    for (const { address, lastAt } of this.strangers.values()) if (lastAt < since) this.strangers.delete(address);
    return [...this.strangers.values()].sort((a, b) => b.calls - a.calls || b.requests - a.requests);
  }

  /** `called` is given for an INVITE. */
  countUnknownSource(address: string, called: string | undefined): void {
    const known = this.strangers.get(address);
    // The quietest goes, so that made-up addresses cannot push out a carrier's.
    if (!known && this.strangers.size >= MOST_STRANGERS) {
      this.strangers.delete(this.recentUnknownSources[MOST_STRANGERS - 1]?.address ?? '');
    }
    this.strangers.set(address, {
      address,
      requests: (known?.requests ?? 0) + 1,
      calls: (known?.calls ?? 0) + Number(called !== undefined),
      called: called === undefined ? known?.called : copyString(called.slice(0, 32)),
      lastAt: this.clock.monotonic(),
    });
  }

  /** Logs at most once in 10 s for each `message` and `topic`. Neither may hold a peer's text. */
  warn(message: string, fields: LogFields, topic = ''): void {
    const [key, now] = [message + topic, this.clock.monotonic()];
    if (now - (this.lastWarned.get(key) ?? -Infinity) < WARNING_INTERVAL) return;
    this.lastWarned.set(key, now);
    this.log.warn(message, fields);
  }
}
