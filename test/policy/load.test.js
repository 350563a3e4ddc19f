import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lintPolicies } from '../../src/policy/lint.js';
import { loadPolicies } from '../../src/policy/load.js';
import { runTests } from '../../src/policy/run-tests.js';
import { tempFolder } from '../support/cli.js';
import { CALLER, judge, policiesOf, utf16 } from './support.js';

const STRICT = 'on:\r\n  no-identity: reject\r\n';
const rule = (when, then = 'reject') => `mode: enforce\nrules:\n  - name: r\n    if: ${when}\n    then: ${then}\n`;

test.each([
  ['Default.YML', `\ufeff${STRICT}`, {}],
  ['TO/PBX.Example.Yaml', utf16(STRICT), {}],
  ['from/bücher.example.yml', STRICT, { fromDomain: 'xn--bcher-kva.example' }],
  ['to/192.0.2.7.yaml', STRICT, { toDomain: '192.0.2.7' }],
])('%s is read', async (name, content, call) => {
  expect(judge(await policiesOf({ [name]: content }), call).action.type).toBe('reject');
});

test("editors' leftovers are passed over, and misplaced files are reported", async () => {
  const names = [
    'to/.pbx.example.yaml.swp',
    'to/pbx.example.yaml~',
    'to/.#x.yaml',
    'to/pbx.example.yaml.txt',
    'pbx.example.yaml',
  ];
  const policies = await policiesOf(Object.fromEntries(names.map((name) => [name, STRICT])));
  expect(policies.files).toEqual([]);
  expect(policies.strays.map(({ file }) => file.slice(policies.folder.length + 1))).toEqual(names.slice(3));
});

test.each([
  ['mode: enforce\nfreshnes: 5s', /default.yaml:2: unknown key "freshnes"; the nearest known key is "freshness"/],
  [rule('{ caler-in: x }'), /:4: rules.if: unknown key "caler-in"; the nearest known key is "caller-in"/],
  [rule('{ caller: }'), /:4: rules.if.caller: this has no value/],
  [rule('{ not: { attest: } }'), /:4: .*attest: this has no value/],
  [rule(''), /:4: rules.if: this has no value/],
  [rule('{ not: {} }'), /:4: .*expected a condition/],
  [rule('&loop { not: *loop }'), /:4: \*loop stands inside what it names/],
  [rule(`${'{ not: '.repeat(6)}{ anonymous: true }${' }'.repeat(6)}`), /nested 4 deep at most/],
  [rule('{ caller: [+12025550100,\n      bob] }'), /:5: caller: "bob" is not a number/],
  [rule('{ caller-in: lists/gone.csv }'), /default.yaml:4: the list .*gone.csv: no such file/],
  [rule('{ caller-in: . }'), /a list must be an ordinary file/],
  [rule('{ status: verifed }'), /:4: .*expected one of verified/],
  [rule('{ hours: { zone: Mars/Base } }'), /:4: .*expected a time zone/],
  [rule('{ hours: { from: 9:00 } }'), /:4: .*zone/],
  [rule('{ rate: { per: caller, over: 5, within: 8d } }'), /:4: .*from 1s to 7d/],
  [rule('{}', '{ action: label }'), /:5: rules.then.text: label needs this/],
  [rule('{}', '{ action: allow, code: 603 }'), /:5: .*belongs to reject/],
  [rule('{}', '{ action: reject, code: 200 }'), /:5: .*from 400 to 699/],
  [rule('{}', '{ action: label, text: "a\\r\\nVia: x" }'), /:5: .*on one line/],
  [rule('{}', '{ action: divert, to: "a b" }'), /:5: .*expected an extension/],
  ["redress: { url: 'https://example.com/\";x' }", /:1: redress.url/],
  ['trunks: [carrier]', /:1: trunks: only a from\/ file/],
  ['- mode: enforce', /:1: expected keys with values/],
])('a bad file is refused with its line: case %#', async (text, message) => {
  await expect(policiesOf({ 'default.yaml': text })).rejects.toThrow(message);
});

test('two files for one domain, and a name that is no domain, are refused', async () => {
  await expect(policiesOf({ 'to/a.example.yaml': '', 'to/A.example.yml': '' })).rejects.toThrow(
    /covers the same calls/,
  );
  await expect(policiesOf({ 'to/*.example.yaml': '' })).rejects.toThrow(/name the file after a domain/);
});

