// What is remembered of earlier calls, when the wall clock is set.
import { describe, expect, test } from 'vitest';
import { silentLog } from '../../src/base/log.js';
import { Authenticator, SESSION_LIFETIME } from '../../src/http/access/authenticator.js';
import { FakeClock } from '../support/fake-clock.js';
import { invite, screenWith } from './support.js';

const MINUTE = 60_000;

describe.each([
  ['back', -24 * 60 * MINUTE],
  ['forward', 24 * 60 * MINUTE],
])('with the clock set %s a day', (_, step) => {
  test('a rate keeps its count, and still runs out', async () => {
    const rules = 'rules: [{ if: { rate: { per: caller, over: 1, within: 1m } }, then: reject }]';
    const { call, clock, screen } = await screenWith({ 'default.yaml': rules });
    await call();
    clock.step(step);
    expect([(await screen.explain(invite())).action.type, (await call()).action.type]).toEqual(['reject', 'reject']);
    await clock.advance(MINUTE + 1);
    expect((await call()).action.type).toBe('annotate');
  });

  test('the call back after an emergency call is spared for 30 minutes', async () => {
    const { call, clock, screen } = await screenWith({ 'default.yaml': 'rules: [{ then: reject }]' });
    screen.noteOutbound(invite({ caller: '+12025550199', called: '911' }), true);
    clock.step(step);
    await clock.advance(29 * MINUTE);
    expect((await call()).spared).toBe('call-back');
    await clock.advance(2 * MINUTE);
    expect((await call()).action.type).toBe('reject');
  });

  test('a wait after wrong tokens, and a session, last as long as ever', async () => {
    const clock = new FakeClock();
    const gate = new Authenticator(clock, silentLog);
    const user = { name: 'admin', role: 'admin' };
    gate.accept('right', user);
    const session = gate.openSession(user);
    for (let guess = 0; guess < 10; guess++) gate.admit('wrong', 'a');
    clock.step(step);
    expect([gate.admit('right', 'a'), gate.userOf(session)]).toEqual([
      { result: 'throttled', retryAfter: MINUTE },
      user,
    ]);
    await clock.advance(SESSION_LIFETIME);
    expect([gate.admit('right', 'a').result, gate.userOf(session)]).toEqual(['admitted', undefined]);
  });
});

test('a signature that a clock set back makes fresh again is still known as a replay', async () => {
  const { call, clock, sign } = await screenWith({});
  const first = await sign(invite());
  await call(first);
  clock.step(-60 * MINUTE);
  await clock.advance(60 * MINUTE);
  expect((await call(invite().add('Identity', first.get('identity')))).verdict.replayed).toBe(true);
});
