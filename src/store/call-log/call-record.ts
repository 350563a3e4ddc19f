// What the call log keeps and how it is asked. Times are milliseconds; what a call lacks is null, as in its JSON.

import type { Attestation, Check, Status, TokenResult, VerdictSource, Verstat } from '../../identity/verdict.js';
import type { CallFacts } from '../../policy/facts.js';
import { SEVERITY } from '../../policy/model.js';
import type { ScoreReason } from '../../reputation/call.js';
import type { Action, CallRecorder, ChallengeOutcome, Decision, Outcome } from '../../screen/decision.js';
import type { AnsweredBy, CallOutcome, Ending } from '../../screen/outcome.js';
import type { Transport } from '../../sip/network.js';
import type { Trace } from '../../sip/trace/traces.js';

export type ActionName = Action['type'];
export const ACTION_NAMES = Object.keys(SEVERITY) as ActionName[];
export const RESULTS: Outcome['result'][] = ['answered', 'rejected', 'redirected', 'cancelled', 'failed', 'queried'];
export const CHALLENGE_RESULTS = [
  'passed',
  'failed',
  'fax',
  'hung-up',
  'stopped',
  'not-asked',
] as const satisfies ChallengeOutcome['result'][];

/** A call as lists show it. */
export interface CallSummary extends CallOutcome {
  /** Rises in the order in which calls got their final response, with gaps. */
  id: number;
  at: number;
  trunk: string;
  callId: string;
  caller: string;
  callerName: string;
  called: string;
  status: Status;
  reason: string | null;
  scheme: VerdictSource | null;
  verstat: Verstat;
  attest: Attestation | null;
  /** Of a verified call only. */
  spc: string | null;
  action: ActionName;
  /** The code of a reject, the text of a label, the target of a divert, or a challenge's `else`. */
  actionDetail: string | null;
  /** What the rules asked for, where monitor mode or an emergency call-back kept it from being done. */
  wouldBe: ActionName | null;
  wouldBeDetail: string | null;
  rule: string | null;
  result: Outcome['result'];
  /** The final response that the caller got; for a challenged call that was dialled onward, the PBX's. */
  code: number;
  /** Of an answered call, once it has ended. */
  duration: number | null;
  /** How a challenge went. `not-asked` says that a rule would have challenged, so that a later one decided. */
  challenge: ChallengeOutcome['result'] | null;
  challengeDetail: NonNullable<ChallengeOutcome['detail']> | null;
  /** From 0 to 100. */
  score: number | null;
  ref: string | null;
  /** As the PBX has told it: who answered, and the time with a person. */
  answeredBy: AnsweredBy | null;
  talk: number | null;
}

/** Its other fields of a summary are null. `reason` is why stirgate itself failed it, and `attest` what stirgate signed. */
export type OutboundSummary = { direction: 'outbound' } & Pick<
  CallSummary,
  'id' | 'at' | 'trunk' | 'callId' | 'caller' | 'called' | 'attest' | 'result' | 'code' | 'reason' | 'duration'
>;

export type OutcomeFields = Pick<CallSummary, 'action' | 'actionDetail' | 'wouldBe' | 'wouldBeDetail' | 'rule'>;

/** What is kept beside the summary to explain a call. */
export interface CallEvidence {
  /** The verdict in one sentence. */
  detail: string;
  /** Null for a query, and for a call that an earlier release logged. */
  source: { transport: Transport; address: string; port: number } | null;
  /** The values of these headers as they came. Null for a call that an earlier release logged. */
  identity: string[] | null;
  diversion: string[] | null;
  origid: string | null;
  callReason: string | null;
  /** The deciding rule's file, relative to the policies folder, and its line at the time. */
  ruleAt: { file: string; line: number } | null;
  wouldBeRule: string | null;
  /** Why `wouldBe` was not done. */
  spared: NonNullable<Decision['spared']> | null;
  /** What the score is the sum of, the heaviest first. */
  reasons: ScoreReason[];
  checks: Check[];
  /** Each identity header: its decoded PASSporT and its certificate chain. */
  tokens: TokenResult[];
}

export interface CallRecord extends CallSummary, CallEvidence {
  /** What the rules read. */
  facts: CallFacts;
}

export interface LoggedCall {
  call: CallSummary;
  facts: CallFacts;
}

type AnyOf<T> = T | readonly T[] | undefined;

/** All that is given must hold; a list means any of. */
export interface CallFilter {
  /** Inbound unless it says otherwise. */
  direction?: 'inbound' | 'outbound' | undefined;
  /** Part of the caller's or the called number however it is punctuated, or the words of the caller's name in any order and whatever their accents; or a whole Call-ID. */
  text?: string | undefined;
  /** Part of that number. */
  caller?: string | undefined;
  called?: string | undefined;
  /** The whole caller, as it is logged. */
  number?: string | undefined;
  status?: AnyOf<string>;
  reason?: AnyOf<string>;
  action?: AnyOf<string>;
  wouldBe?: AnyOf<string>;
  attest?: AnyOf<string>;
  spc?: AnyOf<string>;
  trunk?: AnyOf<string>;
  rule?: AnyOf<string>;
  result?: AnyOf<string>;
  challenge?: AnyOf<string>;
  scoreOver?: number | undefined;
  ending?: AnyOf<string>;
  ref?: string | undefined;
  /** As `SignerCalls`, `StoppedCaller` and `CallCounts` count them. */
  spam?: boolean | undefined;
  stopped?: boolean | undefined;
  honest?: boolean | undefined;
  /** From this time, and up to but not including that one. */
  since?: number | undefined;
  until?: number | undefined;
  /** Ids below this one: the next page. */
  before?: number | undefined;
  /** Ids above this one: what is new. */
  after?: number | undefined;
}

