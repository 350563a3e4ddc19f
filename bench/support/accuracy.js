// How well a score tells simulated spam from honest calls, after two weeks of learning.
import { DAY, START, simulateTraffic, viewOf } from './traffic.js';

/** `nightly` is untold by day, and told at midnight. */
export const VIEWS = ['told', 'nightly', 'untold', 'redirect'];
const LEARNING = 14;
const DAYS = 28;

/** A simulated call as the readers of call records give it. */
export function pastCallOf(call) {
  const { at, direction, caller, called, status, attest, spc, result, code, duration, answeredBy, talk, report } = call;
  const passed = attest === 'A' ? 'TN-Validation-Passed' : `TN-Validation-Passed-${attest}`;
  const verstat = attest ? passed : status === 'invalid' ? 'TN-Validation-Failed' : 'No-TN-Validation';
  const [anonymous, outcome] = [!caller.startsWith('+'), { result, code }];
  return {
    at,
    direction,
    caller,
    callerName: '',
    called,
    anonymous,
    status,
    verstat,
    attest,
    spc,
    outcome,
    duration,
    answeredBy,
    talk,
    report,
  };
}

const share = (part, whole) => (whole > 0 ? (100 * part) / whole : 0);

/**
 * Percentages over all the seeds. `judge` is `judgePastCall`, and `newParts()` gives it an empty memory.
 * A call is asked if it is over 40 and not known.
 */
export function accuracyOf({ judge, newParts }, site, view, seeds) {
  const [spam, honest, waiters] = [0, 1, 2].map(() => ({ calls: 0, over: 0, asked: 0, known: 0 }));
  for (const seed of seeds) {
    const parts = newParts();
    const calls = simulateTraffic(site, seed, DAYS);
    let told = 0;
    for (const [place, call] of calls.entries()) {
      while (view === 'nightly' && Math.floor(calls[told].at / DAY) < Math.floor(call.at / DAY)) {
        const { answeredBy, talk } = calls[told++];
        if (answeredBy) parts.scoring.tell(told, { answeredBy, talk });
      }
      const seen = viewOf(call, view === 'nightly' ? 'untold' : view);
      const judged = seen && judge(parts, pastCallOf(seen), place + 1)?.assessment;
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
    waitersKnown: share(waiters.known, waiters.calls),
  };
}

/** Honest calls that are recordings, and so press no key. */
const RECORDED = ['reminder', 'notice'];

/**
 * What a rule that challenges does, in percent. `asks` is given a call's assessment. All spam is taken to be recorded,
 * and every person to pass. A caller who fails is diverted, and so teaches the score nothing more.
 */
export function challengesOf({ judge, newParts }, site, view, seeds, asks) {
  const [spam, people, recorded] = [0, 1, 2].map(() => ({ calls: 0, asked: 0 }));
  for (const seed of seeds) {
    const parts = newParts();
    const { scoring } = parts;
    const score = scoring.score.bind(scoring);
    for (const [place, call] of simulateTraffic(site, seed, DAYS).entries()) {
      const seen = viewOf(call, view);
      if (!seen) continue;
      // Nobody reports a call that was stopped. Leaving all reports out errs on the low side.
      const past = { ...pastCallOf(seen), report: undefined };
      const counts = call.spam ? spam : RECORDED.includes(call.kind) ? recorded : people;
      // The outcome is read after the score is made, so the question can still change it.
      scoring.score = (facts) => {
        const scored = score(facts);
        const asked = asks(scored.assessment);
        if (asked && counts === people) past.outcome.challenge = { result: 'passed' };
        else if (asked) {
          Object.assign(past.outcome, {
            result: 'rejected',
            code: 200,
            challenge: { result: 'failed', detail: 'no-key' },
          });
          Object.assign(past, { duration: undefined, answeredBy: undefined, talk: undefined });
        }
        if (call.at >= START + LEARNING * DAY)
          Object.assign(counts, { calls: counts.calls + 1, asked: counts.asked + asked });
        return scored;
      };
      judge(parts, past, place + 1);
    }
  }
  return [spam, people, recorded].map(({ asked, calls }) => share(asked, calls));
}
