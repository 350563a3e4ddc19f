import { expect, test } from 'vitest';
import { evaluate, rateQueries } from '../../src/policy/evaluate.js';
import { lintPolicies } from '../../src/policy/lint.js';
import { runTests } from '../../src/policy/run-tests.js';
import { CALLER, factsWith, judge, NOON, policiesOf, signed } from './support.js';

const DAY = 86_400_000;
const at = (time) => ({ at: Date.parse(time) });
const OFFICE = 'hours: { days: mon-fri, from: 9:00, to: 17:00, zone: America/New_York }';
const NIGHT = 'hours: { days: [Friday], from: 22:00, to: 06:00, zone: Asia/Kathmandu }';
const withRule = (when, country) =>
  policiesOf(
    { 'default.yaml': `rules:\n- { name: r, if: { ${when} }, then: reject }`, 'l.csv': CALLER, 'm.csv': '' },
    country,
  );

test.each([
  ['status: [invalid, stale]', { status: 'stale' }, {}],
  ['reason: orig-mismatch', { reason: 'orig-mismatch' }, { reason: 'unsigned' }],
  ['attest: [b, C]', signed('B'), signed('A')],
  ['spc: 0042', { spc: '0042' }, { spc: '42' }],
  ['spc: 709j', { spc: '709J' }, {}],
  ['trunk: backup', { trunk: 'backup' }, {}],
  ['caller: +12025550100', {}, { caller: '+120255501000' }],
  ['caller: ["(310) 555-0101", +44*]', { caller: '+442079460000' }, {}],
  ['caller: "*"', { caller: '7001' }, { caller: 'sip:alice@example.com' }],
  ['called: 0042', { called: '0042' }, { called: '42' }],
  ['caller-in: [m.csv, l.csv]', {}, { caller: '+12025550101' }],
  ['called-in: l.csv', { called: CALLER }, {}],
  ['anonymous: true', { anonymous: true }, {}],
  ['anonymous: no', {}, { anonymous: true }],
  ['invalid-number: true', { caller: '+19995550100' }, {}],
  ['invalid-number: true', { caller: '+12021550100' }, { caller: '+442079460000' }],
  ['invalid-number: true', { caller: '0000' }, { caller: 'sip:anonymous@anonymous.invalid' }],
  ['replayed: true', { replayed: true }, {}],
  ['diverted: true', { diverted: true }, {}],
  ['verified-name: "*"', { verifiedName: 'Acme' }, {}],
  ['verified-name: [acme bank, Fab*]', { verifiedName: 'ACME Bank' }, { verifiedName: 'Acme Bank Ltd' }],
  ['asserter: example.com', { asserter: 'sbc.example.com' }, { asserter: 'badexample.com' }],
  ['score: { over: 70 }', { score: 71 }, { score: 70 }],
  ['score: { under: 30 }', { score: 29 }, { score: undefined }],
  ['score: { over: 30, under: 60 }', { score: 59 }, { score: 60 }],
  ['known: true', { known: true }, { known: false }],
  ['reported: { over: 1 }', { reports: 2 }, { reports: 1 }],
  [
    'reported: { over: 0, by: called }',
    { reports: 1, reportedByCalled: true },
    { reports: 3, reportedByCalled: false },
  ],
  ['we-called: 7d', { weCalledAt: NOON - 7 * DAY }, { weCalledAt: NOON - 7 * DAY - 1 }],
  [OFFICE, at('2026-01-15T14:00:00Z'), at('2026-01-15T13:59:59Z')],
  [OFFICE, at('2026-07-15T13:00:00Z'), at('2026-07-15T21:00:00Z')],
  [OFFICE, at('2026-03-09T13:00:00Z'), at('2026-03-08T15:00:00Z')],
  [NIGHT, at('2026-01-17T05:59:00+05:45'), at('2026-01-16T05:59:00+05:45')],
  [NIGHT, at('2026-01-16T22:00:00+05:45'), at('2026-01-17T22:00:00+05:45')],
  ['hours: { days: sat-sun, zone: UTC }', at('2026-01-18T23:59:00Z'), at('2026-01-19T00:00:00Z')],
  ['status: verified, attest: C', signed('C'), signed('A')],
  ['not: { status: verified, attest: C }', signed('A'), signed('C')],
  ['not: [{ attest: A }, { anonymous: true }]', signed('B'), { anonymous: true }],
  ['not: { not: { caller-in: l.csv } }', {}, { caller: '+12025550101' }],
])('%s', async (when, matching, other) => {
  const policies = await withRule(when);
  expect([judge(policies, matching).action.type, judge(policies, other).action.type]).toEqual(['reject', 'annotate']);
});

test('without a country, a national number is not called invalid', async () => {
  const policies = await withRule('invalid-number: true', '');
  expect(judge(policies, { caller: '2025550100' }).action.type).toBe('annotate');
});

