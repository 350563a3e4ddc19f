import type { FailedVerdictStatus, SchemeName } from '../identity/verdict.js';
import type { NumberList, Warning } from '../lists/number-set.js';
import type { CallFacts } from './facts.js';
import type { RuleTest, When } from './schema.js';

export type { NumberList, Warning };

export type PolicyAction =
  | { type: 'annotate' | 'allow' }
  /** Without a code it comes from `on`, and the verdict's own code is sent. */
  | { type: 'reject'; code: number | undefined }
  | ChallengeFallback
  | ChallengeAction;

/** What a failed challenge may lead to, short of hanging up. `to` is a user part for the PBX, or a SIP URI. */
export type ChallengeFallback = { type: 'label'; text: string } | { type: 'divert'; to: string };
export type ChallengeAction = { type: 'challenge'; else: ChallengeFallback | undefined };

export interface AnnotateSettings {
  verstat: 'uri' | 'user';
  levels: boolean;
  stripIdentity: boolean;
}

/** Where a blocked caller can complain. */
export interface Redress {
  url?: string | undefined;
  email?: string | undefined;
  tel?: string | undefined;
}

export interface Rate {
  /** Names the counter: the rules of one file share it where `per` and `within` are the same. */
  counter: string;
  per: 'caller' | 'block' | 'called' | 'spc' | 'trunk';
  within: number;
}

/** Calls in a rate's window, this one included. Undefined if the call has no caller or SPC to count by. */
export type CountOf = (rate: Rate) => number | undefined;

export interface Condition {
  holds(call: CallFacts, countOf: CountOf): boolean;
  /** What was found, in words that are true whether it holds or not. */
  describe(call: CallFacts, countOf: CountOf): string;
}

export interface MissingLists {
  /** The conditions that need no missing list. */
  known: Condition[];
  /** A missing list stands under `not`. */
  negated: boolean;
  /** A call that the rule might have taken is spared anything harsher. */
  spares: boolean;
}

export interface Rule {
  name: string;
  /** The name of its file. */
  file: string;
  line: number;
  /** Its `if` as written, in plain JSON. */
  written: unknown;
  when: When;
  conditions: Condition[];
  /** An `allow` by caller that names neither `status` nor `attest`. */
  needsVouchedCaller: boolean;
  /** It names callers, and so is also tried on the further numbers that a call shows. */
  namesCallers: boolean;
  /** A `label` by score. A high score must not get a call past an `on` that rejects it. */
  yieldsToOn: boolean;
  /** The callers that an `allow` names, in lists or by themselves. */
  allows: Pick<NumberList, 'numbers'>[];
  action: PolicyAction;
  lists: NumberList[];
  /** Undefined unless one of its lists is missing, which for a feed can change at any time. */
  gap(): MissingLists | undefined;
  /** Calls that it decided, or would have in monitor mode. Later snapshots share this object. */
  tally: { hits: number };
}

/** What one file sets. All else comes from the next file. */
export interface FileSettings {
  mode: 'enforce' | 'monitor' | undefined;
  freshness: number | undefined;
  divertedFreshness: number | undefined;
  schemes: SchemeName[] | undefined;
  on: { [status in FailedVerdictStatus]?: 'annotate' | 'reject' | undefined };
  annotate: { [key in keyof AnnotateSettings]?: AnnotateSettings[key] | undefined };
  redress: Redress | undefined;
}

export interface RuleFile extends FileSettings {
  /** Relative to the policies folder: `default.yaml`, `from/example.com.yaml`. */
  name: string;
  path: string;
  /** `blank`: it holds nothing at all. `missing`: it did not load, and what it says is unknown. */
  state: 'loaded' | 'blank' | 'missing';
  /** Changes when the file does. */
  stamp: string;
  role: 'from' | 'to' | 'default';
  /** Empty for the default file. */
  domain: string;
  /** The trunks on which a `from/` file may also loosen. */
  trunks: string[];
  rules: Rule[];
  rates: Rate[];
  /** One of its rules has `concurrent`. */
  countsConcurrent: boolean;
  /** Keys of the headers that its rules read. */
  headers: string[];
  tests: (RuleTest & { line: number })[];
}

/** One snapshot of all rule files and their lists. Only the tallies change. */
export interface Policies {
  /** Undefined where the built-in defaults apply. */
  folder: string | undefined;
  country: string | undefined;
  /** In the order in which they are tried: from, to, default. */
  files: RuleFile[];
  lists: NumberList[];
  from: Map<string, RuleFile>;
  to: Map<string, RuleFile>;
  default: RuleFile | undefined;
  /** Files that look like rule files and are not read. */
  strays: Warning[];
  /** Besides missing files and lists: rule files for unknown calls did not load, or roots did not. */
  lacks: { unplacedFiles: boolean; roots: boolean };
}

/** Why a rule did or did not match. */
export interface RuleTrace {
  rule: string;
  file: string;
  line: number;
  matched: boolean;
  detail: string;
}

export interface ReloadStatus {
  /** Of the last attempt, or of start-up. */
  at: number;
  /** The files on disk are the ones in use, and none is left out. */
  ok: boolean;
  /** The last attempt was taken up, though perhaps without a file that was left out before. */
  applied: boolean;
  error: string | undefined;
  /** Since start-up. */
  successes: number;
  failures: number;
}

export interface Ruling {
  action: PolicyAction;
  /** The rule behind `action`; for a call that passes only because it was spared, the one behind `wouldBe`. */
  rule: Rule | undefined;
  /** What the rules ask for, where that is not done. */
  wouldBe: PolicyAction | undefined;
  wouldBeRule: Rule | undefined;
  /** Why `wouldBe` is not done. */
  spared: 'monitor' | 'call-back' | 'missing-file' | undefined;
  /** Where the facts hold two views, the one that `action` rests on. */
  view: 'sender' | 'baseline';
  annotate: AnnotateSettings;
  redress: Redress | undefined;
}

/** What one set of files asks for. */
export type RuleChoice = Pick<Ruling, 'action' | 'rule' | 'view'>;

/** What the files come to, before any exemption. In monitor mode, less is `done` than is `wanted`. */
export interface RuleResult extends Pick<Ruling, 'annotate' | 'redress'> {
  wanted: RuleChoice;
  done: RuleChoice;
}

export const ANNOTATE: PolicyAction = { type: 'annotate' };
export const PASS: RuleChoice = { action: ANNOTATE, rule: undefined, view: 'sender' };
export const SEVERITY = { annotate: 1, allow: 0, reject: 5, label: 2, divert: 4, challenge: 3 };

/** An action's code, text or target, as the call log writes it. */
export function actionDetailOf(
  action: PolicyAction | { type: 'reject'; rejection: { code: number } } | undefined,
): string | null {
  if (action?.type === 'reject') return ('rejection' in action ? action.rejection : action).code?.toString() ?? null;
  if (action?.type === 'challenge')
    return action.else ? `else ${action.else.type} ${actionDetailOf(action.else)}` : null;
  return action?.type === 'label' ? action.text : action?.type === 'divert' ? action.to : null;
}
