// Tells the count of calls in progress what becomes of them.
import type { CallObserver } from '../../b2bua/calls/observer.js';
import type { CallInfo } from '../../b2bua/dialogs/call-info.js';
import type { Clock } from '../../base/clock.js';
import { concurrencyKeys, LONGEST_UNHEARD } from '../../policy/concurrency.js';
import type { Reputation } from '../../reputation/reputation.js';
import { parseCallRef } from '../../screen/scoring.js';
import type { CallsInProgress } from '../../screen/sources.js';

/** After so many queries without one outcome, this PBX is taken not to tell them as its calls end. */
const MOST_UNTOLD = 5;

export function countingEnds(
  concurrent: CallsInProgress,
  reputation: Reputation,
  clock: Clock,
  observer: CallObserver,
): CallObserver {
  const untold = { calls: 0, since: 0 };
  /** Without outcomes every query would count for ten minutes, and idle lines would seem full. */
  function expectsOutcome(): boolean {
    if (untold.calls++ === 0) untold.since = clock.monotonic();
    return untold.calls <= MOST_UNTOLD || clock.monotonic() - untold.since < LONGEST_UNHEARD;
  }

  // The PBX may have told another node. A pass alone is no end, and we see for ourselves the end of a call that we hold.
  reputation.listeners.push((event) => {
    if (event.type !== 'outcome' || !event.told || concurrent.isHeld(event.ref)) return;
    if (clock.now() - reputation.memory.observations.table.cell(event.ref, 'at') < LONGEST_UNHEARD) untold.calls = 0;
    const { challenge, answeredBy, talk, duration, code } = event;
    if (challenge !== 'passed' || (answeredBy ?? talk ?? duration ?? code) !== undefined) concurrent.end(event.ref);
  });
  return {
    ...observer,
    inbound(decision, outcome, delay) {
      const ref = parseCallRef(decision.ref) ?? 0;
      const goesOn = ['queried', 'redirected'].includes(outcome.result) && decision.action.type !== 'reject';
      if (outcome.result === 'answered') concurrent.hold(ref);
      else if (!goesOn || !expectsOutcome()) concurrent.end(ref);
      return observer.inbound(decision, outcome, delay);
    },
    ended(call, duration, by) {
      concurrent.end(parseCallRef(call.ref) ?? 0);
      observer.ended(call, duration, by);
    },
  };
}

/** For the calls that were answered before a restart. They may have ended meanwhile, so they are not held. */
export function countStanding(concurrent: CallsInProgress, calls: CallInfo[], now: number): void {
  for (const { ref: text, trunk, arrival } of calls) {
    const ref = parseCallRef(text);
    if (!ref || !arrival) continue;
    const {
      called,
      numbers: [caller = ''],
    } = arrival;
    concurrent.add(ref, concurrencyKeys({ trunk, called, caller, anonymous: false }), now + LONGEST_UNHEARD);
  }
}
