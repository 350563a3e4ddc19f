import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lineOfRule, READY_RULES, withRule } from '../../../src/console/text/ready-rules.js';
import { lintPolicies } from '../../../src/policy/lint.js';
import { policiesOf } from '../../policy/support.js';

const [LABEL, ASK, VOICEMAIL] = Object.values(READY_RULES);
const NAMES = ['almost surely spam', 'ask doubtful callers', 'likely spam'];
const FRIENDS = '{ name: friends, if: { caller: "+12025550140" }, then: allow }';

/** The names of the rules as they are loaded, from a text that check has no warning for. */
async function namesIn(text) {
  const policies = await policiesOf({ 'default.yaml': text });
  expect(await lintPolicies(policies, [])).toEqual([]);
  return policies.files[0].rules.map(({ name }) => name);
}

test.each([
  [LABEL, ASK, VOICEMAIL],
  [VOICEMAIL, LABEL, ASK],
  [ASK, VOICEMAIL, LABEL],
])('the sternest rule comes first, in whatever order they are added: case %#', async (...rules) => {
  expect(await namesIn(rules.reduce((text, rule) => withRule(text, rule).text, ''))).toEqual(NAMES);
});

test.each([
  ['no rules', 'mode: enforce', []],
  ['an empty list', 'rules: []\nmode: enforce\n', []],
  ['items without indent', `rules:\n- ${FRIENDS}\nmode: enforce\n`, ['friends']],
  ['a deep indent and comments', `rules: # Ours.\n    - ${FRIENDS}\n\n# The mode.\nmode: enforce\n`, ['friends']],
])('a rule is added to a file with %s, and its line is told', async (_, before, names) => {
  const { text, line } = withRule(before, LABEL);
  expect(await namesIn(text)).toEqual([...names, 'likely spam']);
  expect(lineOfRule(text, LABEL)).toBe(line);
});

test('a rule goes below every allow, and leaves a comment with the rule that it is about', () => {
  const label = (name) => `  - { name: ${name}, if: { attest: C }, then: { action: label, text: x } }\n`;
  const [above, below] = [`rules:\n${label('first')}  - ${FRIENDS}\n`, `  # About the last.\n${label('last')}`];
  expect(withRule(above + below, VOICEMAIL).text).toBe(`${above}\n  - ${VOICEMAIL.join('\n    ')}\n${below}`);
});

test.each([`rules: [${FRIENDS}]`, `rules: # Ours.\n  [${FRIENDS}]`])('rules in brackets are left alone: %j', (text) => {
  expect(withRule(text, LABEL)).toBeUndefined();
});

test.each([
  ['  - name: likely spam # Ours.', 2],
  ['  - { name: likely spam, then: reject }', 2],
  ['  # - name: likely spam', 0],
  ['  - name: likely spam at night', 0],
])('the rule is looked for by its whole name, outside comments: %j', (line, found) => {
  expect(lineOfRule(`rules:\n${line}\n`, LABEL)).toBe(found);
});

test.each([
  ['spam.md', LABEL],
  ['challenge.md', ASK],
  ['stopping-spam.md', VOICEMAIL],
])('docs/%s has the same rule', (page, rule) => {
  const manual = readFileSync(new URL(`../../../docs/${page}`, import.meta.url), 'utf8');
  expect(manual.replace(/\n +/g, '\n')).toContain(rule.join('\n'));
});
