// What became of a call. The log, the score, the findings and the console all read it from here.
import type { ChallengeSkipReason } from '../policy/challenge-skip.js';
import type { AnsweredBy, Measurement } from '../reputation/call.js';

/** A screened call at its final response. */
export interface Outcome {
  result: 'rejected' | 'redirected' | 'cancelled' | 'failed' | 'answered' | 'queried';
  /** The final response that the caller got; for a challenged call that was dialled onward, the PBX's. */
  code: number;
  challenge?: ChallengeOutcome | undefined;
  /** Why, where that response is a failure of stirgate's own making, such as for a PBX that is down. */
  cause?: string | undefined;
  /** The PBX's provisional response: 180 once it has rung, and 0 if it said nothing. Undefined if it was not dialled. */
  progress?: number | undefined;
}

/** `no-audio` says that no packet came from the caller, and `not-joined` that an end refused the direct audio path. */
export interface ChallengeResult {
  result: 'passed' | 'fax' | 'failed';
  detail?: 'wrong-key' | 'no-key' | 'no-audio' | 'not-joined';
}

export type ChallengeOutcome =
  | ChallengeResult
  /** The caller left in mid-question, or stirgate stopped. */
  | { result: 'hung-up' | 'stopped'; detail?: undefined }
  | { result: 'not-asked'; detail: ChallengeSkipReason };

/** What the PBX says of a call. */
export type PbxCallResult = Omit<Measurement, 'response'>;

export const ENDINGS = [
  'answered',
  'stopped',
  'pbx-refused',
  'unanswered',
  'advice',
  'diverted',
  'forwarded',
  'left',
  'interrupted',
] as const;
/** A group of dispositions, by which calls are searched and counted. */
export type Ending = (typeof ENDINGS)[number];

export const ENDING_OF = {
  answered: 'answered',
  /** A rule sent it elsewhere, and it was answered there. */
  diverted: 'diverted',
  forwarded: 'forwarded',
  /** Other equipment kept the call, and has not said what became of it. */
  advice: 'advice',
  rejected: 'stopped',
  'failed-challenge': 'stopped',
  'left-challenge': 'left',
  /** stirgate stopped, or had a fault of its own. */
  interrupted: 'interrupted',
  cancelled: 'unanswered',
  'no-answer': 'unanswered',
  busy: 'unanswered',
  unavailable: 'unanswered',
  declined: 'unanswered',
  'unknown-number': 'pbx-refused',
  refused: 'pbx-refused',
  'pbx-failed': 'pbx-refused',
  'not-reached': 'pbx-refused',
  'not-joined': 'pbx-refused',
  /** Logged by a release that did not record whose code it was. */
  failed: 'pbx-refused',
} as const satisfies Record<string, Ending>;
export type Disposition = keyof typeof ENDING_OF;

export type EndedBy = 'caller' | 'pbx' | 'stirgate';

/** What is not known is null. */
export interface CallOutcome {
  disposition: Disposition;
  /** Whether the PBX said that it was ringing. */
  rang: boolean | null;
  endedBy: EndedBy | null;
  codeBy: 'pbx' | 'stirgate' | null;
}

/** What the rules did with a call, as far as its outcome depends on it. */
export interface ActionSummary {
  type: string;
  else?: { type: string } | undefined;
}

/** RFC 8197. */
export const UNWANTED = 607;

export const PBX_CODES = {
  'unknown-number': [404, 410, 484, 604],
  busy: [486, 600],
  declined: [603, UNWANTED],
  unavailable: [480],
  'no-answer': [487],
} satisfies Partial<Record<Disposition, number[]>>;

export const divertedByRule = (action: ActionSummary, challenge: string | null | undefined) =>
  (challenge === 'failed' ? action.else : action)?.type === 'divert';

/** `alerted` says that the PBX had sent an 18x. */
export function dispositionOfCode(code: number, alerted: boolean): Disposition {
  if (code < 400) return 'forwarded';
  if (alerted && (code === 408 || code === 480)) return 'no-answer';
  const [named] = Object.entries(PBX_CODES).find(([, codes]) => codes.includes(code)) ?? [];
  return (named as Disposition) ?? (code === 408 || (code >= 500 && code < 600) ? 'pbx-failed' : 'refused');
}

export function dispositionOf(
  action: ActionSummary,
  { result, code, challenge, cause, progress }: Outcome,
): Disposition {
  if (challenge?.result === 'hung-up') return 'left-challenge';
  if (challenge?.result === 'stopped') return 'interrupted';
  if (challenge?.detail === 'not-joined') return 'not-joined';
  if (result === 'queried' || result === 'redirected') return 'advice';
  if (result === 'rejected') return challenge?.result === 'failed' ? 'failed-challenge' : 'rejected';
  if (result === 'answered') return divertedByRule(action, challenge?.result) ? 'diverted' : 'answered';
  if (result === 'cancelled') return progress === 0 ? 'not-reached' : 'cancelled';
  const alerted = (progress ?? 0) > 100;
  if (cause === undefined) return dispositionOfCode(code, alerted);
  if (progress === 0) return 'not-reached';
  // Our own 408 to a PBX that has responded is the longest ring time.
  if (code === 408 && progress !== undefined) return alerted ? 'no-answer' : 'pbx-failed';
  return 'interrupted';
}

export function outcomeOf(action: ActionSummary, outcome: Outcome): CallOutcome {
  const { result, cause, progress } = outcome;
  const disposition = dispositionOf(action, outcome);
  if (disposition === 'advice') return { disposition, rang: null, endedBy: null, codeBy: 'stirgate' };
  const rang = progress === 180;
  if (disposition === 'not-joined') return { disposition, rang, endedBy: 'stirgate', codeBy: null };
  if (result === 'answered') return { disposition, rang, endedBy: null, codeBy: 'pbx' };
  const by = result === 'failed' && cause === undefined && disposition !== 'interrupted' ? 'pbx' : 'stirgate';
  return { disposition, rang, endedBy: result === 'cancelled' ? 'caller' : by, codeBy: by };
}

/** For a call whose end we did not see. Undefined if what the PBX says is inconclusive. */
export function dispositionOfPbxResult(action: ActionSummary, told: PbxCallResult): Disposition | undefined {
  const { answeredBy, code = 0, duration, challenge } = told;
  const answered = divertedByRule(action, challenge) ? 'diverted' : 'answered';
  // A PBX's records show its own question as a menu.
  const noFurther = action.type === 'challenge' && (answeredBy ?? 'menu') === 'menu';
  if (noFurther && challenge === 'failed' && !action.else) return 'failed-challenge';
  if (noFurther && !challenge && (answeredBy || code === 487)) return 'left-challenge';
  if (answeredBy) return answered;
  if (action.type === 'reject' && code >= 400) return 'rejected';
  if (code >= 300) return dispositionOfCode(code, false);
  return duration || code >= 200 ? answered : undefined;
}

export type { AnsweredBy };
