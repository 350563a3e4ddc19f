// Between a call's facts and the model: its score, and what its outcome teaches. Live calls and call records both come here.

import { randomInt } from 'node:crypto';
import { lacksCallerId } from '../identity/parties/parties.js';
import type { CallFacts } from '../policy/facts.js';
import type { Assessment, CallEvent, CallResponse, ReportKind, ScoredCall, VouchingLevel } from '../reputation/call.js';
import { numberOf } from '../reputation/keys.js';
import { measurementOf } from '../reputation/observations.js';
import { KNOWN } from '../reputation/parameters.js';
import type { Reputation } from '../reputation/reputation.js';
import { copyString } from '../sip/syntax.js';
import type { CallRecorder, Decision } from './decision.js';
import {
  type ActionSummary,
  type Disposition,
  dispositionOf,
  dispositionOfPbxResult,
  divertedByRule,
  ENDING_OF,
  type Outcome,
  type PbxCallResult,
  UNWANTED,
} from './outcome.js';

export interface ScoringOptions {
  /** Our numbers that no honest caller has. */
  traps: { has(number: string): boolean };
  /** For how long a passed challenge makes its caller known. */
  remember?: number | undefined;
}

/** Nothing that is learned needs more of a party, and an event must stay small. */
const LONGEST_PARTY = 128;

/** The model keeps a call under a number: a random one above zero if it is live, and a hash below zero for a record. */
export const formatCallRef = (ref: number) => ref.toString(36);
export const parseCallRef = (text: string | null | undefined) =>
  text && /^[0-9a-z]{10}$/.test(text) ? Number.parseInt(text, 36) : undefined;
export const newRef = () => randomInt(2 ** 47, 2 ** 48);

export function vouchingOf({ verstat, attest, replayed }: CallFacts): VouchingLevel {
  if (verstat === 'TN-Validation-Failed') return 'failed';
  // A copied signature says nothing of who is calling now.
  if (verstat === 'No-TN-Validation' || replayed) return 'unsigned';
  return attest ?? 'A';
}

function responseOf(disposition: Disposition): CallResponse {
  if (disposition === 'unknown-number') return 'no-such-number';
  const ending = ENDING_OF[disposition];
  if (ending === 'advice' || ending === 'forwarded') return 'unseen';
  if (ending === 'pbx-refused' || ending === 'interrupted') return 'fault';
  return ending === 'left' ? 'stopped' : ending;
}

export class Scoring {
  constructor(
    readonly reputation: Reputation,
    private readonly options: ScoringOptions,
  ) {}

  /** Changes nothing. `outside` is another service's score for the call, from 0 to 100. */
  score(call: CallFacts, outside?: number): { facts: CallFacts; assessment: Assessment } {
    const assessment = this.reputation.assess(this.callOf(call), outside);
    const { score, known, reports, reportedByCalled, surge } = assessment;
    return { facts: { ...call, score, known, reports, reportedByCalled, surge }, assessment };
  }

  noteArrival(assessment: Assessment, ref = newRef()): number {
    this.reputation.learn({ type: 'arrival', ref, call: assessment.call }, assessment);
    return ref;
  }

  /** At the final response. */
  noteOutcome(ref: number, action: ActionSummary, outcome: Outcome): void {
    const { result, detail } = outcome.challenge ?? {};
    // With no audio at all, a closed firewall is as likely as a robot.
    const challenge = result === 'passed' || (result === 'failed' && detail !== 'no-audio') ? result : undefined;
    let response = action.type === 'reject' ? 'stopped' : responseOf(dispositionOf(action, outcome));
    // How a diverted call ends says more of the place that it was sent to than of its caller.
    if (divertedByRule(action, result) && response !== 'fault') response = 'diverted';
    const { remember } = this.options;
    this.reputation.learn({ type: 'outcome', ref, told: false, response, challenge, remember });
    if (outcome.code === UNWANTED && outcome.result === 'failed') this.report(ref, 'spam');
  }

  noteEnd(ref: number, duration: number): void {
    this.reputation.learn({ type: 'outcome', ref, told: false, duration });
  }

  /** The PBX's word, at any time. */
  tell(ref: number, { answeredBy, talk, duration, code, challenge }: PbxCallResult): void {
    const told = { answeredBy: answeredBy ?? (talk ? 'person' : undefined), talk, duration, code, challenge };
    const disposition = dispositionOfPbxResult({ type: 'annotate' }, told);
    const response = disposition && responseOf(disposition);
    this.reputation.learn({ type: 'outcome', ref, told: true, response, ...told, remember: this.options.remember });
  }

