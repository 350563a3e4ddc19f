// Runs rules over logged calls, by the same evaluator and the same counters as live calls.
import { rejectionFor } from '../../identity/verifying/conclude.js';
import type { ChallengeSkipReason } from '../../policy/challenge-skip.js';
import { concurrencyKeys, concurrencyOf, LONGEST_UNHEARD } from '../../policy/concurrency.js';
import { evaluate, rateQueries } from '../../policy/evaluate.js';
import type { Policies, PolicyAction, Rule } from '../../policy/model.js';
import { actionDetailOf, type Ruling } from '../../policy/model.js';
import { ruleScopeOf } from '../../policy/scope.js';
import { ConcurrentCalls } from '../state/concurrent-calls.js';
import { RateCounters } from '../state/rate-counters.js';
import { IDS_PER_MILLISECOND } from './batch.js';
import type { CallSummary, LoggedCall, OutcomeFields } from './call-record.js';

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

/** Hardly any call that began before that is still in progress. */
const LONGEST_CALL = 4 * 3_600_000;

/** A call's id tells the time of its final response. */
function endOf({ id, result, disposition, duration, talk }: CallSummary): number {
  const unheard = result === 'answered' || disposition === 'advice';
  return Math.floor(id / IDS_PER_MILLISECOND) + (duration ?? talk ?? (unheard ? LONGEST_UNHEARD : 0));
}

/** The calls of a period in pages, in the order of their arrival. */
export async function* pagesInOrder(
  log: { following(last: { at: number; id: number }, until: number): LoggedCall[] | Promise<LoggedCall[]> },
  since: number,
  until: number,
): AsyncGenerator<LoggedCall[]> {
  let page = await log.following({ at: since, id: 0 }, until);
  for (; page.length > 0; page = await log.following((page.at(-1) as LoggedCall).call, until)) yield page;
}

export class Replay {
  calls = 0;
  changed = 0;
  private readonly counters = new RateCounters();
  private readonly concurrent = new ConcurrentCalls();
  private readonly byRule = new Map<Rule | undefined, RuleTotal>();

  /** A change is one from what `baseline` decides, or else from what was logged. */
  constructor(
    private readonly policies: Policies,
    private readonly since: number,
    private readonly baseline?: Replay,
  ) {
    for (const rule of policies.files.flatMap((file) => file.rules)) {
      this.byRule.set(rule, { rule: rule.name, file: rule.file, line: rule.line, calls: 0, changed: 0 });
    }
    this.byRule.set(undefined, { rule: null, file: null, line: null, calls: 0, changed: 0 });
  }

  /** Where reading must begin, so that the first call is judged with its counts in full. */
  get start(): number {
    const windows = this.policies.files.flatMap((file) => file.rates.map(({ within }) => within));
    if (this.policies.files.some((file) => file.countsConcurrent)) windows.push(LONGEST_CALL);
    const start = this.since - windows.reduce((longest, within) => Math.max(longest, within), 0);
    return Math.min(start, this.baseline?.start ?? start);
  }

  get totals(): RuleTotal[] {
    return [...this.byRule.values()];
  }

  /** A rate window held more calls than a counter keeps, as it would have live. */
  get undercounted(): boolean {
    return this.counters.evictions > 0;
  }

  /** Takes calls in order of time. */
  judge(logged: LoggedCall): ReplayChange | undefined {
    const { call } = logged;
    const [ruling, usual] = [this.rule(logged), this.baseline?.rule(logged)];
    if (call.at < this.since) return undefined;
    const total = this.byRule.get(ruling.rule) as RuleTotal;
    this.calls++;
    total.calls++;
    const { id, at, trunk, caller, called, status, attest, action, actionDetail, wouldBe, wouldBeDetail, rule } = call;
    const before = usual ? fateOf(usual, call) : { action, actionDetail, wouldBe, wouldBeDetail, rule };
    const after = fateOf(ruling, call);
    if (!differ(before, after)) return undefined;
    this.changed++;
    total.changed++;
    return { id, at, trunk, caller, called, status, attest, before, after };
  }

  private rule({ call, facts }: LoggedCall): Ruling {
    const counts = this.counters.count(rateQueries(this.policies, facts), facts.at);
    const replayed = { ...facts, unaskable: facts.unaskable ?? NEVER_ASKED[call.result] };
    if (!ruleScopeOf(this.policies, facts).countsConcurrent) return evaluate(this.policies, replayed, counts);
    const { concurrent } = this;
    const keys = concurrencyKeys(facts);
    concurrent.expire(call.at);
    concurrent.add(call.id, keys, endOf(call));
    replayed.concurrent = concurrencyOf(keys.map((key) => concurrent.countOf(key)));
    const ruling = evaluate(this.policies, replayed, counts);
    if (ruling.action.type === 'reject') concurrent.end(call.id);
    return ruling;
  }
}
