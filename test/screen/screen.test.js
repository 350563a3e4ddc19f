import { describe, expect, test, vi } from 'vitest';
import { LocalState } from '../../src/store/state/state.js';
import { invite, screenWith } from './support.js';

const FROM = 'from/carrier.example.yaml';
const rule = (when, then = 'reject') => `rules:\n  - { name: r, if: { ${when} }, then: ${then} }\n`;
const fate = ({ verdict, action }) => `${verdict.status} ${action.rejection?.code ?? action.type}`;
const again = (request) => request.clone().set('Call-ID', 'another');
const fromAlice = () => invite({ caller: 'alice', called: 'bob' });

test('with no rule files a signed call is verified and every call is annotated', async () => {
  const { call, sign } = await screenWith({});
  const decision = await call(await sign(invite()));
  expect(decision).toMatchObject({
    trunk: 'carrier',
    action: { type: 'annotate' },
    facts: { attest: 'A', spc: '1234' },
  });
  expect(JSON.parse(JSON.stringify(decision.facts))).toEqual(decision.facts);
  expect(fate(await call())).toBe('no-identity annotate');
});

test('"on" rejects with the code of the verdict', async () => {
  const { call, sign } = await screenWith({
    'default.yaml': 'on: { no-identity: reject, invalid: reject, stale: reject }',
  });
  const forged = (await sign(invite())).set('From', '<sip:+12025550111@carrier.example>;tag=1');
  const decisions = [await call(), await call(forged), await call(await sign(invite(), { age: 62_000 }))];
  expect(decisions.map(fate)).toEqual(['no-identity 428', 'invalid 438', 'stale 403']);
  expect(decisions[1].facts.spc).toBeUndefined();
});

test('a rule rejects with 603 and the redress contact, or with its own code', async () => {
  const { call } = await screenWith({
    'default.yaml': `redress: { url: "https://example.com/r", tel: +12025550142 }\n${rule('')}`,
    'to/other.example.yaml': rule('', '{ action: reject, code: 486 }'),
  });
  const reason = 'SIP;cause=603;text="v=analytics1;url=https://example.com/r;tel=+12025550142";location=RPN';
  expect(await call()).toMatchObject({
    action: { rejection: { code: 603, phrase: 'Network Blocked', headers: [['Reason', reason]] } },
    rule: 'r',
    ruleAt: { file: 'default.yaml', line: 3 },
  });
  const { action } = await call(invite({ uri: 'sip:100@Other.Example' }));
  expect(action.rejection).toEqual({ code: 486, phrase: 'Busy Here', headers: [] });
});

test('a call makes one exchange, and a rate runs out with its window', async () => {
  const state = new LocalState();
  const exchange = vi.spyOn(state, 'exchange');
  const { call, clock, policies } = await screenWith(
    { 'default.yaml': rule('rate: { per: caller, over: 2, within: 60s }') },
    { state },
  );
  const types = [];
  for (const caller of ['+12025550100', '2025550100', '+12025550111', '12025550100']) {
    types.push((await call(invite({ caller }))).action.type);
  }
  expect(types).toEqual(['annotate', 'annotate', 'annotate', 'reject']);
  expect([exchange.mock.calls.length, policies().default.rules[0].tally.hits]).toEqual([4, 1]);
  await clock.advance(60_001);
  expect((await call()).action.type).toBe('annotate');
});

test('a signature is replayed in another call, and not in a retry', async () => {
  const { call, sign } = await screenWith({ 'default.yaml': rule('replayed: true') });
  const request = await sign(invite());
  expect([await call(request), await call(request), await call(again(request))].map(fate)).toEqual([
    'verified annotate',
    'verified annotate',
    'verified 603',
  ]);
});

test('explaining counts nothing and remembers nothing', async () => {
  const text = `${rule('replayed: true')}  - { if: { rate: { per: caller, over: 1, within: 1m } }, then: reject }\n  - { then: allow }`;
  const { call, sign, screen, policies } = await screenWith({ 'default.yaml': text });
  const request = await sign(invite());
  await screen.explain(request, { trunk: 'carrier' });
  const { trace } = await screen.explain(request, { trunk: 'carrier' });
  expect(trace.map(({ matched }) => matched)).toEqual([false, false, true]);
  expect(policies().default.rules[2].tally.hits).toBe(0);
  expect(fate(await call(again(request)))).toBe('verified allow');
});

test('a number that the PBX called is known for as long as the rule says', async () => {
  const { call, sign, screen, clock } = await screenWith({ 'default.yaml': rule('we-called: 2d', 'allow') });
  screen.noteOutbound(invite({ caller: '+12025550199', called: '2025550100' }), false);
  await clock.advance(86_400_000);
  expect([await call(await sign(invite())), await call()].map(fate)).toEqual([
    'verified allow',
    'no-identity annotate',
  ]);
  await clock.advance(86_400_001);
  expect(fate(await call(await sign(invite())))).toBe('verified annotate');
});