  /** A call that is still held. `told` is all that is known of it, once the PBX has spoken. */
  recall(
    ref: number,
  ): { at: number; caller: string; told: PbxCallResult | undefined; report: ReportKind | undefined } | undefined {
    const call = this.reputation.memory.observations.table.get(ref);
    if (!call) return undefined;
    const report = call.report === 0 ? undefined : call.report > 0 ? 'spam' : 'wanted';
    return {
      at: Math.floor(call.at),
      caller: numberOf(call.caller),
      told: call.told ? measurementOf(call) : undefined,
      report,
    };
  }

  /** By the called number, as the call ends, unless `by` and `at` say otherwise. */
  report(ref: number, as: ReportKind, at?: number, by?: string): void {
    const call = this.reputation.memory.observations.table.get(ref);
    if (call) this.reputation.learn({ type: 'report', ref, as, by, at: at ?? call.at + call.duration });
  }

  noteOutbound(at: number, called: string, answered: boolean): void {
    this.reputation.learn({ type: 'dialled', at, called: kept(called), answered });
  }

  private callOf(call: CallFacts): ScoredCall {
    const { traps } = this.options;
    const vouching = vouchingOf(call);
    return {
      at: call.at,
      trunk: call.trunk,
      caller: lacksCallerId(call) ? '' : kept(call.caller),
      called: kept(call.called),
      vouching,
      signer: vouching === 'unsigned' ? undefined : call.spc?.toUpperCase(),
      ownNumber: call.ownNumber,
      trap: traps.has(call.called) || (call.addressed !== undefined && traps.has(call.addressed)),
    };
  }
}

/** Shorter strings are copies already; longer ones may be slices that hold on to a whole message. */
const kept = (party: string) => (party.length < 13 ? party : copyString(party.slice(0, LONGEST_PARTY)));

// The call log and the score hear of each outcome together.
/** At the final response. Returns the call's id in the log. */
export function recordCall(recorder: CallRecorder, scoring: Scoring, decision: Decision, outcome: Outcome): number {
  const id = recorder.record(decision, outcome);
  const ref = parseCallRef(decision.ref);
  if (ref === undefined) return id;
  scoring.noteOutcome(ref, decision.action, outcome);
  // A PBX may tell of a call before it sends its refusal.
  passOn(recorder, scoring, ref);
  return id;
}

/** From now on the log gets what is told of its calls afterwards, to this node or another. */
export function recordLaterNews(recorder: CallRecorder, scoring: Scoring): void {
  scoring.reputation.listeners.push((event) => {
    if (event.type === 'outcome' && event.told && event.ref > 0) passOn(recorder, scoring, event.ref);
    const news = honestyIn(event, scoring);
    if (news?.caller) recorder.recordHonest(news.caller, news.at, news.honest);
  });
}

/** A caller has turned out honest once someone has talked with it, or has marked it as not spam. */
function honestyIn(event: CallEvent, scoring: Scoring) {
  if (event.type === 'dialled')
    return event.answered ? { caller: event.called, at: event.at, honest: true } : undefined;
  if (event.type === 'report') {
    const caller = event.number ?? scoring.recall(event.ref ?? 0)?.caller;
    return { caller, at: event.at, honest: event.as === 'wanted' };
  }
  if (event.type !== 'outcome') return undefined;
  const mayBeTalk = event.answeredBy === 'person' || (event.talk ?? event.duration ?? 0) >= KNOWN.talk;
  const call = mayBeTalk ? scoring.recall(event.ref) : undefined;
  if (!call?.caller || call.report === 'spam') return undefined;
  // What counts as a talk is for the model to say.
  const { talkedAt } = scoring.reputation.about(call.caller, call.at);
  return (talkedAt ?? 0) >= call.at ? { caller: call.caller, at: call.at, honest: true } : undefined;
}

function passOn(recorder: CallRecorder, scoring: Scoring, ref: number): void {
  const call = scoring.reputation.memory.observations.table.cell(ref, 'told') ? scoring.recall(ref) : undefined;
  if (call?.told) recorder.recordTold({ at: call.at, key: formatCallRef(ref) }, call.told);
}
