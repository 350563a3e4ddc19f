import type { AnnotateSettings, ChallengeAction, PolicyAction, Redress, Rule } from './model.js';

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
export const SEVERITY = { allow: 0, annotate: 1, label: 2, challenge: 3, divert: 4, reject: 5 };

/** What follows a failed challenge, as the call log writes it. */
export function elseDetail({ else: fallback }: ChallengeAction): string | null {
  return fallback ? `else ${fallback.type} ${fallback.type === 'label' ? fallback.text : fallback.to}` : null;
}
