// The last calls of each trunk. What is found in them thus appears soon, and clears as other calls take their place.

import type { Clock } from '../../base/clock.js';
import type { Decision, Outcome } from '../../screen/decision.js';
import { type Disposition, dispositionOf } from '../../screen/outcome.js';
import { detach } from '../../sip/syntax.js';

export const WINDOW = 20;
const LONGEST_KEPT = 86_400_000;
const MINUTE = 60_000;
/** The usual rate is a mean over about this many minutes, and is not known before the first ten. */
const USUAL_SPAN = 60;
const LEAST_HISTORY = 10;
const MOST_IN_USE = 10_000;
const LONGEST_NUMBER = 40;

export interface RecentCall {
  decision: Decision;
  outcome: Outcome;
  disposition: Disposition;
  /** Monotonic. */
  endedAt: number;
}

/** What the PBX was asked to ring. */
export function dialled({ decision: { action, parties }, outcome }: Pick<RecentCall, 'decision' | 'outcome'>): string {
  const done = action.type === 'challenge' && outcome.challenge?.result === 'failed' ? action.else : action;
  return (done?.type === 'divert' ? done.to : parties.called).slice(0, LONGEST_NUMBER);
}

export class RecentCalls {
  /** The numbers at which the PBX has answered or been busy in this run. */
  readonly inUse = new Set<string>();
  private readonly byTrunk = new Map<string, RecentCall[]>();
  private readonly start: number;
  private minute = 0;
  private thisMinute = 0;
  private lastMinute = 0;
  private mean = 0;

  constructor(private readonly clock: Clock) {
    this.start = clock.monotonic();
  }

  add(decision: Decision, outcome: Outcome): void {
    const endedAt = this.clock.monotonic();
    const calls = this.byTrunk.get(decision.trunk) ?? [];
    const disposition = dispositionOf(decision.action, outcome);
    if (calls.push({ decision, outcome, disposition, endedAt }) > WINDOW) calls.shift();
    this.byTrunk.set(decision.trunk, calls);
    const taken = ['answered', 'diverted', 'busy'].includes(disposition);
    if (taken && this.inUse.size < MOST_IN_USE) this.inUse.add(detach(dialled({ decision, outcome })));
    this.turnMinutes(endedAt);
    this.thisMinute++;
  }

  /** Oldest first. */
  of(trunk: string): RecentCall[] {
    const since = this.clock.monotonic() - LONGEST_KEPT;
    return (this.byTrunk.get(trunk) ?? []).filter(({ endedAt }) => endedAt > since);
  }

  /** Calls a minute, on all trunks. */
  rate(): { now: number; usual: number | undefined } {
    this.turnMinutes(this.clock.monotonic());
    return {
      now: Math.max(this.thisMinute, this.lastMinute),
      usual: this.minute < LEAST_HISTORY ? undefined : this.mean,
    };
  }

  private turnMinutes(now: number): void {
    while (now - this.start >= (this.minute + 1) * MINUTE) {
      this.mean += (this.lastMinute - this.mean) / Math.min(Math.max(this.minute++, 1), USUAL_SPAN);
      [this.lastMinute, this.thisMinute] = [this.thisMinute, 0];
    }
  }
}