test('a rate matches above its limit, and never for a call with nothing to count by', async () => {
  const [perCaller, perSpc] = await Promise.all(
    ['caller', 'spc'].map((per) => withRule(`rate: { per: ${per}, over: 5, within: 1m }`)),
  );
  expect([5, 6].map((count) => judge(perCaller, {}, count).action.type)).toEqual(['annotate', 'reject']);
  expect(judge(perCaller, { anonymous: true, caller: 'sip:anonymous@anonymous.invalid' }, 9).action.type).toBe(
    'annotate',
  );
  expect([{}, signed()].map((call) => judge(perSpc, call, 9).action.type)).toEqual(['annotate', 'reject']);
});

test('each rate reads its own count, and rules with the same window share a counter', async () => {
  const rule = (name, per, over) =>
    `- { name: ${name}, if: { rate: { per: ${per}, over: ${over}, within: 1m } }, then: reject }\n`;
  const rules = rule('s', 'spc', 5) + rule('c9', 'caller', 9) + rule('c', 'caller', 5) + rule('t', 'trunk', 5);
  const policies = await policiesOf({ 'default.yaml': `rules:\n${rules}` });
  const winner = (call, subject) => {
    const facts = factsWith(call);
    const counts = rateQueries(policies, facts).map(({ key }) => (key.endsWith(` ${subject}`) ? 6 : 1));
    return [counts.length, evaluate(policies, facts, counts).rule?.name];
  };
  expect(winner(signed(), '1234')).toEqual([3, 's']);
  expect(winner({}, '12025550100')).toEqual([2, 'c']);
  expect(winner({ ...signed(), caller: '' }, 'carrier')).toEqual([2, 't']);
});

test('the trace says why each rule did or did not match, and stops at the first that does', async () => {
  const policies = await policiesOf({
    'l.csv': CALLER,
    'default.yaml': `rules:
      - { name: gateways, if: { attest: C, trunk: carrier }, then: reject }
      - { name: friends, if: { caller-in: l.csv }, then: allow }
      - { name: late, if: { not: { ${OFFICE} } }, then: reject }
      - { name: rest, then: reject }`,
  });
  expect(judge(policies, signed('B')).trace).toEqual([
    { rule: 'gateways', file: 'default.yaml', line: 2, matched: false, detail: 'attest is B' },
    {
      rule: 'friends',
      file: 'default.yaml',
      line: 3,
      matched: false,
      detail: `caller ${CALLER} is in l.csv; but an allow by caller needs TN-Validation-Passed, and this call has TN-Validation-Passed-B`,
    },
    { rule: 'late', file: 'default.yaml', line: 4, matched: true, detail: 'it is Thursday 07:00 in America/New_York' },
  ]);
});

test('a rate per block counts a hundred callers as one, and one per called counts all who call a number', async () => {
  const policies = await withRule('rate: [{ per: block, over: 1, within: 1m }, { per: called, over: 1, within: 1m }]');
  const subjects = (changes) => rateQueries(policies, factsWith(changes)).map(({ key }) => key.split(' ').at(-1));
  expect(subjects({ caller: '+13035550142' })).toEqual(['130355501', '12025550199']);
  for (const caller of ['7001', 'sip:a@example.com']) expect(subjects({ caller })).toEqual(['12025550199']);
});

test.each(['known: true', 'score: { under: 30 }'])('an allow by %s needs a vouched number', async (when) => {
  const policies = await policiesOf({ 'default.yaml': `rules: [{ if: { ${when} }, then: allow }]` });
  const actions = [signed('A'), signed('B'), {}].map(
    (proof) => judge(policies, { known: true, score: 0, ...proof }).action.type,
  );
  expect(actions).toEqual(['allow', 'annotate', 'annotate']);
});

test('rule tests can give a score, and the lint knows which scores a rule leaves', async () => {
  const policies = await policiesOf({
    'default.yaml': `rules:
- { name: mine, if: { reported: { by: called }, known: false }, then: reject }
- { name: high, if: { score: { over: 70 } }, then: { action: label, text: x } }
- { name: higher, if: { score: { over: 90 } }, then: reject }
- { name: middling, if: { score: { over: 40 } }, then: { action: divert, to: "7" } }
- { name: none, if: { score: { over: 30, under: 20 } }, then: reject }
tests:
- { call: { reported-by-called: true }, expect: reject }
- { call: { score: 71, reported: 2 }, expect: label }
- { call: {}, expect: annotate }`,
  });
  expect((await runTests(policies)).map(({ ok }) => ok)).toEqual([true, true, true]);
  expect((await lintPolicies(policies, [])).map(({ message }) => message.split('"')[1])).toEqual(['higher', 'none']);
});
