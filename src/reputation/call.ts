// What the model is told, and what it answers. Events are plain JSON, so that nodes can pass them to each other.

/** How well a call is vouched for. `unsigned` also stands for a signature that could not be checked. */
export const VOUCHING = ['failed', 'unsigned', 'C', 'B', 'A'] as const;
export type VouchingLevel = (typeof VOUCHING)[number];

/** From 1 to 5, so that 0 can stand for none in a table. */
export const rankOf = (vouching: VouchingLevel) => VOUCHING.indexOf(vouching) + 1;
/** Only attestation A says that the caller may use the number. */
export const VOUCHED_RANK = rankOf('A');

export interface ScoredCall {
  at: number;
  /** The first release that shared its calls did not say. */
  trunk?: string | undefined;
  /** Empty where the number is withheld. */
  caller: string;
  called: string;
  vouching: VouchingLevel;
  /** The SPC of a verified call. */
  signer?: string | undefined;
  /** The settings name the caller's number as ours, or the called one as a trap. */
  ownNumber: boolean;
  trap: boolean;
}

export interface ScoreReason {
  name: string;
  /** Points. Those of one call add up to its score. */
  weight: number;
  text: string;
}

/** What rules can ask about a call's reputation. */
export interface ScoreFacts {
  score: number;
  known: boolean;
  /** How many of our numbers reported the caller, and whether the called one did. */
  reports: number;
  reportedByCalled: boolean;
  surge: boolean;
}

/** A call's row in the regression: which kind of feature it is, and the key of its weight. */
export interface Feature {
  kind: number;
  key: number;
}

export interface Assessment extends ScoreFacts {
  /** The heaviest first. */
  reasons: ScoreReason[];
  call: ScoredCall;
  /** In the regression's sense: the log-odds from its caller, its block and the like, beside those of its features. */
  offset: number;
  features: Feature[];
}

export const ANSWERED_BY = ['person', 'voicemail', 'menu', 'queue'] as const;
export type AnsweredBy = (typeof ANSWERED_BY)[number];
export type ReportKind = 'spam' | 'wanted';

/**
 * A final response, as far as it bears on the caller. `stopped` is our own doing, and `fault` the PBX's or the
 * network's. An `unseen` call went on without us.
 */
export const RESPONSES = [
  'stopped',
  'fault',
  'diverted',
  'unseen',
  'unanswered',
  'no-such-number',
  'answered',
] as const;
export type CallResponse = (typeof RESPONSES)[number];

/** What is known of how a call went. Times are milliseconds. */
export interface Measurement {
  response?: CallResponse | undefined;
  /** The PBX's refusal, where it has told us one. */
  code?: number | undefined;
  duration?: number | undefined;
  answeredBy?: AnsweredBy | undefined;
  talk?: number | undefined;
  challenge?: 'passed' | 'failed' | undefined;
}

/** Each may be learned twice without counting twice. A `ref` names a call from its arrival on. */
export type CallEvent =
  | { type: 'arrival'; ref: number; call: ScoredCall }
  /** What the PBX has `told` replaces what was seen. A pass makes the caller known for `remember` milliseconds. */
  | ({ type: 'outcome'; ref: number; told: boolean; remember?: number | undefined } & Measurement)
  /**
   * Of the call `ref`, or else of the calls of `number` that have this `vouching`; without one, of all of them.
   * `by` is the number of ours that reports, by default the called one.
   */
  | {
      type: 'report';
      at: number;
      as: ReportKind;
      by?: string | undefined;
      ref?: number | undefined;
      number?: string | undefined;
      vouching?: VouchingLevel | undefined;
    }
  /** Of a call that was learned as it happened, and is no longer held. */
  | { type: 'talked'; at: number; number: string; vouching: VouchingLevel; talk: number }
  | { type: 'dialled'; at: number; called: string; answered: boolean }
  | { type: 'erased'; number: string }
  | { type: 'forgotten'; at: number };

/** The reporter of all that comes through the API. */
export const BY_API = 'api';
