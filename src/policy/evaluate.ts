// Facts in, ruling out. Nothing here reads a clock, counts a hit or remembers a call.
import { withoutPlus } from '../identity/parties/numbers.js';
import { lacksCallerId } from '../identity/parties/parties.js';
import { CHALLENGE_SKIP_REASONS } from './challenge-skip.js';
import type { CallFacts, SignallingFacts } from './facts.js';
import type { CountOf, Policies, PolicyAction, Rate, Rule, RuleTrace } from './model.js';
import { ANNOTATE, PASS, type RuleChoice, type Ruling, SEVERITY } from './model.js';
import { type RuleScope, ruleScopeOf } from './scope.js';
import { stricterOfBoth } from './unproven-sender.js';

/** What a call is counted by. */
type Counted = SignallingFacts & Pick<CallFacts, 'spc' | 'views'>;

const REJECT_FOR_STATUS: PolicyAction = { type: 'reject', code: undefined };

/** The counters that a call adds to. Their counts, this call included, go to `evaluate` in the same order. */
export function rateQueries(policies: Policies, facts: Counted): { key: string; within: number }[] {
  const queries = [];
  for (const rate of ruleScopeOf(policies, facts).rates) {
    const subject = subjectOf(rate, facts);
    if (subject !== undefined) queries.push({ key: `${rate.counter} ${subject}`, within: rate.within });
  }
  return queries;
}

/** Decides a call. Given a `trace`, it adds each rule that it tries. */
export function evaluate(policies: Policies, facts: CallFacts, counts: readonly number[], trace?: RuleTrace[]): Ruling {
  const scope = ruleScopeOf(policies, facts);
  const countOf: CountOf = (wanted) => {
    let place = 0;
    for (const rate of scope.rates) {
      const counted = subjectOf(rate, facts) !== undefined;
      if (rate.counter === wanted.counter) return counted ? counts[place] : undefined;
      if (counted) place++;
    }
    return undefined;
  };
  const doubt = doubtFromFiles(policies, scope, facts);
  return decide(scope, facts, (files, call) => firstMatch(files, call, countOf, doubt, trace), doubt, trace);
}

/** Decides by `on` alone, as for a later request of a call. */
export function evaluateVerdictOnly(policies: Policies, facts: CallFacts): Ruling {
  const scope = ruleScopeOf(policies, facts);
  return decide(scope, facts, () => undefined, doubtFromFiles(policies, scope, facts), undefined);
}

/** The severity of the mildest action that something which did not load might have asked for. */
interface Doubt {
  mildest: number;
}

function doubtFromFiles({ lacks }: Policies, scope: RuleScope, { status, spc }: CallFacts): Doubt {
  // More roots change nothing for an unsigned call, nor for one whose only scheme has verified.
  const settled = status === 'no-identity' || (spc !== undefined && scope.verify.schemes.length === 1);
  const unknown = lacks.unplacedFiles || scope.lacksFile || (lacks.roots && !settled);
  return { mildest: unknown ? SEVERITY.allow : SEVERITY.reject };
}

function subjectOf({ per }: Rate, facts: Counted): string | undefined {
  if (per === 'trunk') return facts.trunk;
  if (per === 'spc') return facts.views ? (facts.views.baseline.spc ?? facts.views.sender.spc) : facts.spc;
  if (per === 'called') return withoutPlus(facts.called) || undefined;
  const caller = lacksCallerId(facts) ? undefined : withoutPlus(facts.caller);
  return per === 'block' ? caller?.match(/^(\d{5,})\d\d$/)?.[1] : caller;
}

type Matcher = (scope: RuleScope, call: CallFacts) => Rule | undefined;

