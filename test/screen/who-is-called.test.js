import { describe, expect, test } from 'vitest';
import { CALLER, DESK, office, passport, STRANGER } from '../support/office.js';

const VERIFIED = 'verified;attest=A;spc=1234';
const TOLL_FREE = '+18005550101';
const NUMBERS = { numbers: ['+120255501*', TOLL_FREE] };
const at = (user) => `sip:${user}@pbx.example`;
const LABEL_DESK = `rules:\n- { name: desk, if: { called: "${DESK}" }, then: { action: label, text: Desk } }`;

describe('a Request-URI without a whole number', () => {
  test.each([
    ['To', at('7700000000001'), { To: `<${at(DESK)}>` }, {}],
    ['To, in national form', at('acct'), { To: `<${at('2025550199')}>` }, {}],
    ['P-Called-Party-ID', at('acct'), { 'P-Called-Party-ID': `<tel:${DESK}>` }, {}],
    ['Diversion', at('acct'), { Diversion: `<${at(DESK)}>;reason=unconditional` }, {}],
    ['To, behind its last digits', at('0199'), { To: `<${at(DESK)}>` }, {}],
    ['`numbers`, by its last digits', at('0199'), {}, NUMBERS],
    [
      'the field that holds one of `numbers`',
      at('acct'),
      { To: `<${at(STRANGER)}>`, Diversion: `<${at(DESK)}>` },
      NUMBERS,
    ],
  ])('the number is found in %s', async (_, uri, headers, trunk) => {
    const { call } = await office({ trunk, rules: LABEL_DESK });
    const { verdict, logged, received } = await call({ uri, headers: { ...headers, Identity: passport() } });
    expect([verdict, logged.called]).toEqual([`${VERIFIED};rule="desk"`, DESK]);
    expect(received.uri).toContain(uri.replace(/@.*/, '@'));
  });

  test('a rule for the account still matches', async () => {
    const { call } = await office({ rules: 'rules:\n- { if: { called: "7700000000001" }, then: reject }' });
    expect((await call({ uri: at('7700000000001'), headers: { To: `<${at(DESK)}>` } })).response.status).toBe(603);
  });

  test('where it is nowhere, the signature is not held against the call', async () => {
    const { verdict } = await (await office()).call({ uri: at('0199'), headers: { Identity: passport() } });
    expect(verdict).toBe('no-identity;reason=called-unknown');
  });

  test('with `numbers`, a signature for a stranger fails', async () => {
    const { call } = await office({ trunk: NUMBERS });
    const { verdict } = await call({ uri: at('acct'), headers: { Identity: passport({ dest: STRANGER }) } });
    expect(verdict).toBe('invalid;reason=dest-mismatch');
  });
});

test('beside a whole number in the Request-URI, what the caller writes elsewhere is not read', async () => {
  const { call } = await office({ rules: LABEL_DESK });
  const headers = { To: `<${at(DESK)}>`, 'P-Called-Party-ID': `<${at(DESK)}>`, Diversion: `<${at(DESK)}>` };
  const { logged } = await call({ called: '+12025550150', headers });
  expect(logged).toMatchObject({ called: '+12025550150', action: 'annotate' });
});

test.each([
  [NUMBERS, VERIFIED],
  [{}, 'invalid;reason=dest-mismatch'],
])('a call signed for our toll-free number, on a trunk with %j', async (trunk, expected) => {
  const { call } = await office({ trunk });
  expect((await call({ headers: { Identity: passport({ dest: TOLL_FREE }) } })).verdict).toBe(expected);
});

test('an entry of `numbers` that is no number is refused with its line', async () => {
  await expect(office({ trunk: { numbers: [DESK, '0199'] } })).rejects.toThrow(
    /stirgate\.yaml:\d+.*whole number.*"0199"/,
  );
});

describe('a call that was forwarded to us without a div', () => {
  test.each([
    ['Diversion', `<${at(STRANGER)}>;reason=no-answer`],
    ['History-Info', `<${at(STRANGER)}>;index=1, <${at(DESK)};cause=408>;index=1.1`],
  ])('is not failed, by its %s, even after long ringing', async (name, value) => {
    const headers = { [name]: value, Identity: passport({ dest: STRANGER, age: 90_000 }) };
    const { verdict, received, response } = await (await office()).call({ headers });
    expect(verdict).toBe('no-identity;reason=forwarded-without-div');
    expect([received.from.uri, response.all('reason')]).toEqual([expect.stringContaining('No-TN-Validation'), []]);
  });

  test('is still failed for a real fault', async () => {
    const headers = { Diversion: `<${at(STRANGER)}>`, Identity: passport({ dest: STRANGER, orig: '+13035550101' }) };
    expect((await (await office()).call({ headers })).verdict).toBe('invalid;reason=orig-mismatch');
  });
});

describe('a signature for the stranger in To', () => {
  const rules = 'rules:\n- { name: pasted, if: { retargeted: true }, then: { action: label, text: Odd } }';
  const headers = () => ({ To: `<${at(STRANGER)}>`, Identity: passport({ dest: STRANGER }) });

  test('is retargeted, for the PBX, the rules and the log', async () => {
    const { call } = await office({ rules });
    const { verdict, logged } = await call({ headers: headers() });
    expect([verdict, logged.retargeted]).toEqual([`${VERIFIED};retargeted;rule="pasted"`, true]);
  });

  test('is not, if that number is ours or a div leads from it', async () => {
    const ours = await office({ rules, trunk: { numbers: [STRANGER] } });
    expect((await ours.call({ headers: headers() })).verdict).toBe(VERIFIED);
    const Identity = [passport({ dest: STRANGER }), passport({ ppt: 'div', div: { tn: STRANGER.slice(1) } })];
    const diverted = await (await office({ rules })).call({ headers: { ...headers(), Identity } });
    expect(diverted.verdict).toBe(`${VERIFIED};diverted`);
  });
});

describe('the call back after an emergency call', () => {
  const rules = 'rules:\n- { then: reject }';
  const trunk = { 'dial-prefix': '55500001*', username: '7700000000001', password: 'secret' };

  test.each([
    ['the Request-URI', { called: DESK }],
    ['To', { uri: at('7700000000001'), headers: { To: `<${at('2025550199')}>` } }],
    ['P-Called-Party-ID', { uri: at('7700000000001'), headers: { 'P-Called-Party-ID': `<${at(DESK)}>` } }],
    [
      'Diversion, behind another number in To',
      { uri: at('acct'), headers: { To: `<${at(TOLL_FREE)}>`, Diversion: `<${at(DESK)}>` } },
    ],
    ['four digits', { uri: at('0199') }],
  ])('rings with our number in %s', async (_, callBack) => {
    const { call, dial } = await office({ rules, trunk });
    expect((await call(callBack)).response.status).toBe(603);
    expect((await dial({ called: '55500001*911' })).uri).toContain('55500001*911@');
    expect((await call(callBack)).response.status).toBe(486);
    expect((await call({ called: '+12025550150' })).response.status).toBe(603);
  });
});

test('`we-called` sets the dial prefix aside', async () => {
  const rules = 'rules:\n- { name: known, if: { we-called: 1d }, then: { action: label, text: Known } }';
  const { call, dial, outbound } = await office({ rules, trunk: { 'dial-prefix': '55500001*' } });
  expect((await call()).logged.rule).toBeUndefined();
  await dial({ called: `55500001*${CALLER.slice(1)}` });
  expect((await call()).logged.rule).toBe('known');
  expect(outbound()).toMatchObject([{ called: CALLER.slice(1) }]);
});
