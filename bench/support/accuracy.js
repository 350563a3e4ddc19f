// How well a score tells simulated spam from honest calls, after two weeks of learning.
import { DAY, START, simulateTraffic, viewOf } from './traffic.js';

export const VIEWS = ['told', 'untold', 'redirect'];
const LEARNING = 14;
const DAYS = 28;

/** A simulated call as the readers of call records give it. */
export function pastCallOf(call) {
  const { status, attest, result, code, caller } = call;
  const passed = attest === 'A' ? 'TN-Validation-Passed' : `TN-Validation-Passed-${attest}`;
  const verstat = attest ? passed : status === 'invalid' ? 'TN-Validation-Failed' : 'No-TN-Validation';
  return { ...call, callerName: '', anonymous: !caller.startsWith('+'), verstat, outcome: { result, code } };
}

const share = (part, whole) => (whole > 0 ? (100 * part) / whole : 0);

/**
 * Percentages over all the seeds. `newFilter()` gives a function that scores one past call and learns from it.
 * A call is asked if it is over 40 and not known.
 */
export function accuracyOf(newFilter, site, view, seeds, traffic = simulateTraffic) {
  const [spam, honest, waiters] = [0, 1, 2].map(() => ({ calls: 0, over: 0, asked: 0, known: 0 }));
  for (const seed of seeds) {
    const judge = newFilter();
    for (const call of traffic(site, seed, DAYS)) {
      const seen = viewOf(call, view);
      const judged = seen && judge(pastCallOf(seen));
      if (!judged || call.at < START + LEARNING * DAY) continue;
      for (const counts of call.spam ? (call.kind === 'waiter' ? [spam, waiters] : [spam]) : [honest]) {
        counts.calls++;
        counts.over += judged.score > 70;
        counts.asked += judged.score > 40 && !judged.known;
        counts.known += judged.known;
      }
    }
  }
  return {
    spamOver: share(spam.over, spam.calls),
    spamAsked: share(spam.asked, spam.calls),
    honestOver: share(honest.over, honest.calls),
    honestAsked: share(honest.asked, honest.calls),
    honestKnown: share(honest.known, honest.calls),
    waitersKnown: share(waiters.known, waiters.calls),
  };
}