function decide(
  scope: RuleScope,
  facts: CallFacts,
  match: Matcher,
  doubt: Doubt,
  trace: RuleTrace[] | undefined,
): Ruling {
  const judgement = stricterOfBoth(scope, facts, (files, view) => choose(files, facts, view, match), trace);
  const { wanted, annotate, redress } = judgement;
  const severity = SEVERITY[judgement.done.action.type];
  const exemption = facts.callBack ? 'call-back' : doubt.mildest < severity ? 'missing-file' : undefined;
  const saved = severity >= SEVERITY.challenge ? exemption : undefined;
  const done = saved ? PASS : judgement.done;
  const spared = wanted.action !== done.action && wanted.action !== ANNOTATE;
  return {
    action: done.action,
    rule: done.action === ANNOTATE ? wanted.rule : done.rule,
    wouldBe: spared ? wanted.action : undefined,
    wouldBeRule: spared ? wanted.rule : undefined,
    spared: spared ? (saved ?? 'monitor') : undefined,
    view: done.view,
    annotate,
    redress,
  };
}

function choose(scope: RuleScope, facts: CallFacts, view: RuleChoice['view'], match: Matcher): RuleChoice {
  const call = facts.views ? { ...facts, ...facts.views[view] } : facts;
  const first = match(scope, call);
  // That no root is loaded is no fault of the caller's.
  const refused = scope.rejects.has(call.status) && call.reason !== 'no-roots';
  const rule = refused && first?.yieldsToOn ? undefined : first;
  let choice: RuleChoice = { action: rule?.action ?? (refused ? REJECT_FOR_STATUS : ANNOTATE), rule, view };
  for (const caller of call.otherCallers ?? []) {
    const other = match(scope, { ...call, caller });
    const harsher = other?.namesCallers && SEVERITY[other.action.type] > SEVERITY[choice.action.type];
    if (harsher) choice = { action: other.action, rule: other, view };
  }
  return choice;
}

function firstMatch(
  scope: RuleScope,
  call: CallFacts,
  countOf: CountOf,
  doubt: Doubt,
  trace: RuleTrace[] | undefined,
): Rule | undefined {
  for (const file of scope.files) {
    for (const rule of file.rules) {
      const matched = matches(rule, call, countOf);
      trace?.push({ rule: rule.name, file: rule.file, line: rule.line, matched, detail: why(rule, call, countOf) });
      if (matched) return rule;
      const gap = rule.gap();
      if (gap?.spares && gap.known.every((condition) => condition.holds(call, countOf))) {
        doubt.mildest = Math.min(doubt.mildest, SEVERITY[rule.action.type]);
      }
    }
  }
  return undefined;
}

function matches(rule: Rule, call: CallFacts, countOf: CountOf): boolean {
  for (const condition of rule.conditions) if (!condition.holds(call, countOf)) return false;
  if (call.unaskable && rule.action.type === 'challenge') return false;
  // A negated list condition never matches if the list failed to load.
  return !rule.gap()?.negated && !lacksVoucher(rule, call);
}

function lacksVoucher(rule: Rule, call: CallFacts): boolean {
  return rule.needsVouchedCaller && call.verstat !== 'TN-Validation-Passed';
}

function why(rule: Rule, call: CallFacts, countOf: CountOf): string {
  if (rule.gap() && !matches(rule, call, countOf)) {
    return `${rule.lists.flatMap(({ name, missing }) => (missing ? name : [])).join(' and ')} did not load`;
  }
  const failed = rule.conditions.filter((condition) => !condition.holds(call, countOf));
  const telling = failed.length > 0 ? failed : rule.conditions;
  const found = telling.map((condition) => condition.describe(call, countOf)).join('; ') || 'it has no conditions';
  if (failed.length === 0 && call.unaskable && rule.action.type === 'challenge') {
    return `${found}; but this call cannot be challenged: ${CHALLENGE_SKIP_REASONS[call.unaskable]}`;
  }
  if (failed.length > 0 || !lacksVoucher(rule, call)) return found;
  return `${found}; but an allow by caller needs TN-Validation-Passed, and this call has ${call.verstat}`;
}
