// Runs rules over logged calls, by the same evaluator and the same counters as live calls.
import { rejectionFor } from '../../identity/verifying/conclude.js';
import type { ChallengeSkipReason } from '../../policy/challenge-skip.js';
import { evaluate, rateQueries } from '../../policy/evaluate.js';
import type { Policies, PolicyAction, Rule } from '../../policy/model.js';
import { actionDetailOf, type Ruling } from '../../policy/model.js';
import type { CallSummary, OutcomeFields } from '../../store/call-log/call-record.js';
import type { LoggedCall } from '../../store/call-log/reader.js';
import { RateCounters } from '../../store/state/rate-counters.js';

export interface ReplayChange
  extends Pick<CallSummary, 'id' | 'at' | 'trunk' | 'caller' | 'called' | 'status' | 'attest'> {
  before: OutcomeFields;
  after: OutcomeFields;
}

/** All three names are null for the calls that no rule decides. */
export interface RuleTotal {
  rule: string | null;
  file: string | null;
  line: number | null;
  calls: number;
  changed: number;
}

function detailOf(action: PolicyAction | undefined, call: CallSummary): string | null {
  if (action?.type !== 'reject') return actionDetailOf(action);
  const { status, reason, scheme } = call;
  const own = status === 'verified' ? undefined : rejectionFor(status, reason ?? '', scheme ?? undefined).code;
  return String(action.code ?? own ?? 603);
}

function fateOf(ruling: Ruling, call: CallSummary): OutcomeFields {
  return {
    action: ruling.action.type,
    actionDetail: detailOf(ruling.action, call),
    wouldBe: ruling.wouldBe?.type ?? null,
    wouldBeDetail: detailOf(ruling.wouldBe, call),
    rule: ruling.rule?.name ?? null,
  };
}

/** The log has no SDP, so any other caller counts as one who can be asked, unless that was tried. */
const NEVER_ASKED: { [result in CallSummary['result']]?: ChallengeSkipReason } = {
  queried: 'api-query',
  redirected: 'redirect-trunk',
};

/** An allowed call rings just as one that no rule matched. */
const effectOf = (action: OutcomeFields['wouldBe']) => (action === null || action === 'allow' ? 'annotate' : action);

function differ(before: OutcomeFields, after: OutcomeFields): boolean {
  return (
    effectOf(before.action) !== effectOf(after.action) ||
    effectOf(before.wouldBe) !== effectOf(after.wouldBe) ||
    before.actionDetail !== after.actionDetail ||
    before.wouldBeDetail !== after.wouldBeDetail
  );
}

export class Replay {
  calls = 0;
  changed = 0;
  private readonly counters = new RateCounters();
  private readonly byRule = new Map<Rule | undefined, RuleTotal>();

  constructor(
    private readonly policies: Policies,
    private readonly since: number,
  ) {
    for (const rule of policies.files.flatMap((file) => file.rules)) {
      this.byRule.set(rule, { rule: rule.name, file: rule.file, line: rule.line, calls: 0, changed: 0 });
    }
    this.byRule.set(undefined, { rule: null, file: null, line: null, calls: 0, changed: 0 });
  }

  /** Where reading must begin, so that the first call is judged with its rates in full. */
  get start(): number {
    const windows = this.policies.files.flatMap((file) => file.rates.map(({ within }) => within));
    return this.since - windows.reduce((longest, within) => Math.max(longest, within), 0);
  }

  get totals(): RuleTotal[] {
    return [...this.byRule.values()];
  }

  /** A rate window held more calls than a counter keeps, as it would have live. */
  get undercounted(): boolean {
    return this.counters.evictions > 0;
  }

  /** Takes calls in order of time. */
  judge({ call, facts }: LoggedCall): ReplayChange | undefined {
    const counts = this.counters.count(rateQueries(this.policies, facts), facts.at);
    if (facts.at < this.since) return undefined;
    const ruling = evaluate(
      this.policies,
      { ...facts, unaskable: facts.unaskable ?? NEVER_ASKED[call.result] },
      counts,
    );
    const total = this.byRule.get(ruling.rule) as RuleTotal;
    this.calls++;
    total.calls++;
    const after = fateOf(ruling, call);
    if (!differ(call, after)) return undefined;
    this.changed++;
    total.changed++;
    const { id, at, trunk, caller, called, status, attest, action, actionDetail, wouldBe, wouldBeDetail, rule } = call;
    const before = { action, actionDetail, wouldBe, wouldBeDetail, rule };
    return { id, at, trunk, caller, called, status, attest, before, after };
  }
}
