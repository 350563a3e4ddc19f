import type { Journal } from '../../base/files/journal.js';
import type { CallMemory, HistoryAnswer, HistoryQuery, PlacedCall } from '../../screen/sources.js';
import { ConcurrentCalls } from './concurrent-calls.js';
import { type Note, OutboundMemory } from './outbound-memory.js';
import { RateCounters } from './rate-counters.js';
import { ReplayMemory } from './replay-memory.js';

export interface StateStatus {
  /** `down` also stands for too slow. */
  redis: 'off' | 'up' | 'down';
  /** Why Redis is down. */
  problem?: string;
  /** Calls judged on this node's own state because Redis did not answer. */
  fallbacks: number;
  replayEntries: number;
  rateEntries: number;
  calledNumbers: number;
  /** Entries forgotten before their time because a memory was full. */
  evictions: number;
}

export interface SharedState extends CallMemory {
  /** The numbers that this node remembers the PBX calling. */
  dialled(now: number): Iterable<Note>;
  status(): StateStatus;
  close(): Promise<void>;
}

/** One node's own state. `new LocalState()` keeps nothing on disk. */
export class LocalState implements SharedState {
  journal: Journal | undefined;
  readonly concurrent = new ConcurrentCalls();
  private readonly replays = new ReplayMemory();
  private readonly rates = new RateCounters();
  /** This run's emergency calls on the monotonic clock, so that setting the clock closes no call-back window. */
  private readonly emergencies = new OutboundMemory();

  constructor(readonly outbound = new OutboundMemory()) {}

  exchange({ at, steadyAt = at, caller, called, marks, rates, dryRun = false }: HistoryQuery): HistoryAnswer {
    let replayed = false;
    // A mark must last while its signature is fresh, and that goes by the wall clock.
    for (const mark of marks) if (this.replays.see(mark, at, dryRun)) replayed = true;
    return {
      replayed,
      counts: this.rates.count(rates, steadyAt, dryRun),
      emergencyCallback: this.awaitsCallback(called, at, steadyAt),
      lastCalledAt: this.outbound.lastCalled(caller, at),
    };
  }

  noteOutbound({ at, steadyAt = at, caller, called, emergency }: PlacedCall): Note | undefined {
    if (emergency) this.emergencies.note('emergency', caller, steadyAt);
    return emergency ? this.outbound.note('emergency', caller, at) : this.outbound.note('called', called, at);
  }

  awaitsCallback(called: string, at: number, steadyAt: number): boolean {
    return this.outbound.awaitsCallback(called, at) || this.emergencies.awaitsCallback(called, steadyAt);
  }

  countConcurrent(keys: readonly string[]): number[] {
    return keys.map((key) => this.concurrent.countOf(key));
  }

  dialled(now: number): Iterable<Note> {
    return this.outbound.notes('called', now);
  }

  status(): StateStatus {
    return {
      redis: 'off',
      fallbacks: 0,
      replayEntries: this.replays.size,
      rateEntries: this.rates.size,
      calledNumbers: this.outbound.calledNumbers,
      evictions: this.replays.evictions + this.rates.evictions + this.outbound.evictions,
    };
  }

  async close(): Promise<void> {
    await this.journal?.close();
  }
}
