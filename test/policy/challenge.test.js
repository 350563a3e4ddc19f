import { expect, test } from 'vitest';
import { lintPolicies } from '../../src/policy/lint.js';
import { runTests } from '../../src/policy/run-tests.js';
import { judge, policiesOf } from './support.js';

const ASK = '{ name: ask, then: { action: challenge, else: { action: divert, to: "7000" } } }';
const LABEL = '{ name: mark, then: { action: label, text: Spam? } }';
const rules = (...list) => `rules: [${list.join(', ')}]\n`;

test('for a caller who cannot be asked, later rules and then "on" decide, and the trace says why', async () => {
  const policies = await policiesOf({ 'default.yaml': rules(ASK, LABEL) });
  expect(judge(policies).action).toEqual({ type: 'challenge', else: { type: 'divert', to: '7000' } });
  const { action, trace } = judge(policies, { unaskable: 'srtp' });
  expect(action).toEqual({ type: 'label', text: 'Spam?' });
  expect(trace[0]).toMatchObject({ matched: false, detail: expect.stringContaining('its audio is encrypted') });
  expect(await lintPolicies(policies, [])).toEqual([]);

  const strict = await policiesOf({ 'default.yaml': `on: { no-identity: reject }\n${rules(ASK)}` });
  expect(judge(strict, { unaskable: 'no-sdp' }).action.type).toBe('reject');
});

test('neither monitor mode nor a call back after an emergency call asks', async () => {
  const spared = { action: { type: 'annotate' }, wouldBe: { type: 'challenge' } };
  expect(judge(await policiesOf({ 'default.yaml': `mode: monitor\n${rules(ASK)}` }))).toMatchObject(spared);
  expect(judge(await policiesOf({ 'default.yaml': rules(ASK) }), { callBack: true })).toMatchObject(spared);
});

test.each([
  [ASK, LABEL, 'challenge'],
  [LABEL, ASK, 'challenge'],
  [ASK, '{ then: { action: divert, to: "1" } }', 'divert'],
  ['{ then: { action: divert, to: "1" } }', ASK, 'divert'],
])('for an unproven from/ file it ranks between divert and label: %#', async (from, usual, action) => {
  const policies = await policiesOf({ 'from/sender.example.yaml': rules(from), 'default.yaml': rules(usual) });
  expect(judge(policies).action.type).toBe(action);
});

test.each([
  ['{}', 'challenge', true],
  ['{}', '{ action: challenge, else: { action: divert, to: "7000" } }', true],
  ['{}', '{ action: challenge, else: { action: divert, to: "7001" } }', false],
  ['{ challenge: passed }', 'annotate', true],
  ['{ challenge: failed }', '{ action: divert, to: "7000", rule: ask }', true],
  ['{ challenge: failed }', 'annotate', false],
  ['{ unaskable: no-g711 }', 'label', true],
])('a rule test with the call %s that expects %s passes: %s', async (call, expected, ok) => {
  const policies = await policiesOf({
    'default.yaml': `${rules(ASK, LABEL)}tests: [{ call: ${call}, expect: ${expected} }]`,
  });
  expect(await runTests(policies)).toMatchObject([{ ok }]);
});
