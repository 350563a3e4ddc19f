// The last calls of each trunk. What is found in them thus appears soon, and clears as other calls take their place.

import type { Clock } from '../../base/clock.js';
import type { Decision, Outcome } from '../../screen/decision.js';
import { type Disposition, dispositionOf, dispositionOfPbxResult } from '../../screen/outcome.js';
import { formatCallRef, type Scoring } from '../../screen/scoring.js';
import { copyString, fromWire, percentDecode } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';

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

/** What the PBX was asked to ring, as it was sent. */
export function dialled({ decision: { action, uri }, outcome }: Pick<RecentCall, 'decision' | 'outcome'>): string {
  const done = action.type === 'challenge' && outcome.challenge?.result === 'failed' ? action.else : action;
  const sent = () => fromWire(percentDecode(parseUri(uri)?.user ?? '')).replace(/;.*/, '') || 's';
  return (done?.type === 'divert' ? done.to : sent()).slice(0, LONGEST_NUMBER);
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
    const call = { decision, outcome, disposition: dispositionOf(decision.action, outcome), endedAt };
    if (calls.push(call) > WINDOW) calls.shift();
    this.byTrunk.set(decision.trunk, calls);
    this.noteInUse(call);
    this.turnMinutes(endedAt);
    this.thisMinute++;
  }

  /** Takes the PBX's word for the calls that went on without us. */
  followOutcomes({ reputation }: Scoring): void {
    reputation.listeners.push((event) => {
      if (event.type !== 'outcome' || !event.told) return;
      const ref = formatCallRef(event.ref);
      for (const calls of this.byTrunk.values()) {
        const call = calls.find(({ decision, disposition }) => disposition === 'advice' && decision.ref === ref);
        const disposition = call && dispositionOfPbxResult(call.decision.action, event);
        if (!call || !disposition) continue;
        const challenge = event.challenge && { result: event.challenge };
        this.noteInUse(
          Object.assign(call, { disposition, outcome: { ...call.outcome, code: event.code ?? 200, challenge } }),
        );
      }
    });
  }

  get trunks(): Iterable<string> {
    return this.byTrunk.keys();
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

  private noteInUse(call: RecentCall): void {
    const taken = ['answered', 'diverted', 'busy'].includes(call.disposition);
    if (taken && this.inUse.size < MOST_IN_USE) this.inUse.add(copyString(dialled(call)));
  }

  private turnMinutes(now: number): void {
    while (now - this.start >= (this.minute + 1) * MINUTE) {
      this.mean += (this.lastMinute - this.mean) / Math.min(Math.max(this.minute++, 1), USUAL_SPAN);
      [this.lastMinute, this.thisMinute] = [this.thisMinute, 0];
    }
  }
}