test('for 30 minutes after an emergency call, calls to either of its numbers get through', async () => {
  const { call, screen, clock } = await screenWith({ 'default.yaml': rule('') });
  const headers = { 'P-Asserted-Identity': '<tel:+12025550198>' };
  screen.noteOutbound(invite({ caller: '2025550199', called: '911', headers }), true);
  await clock.advance(29 * 60_000);
  for (const called of ['+12025550199', '+12025550198']) {
    expect(await call(invite({ called }))).toMatchObject({ action: { type: 'annotate' }, spared: 'call-back' });
    const toAccount = Object.assign(invite({ called }), { uri: 'sip:acme@pbx.example' });
    expect((await call(toAccount)).spared).toBe('call-back');
  }
  expect(fate(await call(invite({ called: '+12025550197' })))).toBe('no-identity 603');
  await clock.advance(61_000);
  expect(fate(await call())).toBe('no-identity 603');
});

test('a call that cannot be screened passes, with verstat where the PBX reads it', async () => {
  const { screen } = await screenWith({ 'default.yaml': `annotate: { verstat: user }\n${rule('')}` });
  expect(screen.failOpen(invite(), 'carrier', 'internal-error', 'a bug')).toMatchObject({
    action: { type: 'annotate' },
    verdict: { verstat: 'No-TN-Validation', reason: 'internal-error' },
    annotate: { verstat: 'user' },
    facts: { caller: '+12025550100' },
  });
});

describe('freshness and schemes in a from/ file', () => {
  test('a longer window holds only on its trunks', async () => {
    const { call, sign } = await screenWith({
      'default.yaml': 'on: { stale: reject }',
      [FROM]: 'freshness: 1h\ntrunks: private',
    });
    const old = () => sign(invite(), { age: 120_000 });
    expect([await call(await old()), await call(await old(), 'private')].map(fate)).toEqual([
      'stale 403',
      'verified annotate',
    ]);
  });

  test('a shorter window holds anywhere, and is no way around a rule for verified calls', async () => {
    const { call, sign } = await screenWith({ 'default.yaml': rule('attest: C'), [FROM]: 'freshness: 10s' });
    const old = (attest) => sign(invite(), { age: 30_000, attest });
    expect([await call(await old('A')), await call(await old('C'))].map(fate)).toEqual([
      'stale annotate',
      'verified 603',
    ]);
  });

  test('a shorter window does not shorten the memory of a signature', async () => {
    const { call, sign, clock } = await screenWith({ 'default.yaml': rule('replayed: true'), [FROM]: 'freshness: 2s' });
    const request = await sign(invite());
    await call(request);
    await clock.advance(50_000);
    expect(fate(await call(again(request).set('From', '<sip:+12025550100@other.example>;tag=1')))).toBe('verified 603');
  });

  test('switching a scheme off hides no bad signature', async () => {
    const { call, sign } = await screenWith({
      'default.yaml': 'on: { invalid: reject }',
      [FROM]: 'schemes: [rfc4474]',
    });
    const forged = (await sign(invite())).set('From', '<sip:+12025550111@carrier.example>;tag=1');
    expect(fate(await call(forged))).toBe('invalid 438');
  });

  test('a scheme that is switched on holds where it proves the domain, and only there', async () => {
    const { call, sign } = await screenWith({
      'default.yaml': 'on: { no-identity: reject }',
      [FROM]: `schemes: [rfc4474]\n${rule('', 'allow')}`,
    });
    const request = await sign(fromAlice(), { scheme: 'rfc4474' });
    expect(fate(await call(request))).toBe('verified allow');
    expect(fate(await call(fromAlice()))).toBe('no-identity 428');
    expect(fate(await call(request.clone().set('To', '<sip:eve@pbx.example>')))).toBe('no-identity 428');
  });

  test('a scheme that proves no domain is not switched on by a forged From', async () => {
    const { call, sign } = await screenWith({
      'default.yaml': 'on: { no-identity: reject }',
      [FROM]: 'schemes: [p-asserter]\ntrunks: private',
    });
    const asserted = () =>
      sign(invite({ headers: { 'P-Asserted-Identity': '<tel:+12025550100>' } }), { scheme: 'p-asserter' });
    const decisions = [await call(await asserted()), await call(await asserted(), 'private')];
    expect(decisions.map(fate)).toEqual(['no-identity 428', 'verified annotate']);
  });
});

describe('a later request', () => {
  const SCOPE = { trunk: 'carrier', fromDomain: 'carrier.example', toDomain: 'pbx.example' };
  const STRICT = 'schemes: [passport, rfc4474]\non: { no-identity: reject, invalid: reject, stale: reject }\n';

  test('is not judged by a PASSporT that it repeats, nor for being unsigned', async () => {
    const { screen, sign } = await screenWith({ 'default.yaml': STRICT });
    expect(await screen.inspect(await sign(invite(), { age: 600_000 }), SCOPE)).toBeUndefined();
    expect(await screen.inspect(invite(), SCOPE)).toBeUndefined();
  });

  test.each([
    ['default.yaml', '', {}, 438],
    [FROM, '', {}, 438],
    ['default.yaml', 'mode: monitor', {}, undefined],
    ['default.yaml', '', { callBack: true }, undefined],
  ])('with a bad signature under %s %j %j gets %s', async (file, mode, more, code) => {
    const { screen, sign } = await screenWith({ [file]: STRICT + mode });
    const request = (await sign(fromAlice(), { scheme: 'rfc4474' })).set('To', '<sip:eve@pbx.example>');
    const { verdict, rejection } = await screen.inspect(request, { ...SCOPE, ...more });
    expect([verdict.status, rejection?.code]).toEqual(['invalid', code]);
  });
});