test('a new snapshot keeps hit counts and unchanged lists, and sees a list that changed at once', async () => {
  const folder = tempFolder({
    'default.yaml': rule('{ caller-in: [a.csv, b.csv] }'),
    'a.csv': CALLER,
    'b.csv': CALLER,
  });
  const previous = await loadPolicies(folder);
  previous.default.rules[0].tally.hits = 3;
  writeFileSync(join(folder, 'b.csv'), '+12025550101');
  const next = await loadPolicies(folder, { previous });
  expect(next.default.rules[0]).toMatchObject({ tally: { hits: 3 }, written: { 'caller-in': ['a.csv', 'b.csv'] } });
  expect(next.lists[0]).toBe(previous.lists[0]);
  expect(next.lists[1].numbers.has('+12025550101')).toBe(true);
});

const warningsFor = async (files) =>
  (await lintPolicies(await policiesOf(files), ['carrier'])).map(({ message }) => message);
const rules = (...pairs) => ({
  'default.yaml': `rules:\n${pairs.map(([when, then = 'reject'], index) => `- { name: r${index}, if: { ${when} }, then: ${then} }\n`).join('')}`,
});

test.each([
  ['caller: +1900', /caller "\+1900" is no whole E.164 number/],
  ['not: { called: [7001, 555-0100] }', /called "555-0100" cannot be made E.164 in US/],
  ['spc: "1234, 5678"', /spc "1234, 5678" is read as one value; write several as \[1234, 5678\]/],
  ['reason: "orig-mismatch dest-mismatch"', /write several as \[orig-mismatch, dest-mismatch\]/],
])('a value that no call has is named: %s', async (when, message) => {
  expect(await warningsFor(rules([when]))).toEqual([expect.stringMatching(message)]);
});

test.each([
  [rules([''], ['attest: C']), '"r0" on line 2 takes all its calls first'],
  [rules(['attest: [B, C]'], ['attest: C, anonymous: true']), 'takes all its calls'],
  [rules(['status: verified'], ['spc: 1234']), 'takes all its calls'],
  [rules(['caller: +1900*'], ['caller: +19005550100']), 'takes all its calls'],
  [
    rules(['rate: { per: caller, over: 5, within: 1m }'], ['rate: { per: caller, over: 50, within: 1m }']),
    'takes all its calls',
  ],
  [rules(['status: no-identity, attest: A']), 'only a verified call has "attest"'],
  [rules(['status: verified, reason: unsigned']), 'a verified call has no "reason"'],
  [rules(['caller: []']), '"caller" is an empty list'],
  [rules(['attest: A, not: { status: verified }']), '"not" rules out'],
  [rules(['asserter: example.com']), 'p-asserter'],
  [rules(['trunk: carier']), 'there is no trunk "carier"; the nearest is "carrier"'],
])('a rule that can never match is named: case %#', async (files, cause) => {
  const warnings = await warningsFor(files);
  expect(warnings).toEqual([expect.stringContaining('can never match')]);
  expect(warnings[0]).toContain(cause);
});

test.each([
  rules(['attest: C, anonymous: true'], ['attest: [B, C]']),
  rules(['caller: +1900*', 'allow'], ['caller: +1900*']),
  rules(['rate: { per: caller, over: 50, within: 1m }'], ['rate: { per: caller, over: 5, within: 1m }']),
  rules(['hours: { zone: UTC, days: mon }'], ['hours: { zone: Asia/Tokyo, days: mon }']),
  rules(['status: verified, not: { attest: A }']),
])('rules that can all match draw no warning: case %#', async (files) => {
  expect(await warningsFor(files)).toEqual([]);
});

test('a from/ file that loosens in vain is named', async () => {
  const files = {
    'default.yaml': 'on: { stale: reject }',
    'from/a.example.yaml': 'freshness: 1h\non: { stale: annotate }',
  };
  expect(await warningsFor(files)).toEqual([expect.stringContaining('what loosens here (on, freshness)')]);
});

test('tests in a rule file look through monitor mode, count no hits, and fail on any wrong detail', async () => {
  const policies = await policiesOf({
    'to/a.example.yaml': `mode: monitor
on: { invalid: reject }
rules: [{ name: busy, if: { caller: +1310*, rate: { per: caller, over: 2, within: 1m } }, then: { action: label, text: Busy } }]
tests:
  - { call: { caller: (310) 555-0101, rate: 3 }, expect: { action: label, text: Busy, rule: busy } }
  - { call: { caller: (310) 555-0101, rate: 2 }, expect: annotate }
  - { call: { status: invalid }, expect: { action: reject, code: 438 } }
  - { call: { status: invalid, to-domain: b.example }, expect: reject }
  - { call: { caller: (310) 555-0101, rate: 3 }, expect: { action: label, text: Spam } }`,
  });
  const results = await runTests(policies);
  expect(results.map(({ ok }) => ok)).toEqual([true, true, true, false, false]);
  expect(results[4]).toMatchObject({ line: 9, expected: 'label "Spam"', got: 'label "Busy" by the rule "busy"' });
  expect(policies.files[0].rules[0].tally.hits).toBe(0);
});
