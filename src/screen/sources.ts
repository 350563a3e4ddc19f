// What the screen asks of a store.
import type { ReplayMark } from '../identity/verdict.js';

/** One counter: the calls that named this `key` and this `within` during the last `within` milliseconds. */
export interface RateQuery {
  /** Such as `caller:+12025550100`. */
  key: string;
  within: number;
}

/** All that one screened call asks of the state. Times are milliseconds. */
export interface HistoryQuery {
  at: number;
  /** The same moment on the monotonic clock, where there is one. */
  steadyAt?: number | undefined;
  /** In the form of `Parties`. */
  caller: string;
  called: string;
  /** Of valid signatures only. */
  marks: readonly ReplayMark[];
  /** The counters that this call adds to. One that is named twice is added to once. */
  rates: readonly RateQuery[];
  /** Gives the same answer and remembers nothing, for an explanation. */
  dryRun?: boolean | undefined;
}

export interface HistoryAnswer {
  /** One of the marks is known under another holder. */
  replayed: boolean;
  /** For each of the query's `rates`, the calls in its window, this one included. */
  counts: number[];
  /** `called` placed an emergency call within the last 30 minutes. */
  emergencyCallback: boolean;
  /** When the PBX last called `caller`. */
  lastCalledAt: number | undefined;
}

/** A call that the PBX placed. */
export interface PlacedCall {
  at: number;
  steadyAt?: number | undefined;
  caller: string;
  called: string;
  emergency: boolean;
}

/** The inbound calls that this node has let in, and that have not ended. Times are monotonic. */
export interface CallsInProgress {
  add(ref: number, keys: readonly string[], until: number): void;
  /** Its end will be seen, so it counts until then. */
  hold(ref: number): void;
  isHeld(ref: number): boolean;
  end(ref: number): void;
  expire(now: number): void;
}

/** What calls leave behind for later calls. */
export interface CallMemory {
  /** Called once per screened call. It never throws or rejects, and answers at once unless Redis is asked. */
  exchange(query: HistoryQuery): HistoryAnswer | Promise<HistoryAnswer>;
  noteOutbound(call: PlacedCall): void;
  /** By this node's own memory: `called` placed an emergency call within the last 30 minutes. */
  awaitsCallback(called: string, at: number, steadyAt: number): boolean;
  readonly concurrent: CallsInProgress;
  /** The calls in progress under each key, on all nodes. It never rejects. */
  countConcurrent(keys: readonly string[]): number[] | Promise<number[]>;
}

/** Another service's opinion of callers. */
export interface OutsideScores {
  /** From 0 to 100, or undefined if there is none in time. It never rejects. A dry run asks nobody. */
  scoreOf(caller: string, dryRun: boolean): number | undefined | Promise<number | undefined>;
}

export interface LookupStatus {
  /** Calls since the start. `skipped`: the service was not asked, as it is down or has too many requests open. */
  counts: Record<'scored' | 'unknown' | 'cached' | 'timeout' | 'failed' | 'skipped', number>;
  /** Set while the service is taken to be down. It never holds the URL. */
  problem: string | undefined;
}
