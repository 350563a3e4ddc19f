// Puts past calls through the score and the rules, as live calls go, with the verdict taken from the record.

import { lacksCallerId } from '../identity/parties/parties.js';
import type { Attestation, Status, Verstat } from '../identity/verdict.js';
import { concurrencyKeys, concurrencyOf } from '../policy/concurrency.js';
import { evaluate, rateQueries } from '../policy/evaluate.js';
import { type CallFacts, UNSCORED } from '../policy/facts.js';
import type { Policies, Ruling } from '../policy/model.js';
import { ruleScopeOf } from '../policy/scope.js';
import type { AnsweredBy, Assessment, ReportKind } from '../reputation/call.js';
import type { Action, Outcome } from './decision.js';
import type { PbxCallResult } from './outcome.js';
import { type Scoring, vouchingOf } from './scoring.js';
import type { CallsInProgress, HistoryAnswer, HistoryQuery, PlacedCall } from './sources.js';

/** One call of a PBX's call records, as plain JSON. Parties are in the form of `Parties`; times are milliseconds. */
export interface PastCall {
  /** The first data row of a file is 1. */
  row: number;
  /** Tells files apart, and stays the same as one grows. Version 1 of `learned.jsonl` notes its progress under it. */
  file: number;
  at: number;
  direction: 'inbound' | 'outbound';
  caller: string;
  callerName: string;
  called: string;
  anonymous: boolean;
  trunk?: string | undefined;
  status?: Status | undefined;
  reason?: string | undefined;
  verstat?: Verstat | undefined;
  attest?: Attestation | undefined;
  spc?: string | undefined;
  /** What stirgate did at the time, if it was there. */
  action?: Action['type'] | undefined;
  outcome: Outcome;
  duration?: number | undefined;
  answeredBy?: AnsweredBy | undefined;
  talk?: number | undefined;
  report?: ReportKind | undefined;
  /** The same call as stirgate saw it, where it did. `key` is its ref, or its id in the call log. */
  screened?: { at: number; key: string } | undefined;
}

export interface PastCallParts {
  scoring: Scoring;
  policies: Policies;
  /** Its own, so that live rates are left alone. */
  state: {
    exchange(query: HistoryQuery): HistoryAnswer;
    noteOutbound(call: PlacedCall): unknown;
    concurrent: CallsInProgress;
    countConcurrent(keys: readonly string[]): number[];
  };
  /** For a record that names none. */
  trunk: string;
  isOurs(number: string): boolean;
}

/** Takes calls in order of time. An inbound one is judged first, and then its outcome is learned under `ref`. */
export function judgePastCall(
  parts: PastCallParts,
  call: PastCall,
  ref: number,
): { assessment: Assessment; ruling: Ruling } | undefined {
  const { scoring, policies, state } = parts;
  const { at, caller, called, outcome, report } = call;
  if (call.direction === 'outbound') {
    state.noteOutbound({ at, caller, called, emergency: false });
    // A row that says nothing of an answer is taken at its best.
    const answered = outcome.result === 'answered' || (outcome.result === 'queried' && call.talk !== 0);
    scoring.noteOutbound(at, called, answered);
    return undefined;
  }
  const found = factsOfRecord(parts, call);
  const history = state.exchange({ at, caller, called, marks: [], rates: rateQueries(policies, found) });
  found.weCalledAt = history.lastCalledAt;
  if (ruleScopeOf(policies, found).countsConcurrent) {
    const keys = concurrencyKeys(found);
    state.concurrent.expire(at);
    state.concurrent.add(ref, keys, at + (call.duration ?? call.talk ?? 0));
    found.concurrent = concurrencyOf(state.countConcurrent(keys));
  }
  const { facts, assessment } = scoring.score(found);
  const ruling = evaluate(policies, facts, history.counts);

  const rejected = ruling.action.type === 'reject';
  if (rejected) state.concurrent.end(ref);
  scoring.noteArrival(assessment, ref);
  const type = rejected ? 'reject' : (call.action ?? 'annotate');
  // Where a row tells its end, that is the PBX's word, which a later export can mend.
  if (type !== 'annotate' || outcome.challenge || outcome.result !== 'answered')
    scoring.noteOutcome(ref, { type }, outcome);
  if (type !== 'reject') scoring.tell(ref, pbxResultOf(call));
  // Nobody would have heard a rejected call, but somebody may have missed it.
  if (report === 'wanted' || (report && !rejected)) scoring.report(ref, report);
  return { assessment, ruling };
}

/** For a call that was learned as it happened: what it added can no longer be taken back, but a talk still counts. */
export function learnTalkOf(parts: PastCallParts, call: PastCall): void {
  const { at, caller: number, answeredBy, talk = call.duration } = call;
  if (answeredBy !== 'person' || !talk || call.report === 'spam' || lacksCallerId(call)) return;
  parts.scoring.reputation.learn({
    type: 'talked',
    at,
    number,
    vouching: vouchingOf(factsOfRecord(parts, call)),
    talk,
  });
}

export function pbxResultOf({ outcome: { result, code }, duration, answeredBy, talk }: PastCall): PbxCallResult {
  const said = { answered: 200, cancelled: 487, failed: code || 480 }[result as string];
  return { code: said, duration, answeredBy, talk };
}

function factsOfRecord({ trunk, isOurs }: PastCallParts, call: PastCall): CallFacts {
  const {
    at,
    caller,
    callerName,
    called,
    anonymous,
    reason,
    status = 'no-identity',
    verstat = 'No-TN-Validation',
  } = call;
  return {
    at,
    trunk: call.trunk ?? trunk,
    caller,
    otherCallers: undefined,
    callerName,
    ownNumber: isOurs(caller),
    called,
    addressed: undefined,
    anonymous,
    fromDomain: '',
    toDomain: '',
    headers: undefined,
    status,
    reason,
    verstat,
    attest: call.attest,
    spc: call.spc,
    provenDomain: undefined,
    asserter: undefined,
    verifiedName: undefined,
    diverted: false,
    retargeted: false,
    replayed: false,
    weCalledAt: undefined,
    callBack: false,
    ...UNSCORED,
  };
}
