// The call log and the score hear of each outcome together.
import type { CallRecorder, Decision, Outcome } from './decision.js';
import { formatRef, parseRef, type Scoring } from './scoring.js';

/** At the final response. Returns the call's id in the log. */
export function recordCall(recorder: CallRecorder, scoring: Scoring, decision: Decision, outcome: Outcome): number {
  const id = recorder.record(decision, outcome);
  const ref = parseRef(decision.ref);
  if (ref === undefined) return id;
  scoring.noteOutcome(ref, decision.action, outcome);
  // A PBX may tell of a call before it sends its refusal.
  passOn(recorder, scoring, ref);
  return id;
}

/** From now on the log gets what the PBX tells, to this node or another. */
export function recordPbxReports(recorder: CallRecorder, scoring: Scoring): void {
  scoring.reputation.listeners.push((event) => {
    if (event.type === 'outcome' && event.told && event.ref > 0) passOn(recorder, scoring, event.ref);
  });
}

function passOn(recorder: CallRecorder, scoring: Scoring, ref: number): void {
  const call = scoring.recall(ref);
  if (call?.told) recorder.recordTold({ at: call.at, key: formatRef(ref) }, call.told);
}
