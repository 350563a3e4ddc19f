// `concurrent` and `surge` in the running service, through real sockets and the HTTP API.
import { describe, expect, test } from 'vitest';
import { stirgate } from '../support/cli.js';
import { answeredCall } from '../support/peer.js';
import { site } from './support.js';

const MINUTE = 60_000;
const stranger = (place) => `+1${3_032_000_000 + place * 7919}`;
const limit = (per, over) =>
  `rules: [{ name: full, if: { concurrent: { per: ${per}, over: ${over} } }, then: { action: reject, code: 486 } }]`;

async function started(rules) {
  const here = await site({ 'policies/default.yaml': rules });
  const run = await here.start();
  const post = async (path, body) => {
    const headers = { authorization: `Bearer ${here.read('data/token').trim()}`, 'content-type': 'application/json' };
    return (
      await fetch(new URL(path, run.service.httpUrl), { method: 'POST', headers, body: JSON.stringify(body) })
    ).json();
  };
  const ask = (caller = stranger(0), called = '+12025550199') => post('/api/screen', { caller, called });
  const talking = (options) => answeredCall(here.carrier, here.pbx, here.carrier.invite(options));
  async function hangUp({ a }) {
    const bye = here.carrier.send(a.build('BYE'));
    here.pbx.reply(await here.pbx.next('BYE'), 200);
    await here.carrier.final(bye);
  }
  const cli = (...args) => stirgate([...args, '--config', here.path('stirgate.yaml')]);
  return { ...here, ...run, post, ask, talking, hangUp, cli };
}

describe('concurrent', () => {
  test('counts calls that ring or talk, and not those that were refused or have ended', async () => {
    const { carrier, pbx, talking, hangUp, refusal, clock } = await started(limit('trunk', 2));
    const first = await talking();
    const invite = carrier.send(carrier.invite());
    const ringing = await pbx.next('INVITE');
    expect([await refusal(), await refusal()]).toEqual([486, 486]);
    pbx.reply(ringing, 480);
    carrier.ackFailure(invite, await carrier.final(invite));
    await pbx.next('ACK');
    await talking();
    await clock.leap(30 * MINUTE);
    expect(await refusal()).toBe(486);
    await hangUp(first);
    expect((await talking()).answer.status).toBe(200);
  });

  test('counts a call that was answered before a restart, and before the rule was there', async () => {
    const { talking, hangUp, refusal, write, start } = await started('rules: []');
    const standing = await talking();
    write('policies/default.yaml', limit('called', 1));
    await start();
    expect(await refusal()).toBe(486);
    expect((await talking({ called: '+12025550111' })).answer.status).toBe(200);
    await hangUp(standing);
    expect((await talking()).answer.status).toBe(200);
  });

  test('counts a query until its outcome, or for ten minutes', async () => {
    const { ask, post, clock } = await started(limit('caller', 1));
    const action = async (caller) => (await ask(caller)).action;
    const { ref } = await ask();
    await post('/api/outcomes', { ref, challenge: 'passed' });
    expect([await action(), await action(stranger(1))]).toEqual(['reject', 'annotate']);
    await post('/api/outcomes', { ref, answeredBy: 'person', talk: '20s' });
    expect([await action(), await action()]).toEqual(['annotate', 'reject']);
    await clock.leap(10 * MINUTE - 1000);
    expect(await action()).toBe('reject');
    await clock.leap(1000);
    expect(await action()).toBe('annotate');
    expect([await action('anonymous'), await action('anonymous')]).toEqual(['annotate', 'annotate']);
  });

  test('stops counting queries where no outcome comes, until one does', async () => {
    const { ask, post, clock } = await started(limit('trunk', 8));
    const actions = async () => {
      const answers = [];
      while (answers.length < 9) answers.push(await ask());
      return answers;
    };
    expect((await actions()).at(-1).action).toBe('reject');
    await clock.leap(10 * MINUTE);
    const untold = await actions();
    expect(untold.at(-1).action).toBe('annotate');
    await post('/api/outcomes', { ref: untold[0].ref, code: 486 });
    expect((await actions()).at(-1).action).toBe('reject');
  });

  test('is counted again in a replay, without the calls that the rule would have refused', async () => {
    const { talking, hangUp, clock, write, service, cli } = await started('rules: []');
    const later = (work) => clock.advance(1000).then(work);
    const first = await talking({ caller: stranger(1) });
    const second = await later(() => talking({ caller: stranger(2) }));
    await later(() => hangUp(first));
    const third = await later(() => talking({ caller: stranger(3) }));
    for (const call of [second, third]) await later(() => hangUp(call));
    await service.stop();
    write('policies/default.yaml', limit('trunk', 1));
    const { changes } = JSON.parse((await cli('policy', 'replay', '--since', '2026-01-01', '--json')).stdout);
    expect(changes.map(({ caller }) => caller)).toEqual([stranger(2)]);
  });
});

