import type { CallObserver } from '../../b2bua/calls/observer.js';
import type { Log } from '../../base/log.js';
import { type CallRecorder, challengeOf, type Decision, type Outcome } from '../../screen/decision.js';
import { parseCallRef, recordCall, type Scoring } from '../../screen/scoring.js';
import type { CallReports } from './reports.js';

/** Gives each call its one log line, its record and its place in the metrics, and has the filter learn from it. */
export function callObserver(
  log: Log,
  recorder: CallRecorder,
  { scoring, reports }: { scoring: Scoring; reports: CallReports },
  measure: (decision: Decision, delay: number, outcome: Outcome) => void,
): CallObserver {
  return {
    inbound(decision, outcome, delay) {
      const { parties, verdict, action, assessment } = decision;
      const id = recordCall(recorder, scoring, decision, outcome);
      measure(decision, delay, outcome);
      const challenge = challengeOf(decision, outcome);
      log.info('call', {
        caller: parties.caller,
        called: parties.called,
        status: verdict.status,
        attest: verdict.attest,
        scheme: verdict.scheme === 'passport' ? undefined : verdict.scheme,
        spc: verdict.spc,
        retargeted: verdict.retargeted || undefined,
        reason: verdict.reason,
        score: assessment?.score,
        action: action.type,
        wouldBe: decision.wouldBe?.type,
        rule: decision.rule,
        challenge: challenge?.result,
        challengeDetail: challenge?.detail,
        outcome: outcome.result,
        code: outcome.code,
        trunk: decision.trunk,
        callId: decision.callId,
        delayMs: Math.round(delay * 10) / 10,
        detail: verdict.reason && verdict.detail,
        id,
      });
      return id;
    },
    outbound(call, outcome) {
      const { caller, called, trunk, callId, emergency, signing } = call;
      const id = recorder.recordOutbound(call, outcome);
      const fields = { caller, called, signing, outcome: outcome.result, code: outcome.code, trunk, callId, id };
      if (emergency) log.warn('outbound emergency call', fields);
      else log.info('outbound call', fields);
      return id;
    },
    ended({ recordId, ref: text, sighting, unwanted }, duration, by) {
      if (recordId !== undefined) recorder.recordEnd(recordId, duration, by);
      const ref = sighting ? scoring.noteArrival(scoring.reputation.assess(sighting)) : parseCallRef(text);
      if (ref === undefined) return;
      if (sighting) scoring.noteOutcome(ref, { type: 'annotate' }, { result: 'answered', code: 200 });
      scoring.noteEnd(ref, duration);
      if (unwanted) scoring.report(ref, 'spam');
    },
    report: (report) => reports.byCode(report),
  };
}
