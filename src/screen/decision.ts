import type { Parties, Rejection, Verdict } from '../identity/verdict.js';
import type { ChallengeSkipReason } from '../policy/challenge-skip.js';
import type { CallFacts } from '../policy/facts.js';
import type { AnnotateSettings, PolicyAction, RuleTrace } from '../policy/model.js';
import type { Assessment } from '../reputation/call.js';
import type { SipMessage, SipRequest } from '../sip/message.js';
import type { Hop } from '../sip/network.js';
import type { ChallengeOutcome, ChallengeResult, EndedBy, Outcome, PbxCallResult } from './outcome.js';

export type Action = Exclude<PolicyAction, { type: 'reject' }> | { type: 'reject'; rejection: Rejection };

export type { AnnotateSettings, ChallengeOutcome, ChallengeResult, Outcome };

export interface Decision {
  at: number;
  trunk: string;
  callId: string;
  /** The Request-URI. */
  uri: string;
  /** Where the INVITE came from. A query has none. */
  source?: Hop | undefined;
  /** The values of these headers as they came, in wire text. */
  identity: string[];
  diversion: string[];
  parties: Parties;
  verdict: Verdict;
  action: Action;
  /** What the rules ask for, where monitor mode or an emergency call back keeps it from being done. */
  wouldBe: Action | undefined;
  wouldBeRule: string | undefined;
  spared: 'monitor' | 'call-back' | 'missing-file' | undefined;
  /** The name of the rule that decided, or that would have if the call had not been spared. */
  rule: string | undefined;
  /** That rule's place; `file` is relative to the policies folder. */
  ruleAt: { file: string; line: number } | undefined;
  annotate: AnnotateSettings;
  facts: CallFacts;
  /** The score with its reasons. A call that was not screened has none. */
  assessment?: Assessment | undefined;
  /** By which the PBX can say what became of the call. An explanation has none. */
  ref?: string | undefined;
  /** Set where stirgate is to ask for a key: the decision that holds if it turns out that it cannot. */
  unasked?: ((reason: ChallengeSkipReason) => Decision) | undefined;
}

export interface Explanation extends Decision {
  /** The rules that were tried, in order. */
  trace: RuleTrace[];
}

/** What picks a call's rule files. */
export interface PolicyScope {
  trunk: string;
  fromDomain: string;
  toDomain: string;
  /** The call is a call back after an emergency call, which nothing may reject. */
  callBack?: boolean | undefined;
}

export interface MidCallVerdict {
  verdict: Verdict;
  /** Set if `on` rejects this status. */
  rejection: Rejection | undefined;
}

export function challengeOf({ facts }: Decision, outcome?: Outcome): ChallengeOutcome | undefined {
  return facts.unaskable ? { result: 'not-asked', detail: facts.unaskable } : outcome?.challenge;
}

/** Who would ask for a key: stirgate, or the PBX that is asking about the call. */
export type ChallengeProvider = 'stirgate' | 'pbx';

/** Why a call goes before strangers' when there is too much to do. Nothing in it is proven. */
export interface Priority {
  kind: 'call-back' | 'known';
  /** Undefined where it is allowed only by a prefix, within which a forger may pick any number. */
  caller: string | undefined;
}

/** The screen as the B2BUA uses it. */
export interface CallScreen {
  /** Rejects only on a bug. Without an `asker`, no rule that challenges matches. */
  screen(request: SipRequest, trunk: string, asker?: ChallengeProvider): Promise<Decision>;
  /** By the numbers that it shows, and with no wait. */
  priorityOf(request: SipRequest, trunk: string): Priority | undefined;
  /** The decision for a call that could not be screened: it passes as No-TN-Validation. */
  failOpen(request: SipRequest, trunk: string, reason: string, detail: string): Decision;
  /**
   * Verifies a later request or a response that carries RFC 4474 or P-Asserter headers, under the rule files of its
   * call. No rules run. Undefined if the message carries no identity of a scheme that is on.
   */
  inspect(message: SipMessage, call: PolicyScope): Promise<MidCallVerdict | undefined>;
  /** Tells of a call that the PBX placed, for the rules about numbers that we called and the emergency call-back. */
  noteOutbound(request: SipRequest, emergency: boolean): void;
  noteOutboundAnswer(request: SipRequest): void;
}

/** A call that the PBX placed through stirgate. */
export interface OutboundCall {
  at: number;
  trunk: string;
  callId: string;
  caller: string;
  called: string;
  emergency: boolean;
  /** The attestation, `signed`, or why it was not signed; undefined where no signing is set up. */
  signing: string | undefined;
}

/** The call log as the B2BUA uses it. No method throws or waits. */
export interface CallRecorder {
  /** Called once per screened call, when its final response is sent. Returns the record's id. */
  record(decision: Decision, outcome: Outcome): number;
  recordOutbound(call: OutboundCall, outcome: Outcome): number;
  /** Called when an answered call ends, perhaps in a later run of the service. */
  recordEnd(id: number, duration: number, endedBy?: EndedBy): void;
  /** `key` is the call's ref, or its id if it has none. */
  recordTold(call: { at: number; key: string }, told: PbxCallResult): void;
  /** Says of a caller's calls up to `at` that they have turned out honest, or that they have not after all. */
  recordHonest(caller: string, at: number, honest: boolean): void;
}

// What goes before a caller's name, beside a rule's label. The dial plans in deploy/ write the same.
export const VERIFIED_MARK = '[V]';
export const FORGED_MARK = 'Forged?';