test('a surge holds for rules, is a finding, outlives a restart, is replayed, and ends', async () => {
  const label = (text) => `rules: [{ name: surge, if: { surge: true }, then: { action: label, text: "${text}" } }]`;
  const { ask, service, start, write, cli, rings } = await started(label('Flood?'));
  const finding = (running) => running.findings().find(({ id }) => id === 'surge');
  const labels = [];
  for (let call = 0; call < 45; call++) {
    if (call === 39) expect(finding(service)).toBeUndefined();
    labels.push((await ask(stranger(call))).label);
  }
  expect(labels).toEqual([...Array(39).fill(null), ...Array(6).fill('Flood?')]);
  expect(finding(service)).toMatchObject({
    level: 'warning',
    text: expect.stringContaining('45 calls went to +12025550199 (45). Signers: no verified signer (45).'),
  });

  await service.stop();
  write('policies/default.yaml', label('Busy'));
  expect(JSON.parse((await cli('policy', 'replay', '--since', '2026-01-01', '--json')).stdout).changed).toBe(6);
  const again = await start();
  expect((await rings()).from.name).toContain('Busy');
  expect(finding(again.service)).toBeDefined();
  await again.clock.leap(6 * MINUTE);
  expect(finding(again.service)).toBeUndefined();
});

test('both conditions work in rule tests and in a simulation', async () => {
  const rules = `rules:
  - { name: full, if: { concurrent: [{ per: trunk, over: 2 }] }, then: reject }
  - { name: surge, if: { surge: true }, then: { action: label, text: "Flood?" } }
tests:
  - { call: { concurrent: 3 }, expect: { action: reject, rule: full } }
  - { call: { concurrent: 2, surge: true }, expect: label }
  - { call: {}, expect: annotate }
`;
  // Four calls of ten seconds at once, and then fifty brief ones, a second apart.
  const row = (place, second, duration) =>
    `${new Date(Date.UTC(2026, 0, 5, 14, 0, second)).toISOString()},${stranger(place)},+12025550199,answered,${duration}\n`;
  const rows = Array.from({ length: 54 }, (_, place) =>
    place < 4 ? row(place, 0, 10_000) : row(place, 10 + place, 500),
  );
  const { path } = await site({
    'policies/default.yaml': rules,
    'calls.csv': `at,caller,called,result,duration_ms\n${rows.join('')}`,
  });
  const config = ['--config', path('stirgate.yaml')];
  expect(await stirgate(['check', ...config])).toMatchObject({ code: 0, stdout: expect.stringContaining('3 tests') });
  const { stdout } = await stirgate(['policy', 'simulate', path('calls.csv'), '--json', ...config]);
  const decided = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).rule);
  expect(decided.slice(0, 5)).toEqual([null, null, 'full', 'full', null]);
  expect([decided[38], decided[53]]).toEqual([null, 'surge']);
});
