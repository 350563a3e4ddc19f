// Tells the count of calls in progress what becomes of them.
import type { CallObserver } from '../../b2bua/calls/observer.js';
import type { CallInfo } from '../../b2bua/dialogs/call-info.js';
import { concurrencyKeys } from '../../policy/concurrency.js';
import type { Reputation } from '../../reputation/reputation.js';
import { parseCallRef } from '../../screen/scoring.js';
import type { CallsInProgress } from '../../screen/sources.js';

export function countingEnds(
  concurrent: CallsInProgress,
  reputation: Reputation,
  observer: CallObserver,
): CallObserver {
  // The PBX may have told another node. A pass alone is no end, and we see for ourselves the end of a call that we hold.
  reputation.listeners.push((event) => {
    if (event.type !== 'outcome' || !event.told || concurrent.isHeld(event.ref)) return;
    const { challenge, answeredBy, talk, duration, code } = event;
    if (challenge !== 'passed' || (answeredBy ?? talk ?? duration ?? code) !== undefined) concurrent.end(event.ref);
  });
  return {
    ...observer,
    inbound(decision, outcome, delay) {
      const ref = parseCallRef(decision.ref) ?? 0;
      if (outcome.result === 'answered') concurrent.hold(ref);
      else if (outcome.result !== 'queried' && outcome.result !== 'redirected') concurrent.end(ref);
      return observer.inbound(decision, outcome, delay);
    },
    ended(call, duration, by) {
      concurrent.end(parseCallRef(call.ref) ?? 0);
      observer.ended(call, duration, by);
    },
  };
}

/** For the calls that were answered before a restart. */
export function countStanding(concurrent: CallsInProgress, calls: CallInfo[]): void {
  for (const { ref: text, trunk, arrival } of calls) {
    const ref = parseCallRef(text);
    if (!ref || !arrival) continue;
    const {
      called,
      numbers: [caller = ''],
    } = arrival;
    concurrent.add(ref, concurrencyKeys({ trunk, called, caller, anonymous: false }), Infinity);
  }
}
