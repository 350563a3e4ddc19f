// The `tests:` of rule files: facts in, expected action out.
import { TimeSlice } from '../base/time-slice.js';
import { canonicalNumber } from '../identity/parties/numbers.js';
import type { Verstat } from '../identity/verdict.js';
import { evaluate, rateQueries } from './evaluate.js';
import type { CallFacts } from './facts.js';
import type { Policies, PolicyAction, RuleFile, RuleTrace } from './model.js';
import type { RuleTest } from './schema.js';

export interface TestResult {
  name: string;
  file: string;
  line: number;
  ok: boolean;
  expected: string;
  got: string;
  trace: RuleTrace[];
}

type Expected = Omit<RuleTest['expect'], 'else'> & { else?: Expected | undefined };

/** A Wednesday, so that a test without `at` gives the same result on every run. */
const USUAL_TIME = Date.UTC(2026, 0, 14, 15);
const STATUS_CODES: Record<string, number> = {
  'no-identity': 428,
  'bad-info': 436,
  'bad-credential': 437,
  invalid: 438,
  stale: 403,
};

export async function runTests(policies: Policies): Promise<TestResult[]> {
  const slice = new TimeSlice();
  const results: TestResult[] = [];
  for (const file of policies.files) {
    for (const [index, { name, line, call, expect }] of file.tests.entries()) {
      if (slice.isOver) await slice.next();
      const facts = factsFor(call, file, policies.country);
      const counts = rateQueries(policies, facts).map(() => call.rate ?? 1);
      const trace: RuleTrace[] = [];
      const ruling = evaluate(policies, facts, counts, trace);
      // Tests look through monitor mode, so that they can be written before the rules bite.
      const monitored = ruling.spared === 'monitor' && !facts.callBack;
      const action = monitored ? (ruling.wouldBe as PolicyAction) : ruling.action;
      const rule = monitored ? ruling.wouldBeRule : ruling.spared ? undefined : ruling.rule;
      const got = { ...written(after(action, call.challenge)), rule: rule?.name };
      if (action.type === 'reject') got.code ??= STATUS_CODES[facts.status];
      results.push({
        name: name ?? `test ${index + 1}`,
        file: file.path,
        line,
        ok: fits(expect, got),
        expected: words(expect),
        got: words(got),
        trace,
      });
    }
  }
  return results;
}

/** What becomes of a challenged call, if the test says how the caller did. */
function after(action: PolicyAction, result: RuleTest['call']['challenge']): PolicyAction {
  if (action.type !== 'challenge' || !result) return action;
  return result === 'passed' ? { type: 'annotate' } : (action.else ?? { type: 'reject', code: undefined });
}

function written(action: PolicyAction): Expected {
  if (action.type === 'challenge') return { action: action.type, else: action.else && written(action.else) };
  const { type, ...details } = action;
  return { action: type, ...details };
}

function fits({ else: fallback, ...wanted }: Expected, got: Expected | undefined): boolean {
  const same = Object.entries(wanted).every(([key, value]) => value === undefined || got?.[key as 'action'] === value);
  return same && (!fallback || fits(fallback, got?.else));
}

function words({ action, code, text, to, rule, else: fallback }: Expected): string {
  return [
    action,
    code,
    text && `"${text}"`,
    to && `to ${to}`,
    fallback && `else ${words(fallback)}`,
    rule && `by the rule "${rule}"`,
  ]
    .filter(Boolean)
    .join(' ');
}

function factsFor(call: RuleTest['call'], file: RuleFile, country: string | undefined): CallFacts {
  const party = (text: string) => canonicalNumber(text, country) ?? text;
  const { attest, spc, asserter, anonymous = false, at = USUAL_TIME, concurrent = 1 } = call;
  const [provenDomain, verifiedName] = [call['proven-domain'], call['verified-name']];
  const status =
    call.status ??
    (attest || spc || asserter || provenDomain || verifiedName || call.retargeted ? 'verified' : 'no-identity');
  const proof = status === 'verified' ? { attest, spc, asserter, provenDomain, verifiedName } : undefined;
  return {
    at,
    trunk: call.trunk ?? '',
    caller: party(call.caller ?? (anonymous ? 'sip:anonymous@anonymous.invalid' : '+12025550100')),
    otherCallers: undefined,
    callerName: call['caller-name'] ?? '',
    ownNumber: false,
    addressed: undefined,
    headers: call.header && Object.fromEntries(call.header.map(({ name, is }) => [name, [is]])),
    called: party(call.called ?? '+12025550199'),
    anonymous,
    fromDomain: call['from-domain'] ?? (file.role === 'from' ? file.domain : ''),
    toDomain: call['to-domain'] ?? (file.role === 'to' ? file.domain : ''),
    status,
    reason: call.reason,
    verstat: verstatFor(status, call),
    attest: proof?.attest,
    spc: proof?.spc,
    provenDomain: proof?.provenDomain,
    asserter: proof?.asserter,
    verifiedName: proof?.verifiedName,
    diverted: call.diverted ?? false,
    retargeted: call.retargeted ?? false,
    replayed: call.replayed ?? false,
    weCalledAt: call['we-called'] === undefined ? undefined : at - call['we-called'],
    score: call.score ?? 0,
    known: call.known ?? false,
    reports: call.reported ?? Number(call['reported-by-called'] ?? 0),
    reportedByCalled: call['reported-by-called'] ?? false,
    callBack: call['call-back'] ?? false,
    surge: call.surge,
    concurrent: { trunk: concurrent, called: concurrent, caller: anonymous && !call.caller ? undefined : concurrent },
    unaskable: call.unaskable,
  };
}

function verstatFor(status: CallFacts['status'], call: RuleTest['call']): Verstat {
  if (status === 'no-identity' || status === 'bad-info') return 'No-TN-Validation';
  if (status !== 'verified') return 'TN-Validation-Failed';
  if (call.attest) return call.attest === 'A' ? 'TN-Validation-Passed' : `TN-Validation-Passed-${call.attest}`;
  return call.asserter || call['proven-domain'] ? 'No-TN-Validation' : 'TN-Validation-Passed';
}