export const MOST_RESULTS = 1000;

export interface CallQuery extends CallFilter {
  /** 100 unless given, and `MOST_RESULTS` at most. */
  limit?: number | undefined;
}

export interface Period {
  since: number;
  until: number;
}

/** As a filter, it finds the very calls that were counted, whatever has been logged since. */
export interface CountedPeriod extends Period {
  before: number;
}

export interface OverviewQuery extends Period {
  /**
   * Rounded up to whole minutes; to whole hours if the range is over 6 hours or began over two days before the
   * last call; and so that there are at most 1,000.
   */
  bucket: number;
  /** Count only the calls of the period, though its first and last bucket may reach beyond it. */
  exact?: boolean;
}

export interface CallCounts {
  calls: number;
  status: Record<Status, number>;
  attest: Record<Attestation, number>;
  action: Record<ActionName, number>;
  /** Those of them whose caller someone has since talked with, or marked as not spam. */
  honest: Record<ActionName, number>;
}

export interface Overview {
  /** The query, widened to whole buckets. */
  since: number;
  until: number;
  bucket: number;
  period: CountedPeriod;
  totals: CallCounts;
  /** Oldest first, the empty ones included. */
  buckets: (CallCounts & { at: number })[];
  ending: Record<Ending, number>;
  /** What the rules asked for and did not get. */
  wouldBe: Record<ActionName, number>;
  /** The ten with most calls. */
  signers: SignerCalls[];
  /** Those with most calls first. */
  rules: { rule: string; calls: number }[];
  /** The ten signers with most spam. */
  spamSigners: SignerCalls[];
}

export interface Signer {
  spc: string;
  /** As its certificate names it. */
  company: string | null;
}

export interface SignerCalls extends Signer {
  calls: number;
  /** Those that scored over 70, or that the rules acted on or would have; but none that passed a challenge. */
  spam: number;
}

export interface TopCaller {
  caller: string;
  /** Of the latest call. */
  callerName: string;
  calls: number;
}

export interface TopCallers {
  period: CountedPeriod;
  callers: TopCaller[];
}

export interface CallerPast {
  calls: number;
  first: number | null;
  last: number | null;
  /** Of the latest calls only. */
  recent: {
    calls: number;
    ending: Record<Ending, number>;
    vouched: number;
    /** The time with a person where the PBX has told it, and else the length of each answered call. */
    talked: number;
    names: string[];
    called: string[];
    signers: Signer[];
  };
}

/** A caller who was rejected or diverted, would have been, or failed a challenge. `id` to `spared` are of the latest such call. */
export interface StoppedCaller extends Pick<CallSummary, 'caller' | 'callerName' | 'id' | 'at' | 'rule'> {
  spared: boolean;
  calls: number;
  vouched: boolean;
  /** The signature of each of these calls failed. */
  failed: boolean;
  weCalledAt: number | null;
  /** The last conversation of a minute or more. */
  talkedAt: number | null;
}

export interface StoppedCallers {
  period: CountedPeriod;
  /** In the whole period. */
  calls: number;
  total: number;
  /** Those that were asked for, the latest first. */
  callers: StoppedCaller[];
}

/** Lines of CSV, and the id of the last. */
export interface CsvPage {
  text: string;
  calls: number;
  last: number | undefined;
}

export interface CallLogStatus {
  state: 'off' | 'ok' | 'failing';
  /** Why it is failing. */
  problem: string | undefined;
  file: string;
  bytes: number;
  /** Calls since start-up. */
  written: number;
  dropped: number;
}

/** The log cannot be read just now. The message says why, in words for the operator. */
export class CallLogError extends Error {
  override name = 'CallLogError';
}

/** Queries run on another thread, see the newest calls, and reject only with a CallLogError. */
export interface CallLog extends CallRecorder {
  /** Newest first. */
  search(query: CallQuery): Promise<CallSummary[]>;
  count(filter: CallFilter): Promise<number>;
  /** Of an inbound call. */
  get(id: number): Promise<CallRecord | undefined>;
  trace(id: number): Promise<Trace | undefined>;
  /** The next calls after this one, in the order of their arrival. */
  following(last: { at: number; id: number }, until: number): Promise<LoggedCall[]>;
  /** When the call arrived that has this many after it, if there is one. */
  arrivalOf(later: number): Promise<number | undefined>;
  overview(query: OverviewQuery): Promise<Overview>;
  csv(query: CallQuery): Promise<CsvPage>;
  topCallers(period: Period): Promise<TopCallers>;
  callerPast(caller: string): Promise<CallerPast>;
  stoppedCallers(period: Period, offset: number, limit: number): Promise<StoppedCallers>;
  status(): CallLogStatus;
  /** Resolves once all that was recorded has been written or dropped. */
  flush(): Promise<void>;
  close(): Promise<void>;
}
