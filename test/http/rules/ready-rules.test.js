import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { READY_RULES, withRule } from '../../../src/console/text/ready-rules.js';
import { lintPolicies } from '../../../src/policy/lint.js';
import { loadPolicies } from '../../../src/policy/load.js';
import { runTests } from '../../../src/policy/run-tests.js';
import { tempFolder } from '../../support/cli.js';

const shipped = (name) => readFileSync(new URL(`../../../${name}`, import.meta.url), 'utf8');
const [LABEL, ASK, VOICEMAIL, SURGE, LINES] = Object.values(READY_RULES);
const LISTS = Object.fromEntries(['allowed', 'allowed-unsigned', 'blocked'].map((name) => [`lists/${name}.csv`, '']));

/** The names of its rules, once it has passed what `check` does. */
async function checked(text) {
  const folder = tempFolder({ 'default.yaml': text, ...LISTS });
  const policies = await loadPolicies(folder, { country: 'US' });
  expect((await lintPolicies(policies, [])).filter(({ file }) => file === join(folder, 'default.yaml'))).toEqual([]);
  expect((await runTests(policies)).filter(({ ok }) => !ok)).toEqual([]);
  return policies.default.rules.map(({ name }) => name);
}

const withAll = (text, rules) => rules.reduce((sum, rule) => withRule(sum, rule).text, text);

test.each([
  ['spam.md', LABEL],
  ['challenge.md', ASK],
  ['stopping-spam.md', VOICEMAIL],
  ['flood.md', SURGE],
  ['flood.md', LINES],
])('a ready rule is that of %s', (page, rule) => {
  expect(shipped(`docs/${page}`).replace(/^[ -]+/gm, '')).toContain(`\n${rule.join('\n')}\n`);
});

describe('the ready rules pass check, with the strictest first', () => {
  const ORDER = ['almost surely spam', 'ask doubtful callers', 'likely spam'];
  const ALLOW = '{ name: friends, if: { caller-in: lists/allowed.csv }, then: allow }';

  test.each([
    ['a new file', '', []],
    ['an empty list', 'rules: [] # none yet\nmode: enforce\n', []],
    ['only settings', 'mode: enforce\n', []],
    ['rules at the margin', `rules:\n- ${ALLOW}\n\n# Last.\nmode: enforce\n`, ['friends']],
    ['a deep indent', `rules:\n    - ${ALLOW}\n`, ['friends']],
  ])('in %s', async (_, text, first) => {
    expect(await checked(withAll(text, [LABEL, ASK, VOICEMAIL]))).toEqual([...first, ...ORDER]);
    expect(await checked(withAll(text, [VOICEMAIL, LABEL, ASK]))).toEqual([...first, ...ORDER]);
  });

  test('those for a flood, in the shipped default.yaml, which acts on neither condition', async () => {
    const text = shipped('policies/default.yaml');
    expect(text).not.toMatch(/^[^#]*(surge|concurrent)/m);
    const names = await checked(withAll(text, [SURGE, LINES]));
    expect(names.filter((name) => /surge|lines/.test(name))).toEqual([
      'keep lines for known callers',
      'ask strangers in a surge',
    ]);
  });

  test('in the shipped default.yaml, which labels already', async () => {
    const before = await checked(shipped('policies/default.yaml'));
    const after = await checked(withAll(shipped('policies/default.yaml'), [ASK, VOICEMAIL]));
    expect(after.filter((name) => ORDER.includes(name))).toEqual(ORDER);
    expect(after.filter((name) => before.includes(name))).toEqual(before);
  });
});
