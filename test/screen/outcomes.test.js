// What became of a call, as stirgate sees it and as the PBX tells it, through the real service on real sockets.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ending, NOT_THROUGH } from '../../src/console/text/outcome.js';
import { stirgate } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { CALLER, DESK, STRANGER } from '../support/office.js';
import { answeredCall } from '../support/peer.js';
import { scoreOf, site } from '../support/scored-site.js';

const DAY = 86_400_000;
const PBX_TOKEN = 'the-token-that-the-pbx-holds';
const WITH_PBX_TOKEN = { http: { listen: '127.0.0.1:0', tokens: { pbx: { role: 'pbx', token: PBX_TOKEN } } } };
const REDIRECT = { trunk: { mode: 'redirect' } };

async function timedSite(settings) {
  const clock = new FakeClock(Date.now());
  const opened = await site({ clock, pbx: { 'probe-every': '0s' }, ...settings });
  const { carrier, pbx, api } = opened;
  async function answer(options) {
    const call = await answeredCall(carrier, pbx, carrier.invite({ caller: CALLER, ...options }));
    async function hangUp(seconds) {
      await clock.leap(seconds * 1000);
      const bye = call.a.send('BYE');
      pbx.reply(await pbx.next('BYE'), 200);
      await carrier.final(bye);
    }
    return { ref: call.received.get('x-stirgate-ref'), hangUp };
  }
  const last = async () => (await api('/api/calls?limit=1')).calls[0];
  return { ...opened, clock, answer, last, tell: (outcome) => api('/api/outcomes', outcome) };
}

describe('who ended a call', () => {
  async function endOf(settings, act) {
    const opened = await timedSite(settings);
    const invite = opened.carrier.send(opened.carrier.invite({ caller: CALLER }));
    await act({ ...opened, invite, received: await opened.pbx.next('INVITE') });
    await opened.carrier.final(invite);
    const call = await opened.last();
    return { ...call, ...ending(call), api: opened.api };
  }
  const rings = async ({ pbx, carrier, received }) => {
    pbx.reply(received, 180);
    await carrier.next(180);
  };
  const replying = (code, rang) => async (call) => {
    if (rang) await rings(call);
    call.pbx.reply(call.received, code, { headers: { Contact: '<sip:7000@pbx.example>' } });
  };

  test.each([
    [408, true, 'no-answer', 'It rang. Nobody answered.'],
    [408, false, 'pbx-failed', 'The phone system could not put it through.'],
    [503, true, 'pbx-failed', 'could not put it through'],
    [403, false, 'refused', 'The phone system refused it.'],
    [302, false, 'forwarded', 'The phone system forwarded it'],
    [603, true, 'declined', 'It rang. It was declined.'],
    [607, true, 'declined', 'It rang. It was declined.'],
    [404, false, 'unknown-number', 'does not know the called number'],
  ])("the PBX's %d, having rung: %s, is %s", async (code, rang, disposition, story) => {
    const by = { endedBy: 'pbx', codeBy: 'pbx' };
    expect(await endOf({}, replying(code, rang))).toMatchObject({
      disposition,
      rang,
      code,
      ...by,
      story: expect.stringContaining(story),
    });
  });

  test('at the longest ring time, nobody answered', async () => {
    const call = await endOf({ limits: { 'longest-ring': '60s' } }, async (ringing) => {
      await rings(ringing);
      await ringing.clock.leap(60_000);
    });
    expect(call).toMatchObject({ disposition: 'no-answer', code: 408, codeBy: 'stirgate', name: 'No answer' });
  });

  test('a caller who gives up on a silent PBX did not reach it, and teaches nothing', async () => {
    const call = await endOf({}, async ({ carrier, invite, clock }) => {
      await clock.leap(3000);
      carrier.cancel(invite);
    });
    expect(call).toMatchObject({ disposition: 'not-reached', rang: false, endedBy: 'caller', name: 'Not reached' });
    expect((await call.api(`/api/learned/${CALLER}`)).learned.otherCalls).toBeNull();
  });

  test("a stop while it rings is stirgate's doing", async () => {
    const call = await endOf({ stop: { drain: '0s' } }, async (ringing) => {
      await rings(ringing);
      await ringing.service.drain();
    });
    expect(call).toMatchObject({
      disposition: 'interrupted',
      endedBy: 'stirgate',
      codeBy: 'stirgate',
      name: 'Cut off',
    });
  });

  test('a caller may leave during the question', async () => {
    const { carrier, last } = await timedSite({ rules: 'rules: [{ if: { known: false }, then: challenge }]' });
    const invite = carrier.send(carrier.invite({ caller: CALLER }));
    const dialog = carrier.dialog(invite, await carrier.final(invite));
    dialog.ack();
    await carrier.final(dialog.send('BYE'));
    const call = await last();
    expect(call).toMatchObject({ disposition: 'left-challenge', endedBy: 'caller' });
    expect(ending(call).story).toBe('The caller left during the question, so no phone rang.');
  });

  test('a call that a rule diverts did not get through, though voicemail answers it', async () => {
    const rules = 'rules: [{ if: { known: false }, then: { action: divert, to: "7000" } }]';
    const { answer, api, learned } = await timedSite({ rules });
    await (await answer()).hangUp(200);
    const { calls } = await api(`/api/calls?ending=${NOT_THROUGH}`);
    expect(calls).toMatchObject([{ disposition: 'diverted', endedBy: 'caller', duration: 200_000 }]);
    expect(ending(calls[0]).story).toContain('the called phone never rang');
    expect((await learned()).known).toBeNull();
  });
});

describe('the PBX says who answered', () => {
  test.each([
    ['person', 'talked'],
    ['voicemail', null],
    ['menu', null],
    ['queue', null],
    [undefined, null],
  ])('66 s with %s make the caller known as %s', async (answeredBy, known) => {
    const { answer, tell, learned, last } = await timedSite();
    const { ref, hangUp } = await answer();
    await hangUp(66);
    expect(await tell({ ref, answeredBy })).toEqual({ status: 200, ok: true });
    expect([(await learned()).known, (await last()).answeredBy]).toEqual([known, answeredBy ?? null]);
  });

  test('before the BYE, or a day and a restart after it, and twice, it comes to the same', async () => {
    const outcome = { answeredBy: 'person', talk: '95s' };
    const early = await timedSite();
    const first = await early.answer();
    await early.tell({ ref: first.ref, ...outcome });
    await first.hangUp(5);

    const late = await timedSite();
    const second = await late.answer();
    await second.hangUp(5);
    expect((await late.learned()).otherCalls).toMatchObject({ calls: 1, bad: 1 });
    late.clock.step(DAY);
    await late.restart();
    for (const _ of [1, 2]) expect((await late.tell({ ref: second.ref, ...outcome })).status).toBe(200);

    for (const { learned, last } of [early, late]) {
      expect(await learned()).toMatchObject({ known: 'talked', otherCalls: { calls: 1, bad: 0 } });
      expect(await last()).toMatchObject({ answeredBy: 'person', talk: 95_000, duration: 5000, endedBy: 'caller' });
    }
  });

  test('its later word replaces its earlier one', async () => {
    const { answer, tell, learned, last } = await timedSite();
    const { ref, hangUp } = await answer();
    await hangUp(90);
    await tell({ ref, answeredBy: 'person', talk: 90_000 });
    await tell({ ref, answeredBy: 'voicemail' });
    expect(await learned()).toMatchObject({ known: null, otherCalls: { calls: 1 } });
    expect(await last()).toMatchObject({ answeredBy: 'voicemail', talk: 0 });
  });

  test('it may tell before its own refusal', async () => {
    const { ring, tell, pbx, carrier, last } = await timedSite();
    const { invite, received } = await ring();
    await tell({ ref: received.get('x-stirgate-ref'), answeredBy: 'queue' });
    pbx.reply(received, 480);
    await carrier.final(invite);
    expect(await last()).toMatchObject({ answeredBy: 'queue', code: 480 });
  });

  test('a redirected call gets its end from the PBX, in the search and the counts too', async () => {
    const { call, tell, api, learned } = await timedSite(REDIRECT);
    const refs = [];
    for (const caller of [CALLER, STRANGER, '+16175550100'])
      refs.push((await call({ caller })).response.get('x-stirgate-ref'));
    await tell({ ref: refs[0], talk: 70_000, duration: '80s' });
    await tell({ ref: refs[1], code: 404, report: 'spam' });
    expect((await api('/api/calls')).calls.reverse()).toMatchObject([
      { disposition: 'answered', answeredBy: 'person', talk: 70_000, duration: 80_000 },
      { disposition: 'unknown-number', code: 404, codeBy: 'pbx' },
      { disposition: 'advice', code: 302, answeredBy: null },
    ]);
    expect((await api('/console/api/overview?range=24h')).ending).toMatchObject({
      answered: 1,
      'pbx-refused': 1,
      advice: 1,
    });
    expect([(await learned()).known, (await learned(STRANGER)).reports]).toEqual(['talked', 1]);
    expect((await api('/api/audit')).entries).toMatchObject([{ action: 'spam', number: STRANGER }]);
  });

  test('an unknown or expired ref gets 404, and a bad field 422', async () => {
    const { call, tell, clock } = await timedSite();
    const ref = (await call()).received.get('x-stirgate-ref');
    const bad = [
      { answeredBy: 'dog' },
      { talk: '-1' },
      { talk: 'long' },
      { code: 42 },
      { answered: 'person' },
      { ref: '' },
    ];
    for (const fields of bad) {
      const error = expect.stringContaining(Object.keys(fields)[0]);
      expect(await tell({ ref, ...fields })).toEqual({ status: 422, error });
    }
    expect((await tell({ direction: 'outbound', caller: DESK })).error).toBe('called: this is required');
    for (const other of ['2f43sxspx9', 'x', "1' OR 1"]) expect((await tell({ ref: other })).status).toBe(404);
    clock.step(8 * DAY);
    expect((await tell({ ref })).status).toBe(404);
  });

  test('a forged ref is removed from the INVITE', async () => {
    const { received } = await (await timedSite()).call({ headers: { 'X-Stirgate-Ref': 'aaaaaaaaaa' } });
    expect(received.all('x-stirgate-ref')).toEqual([expect.not.stringContaining('aaaaaaaaaa')]);
  });

  test('an outbound call makes its number known for a year if it was answered, and else for a week', async () => {
    const { tell, learned, clock, dial, pbx, carrier } = await timedSite();
    await tell({ direction: 'outbound', caller: DESK, called: '3035550100', talk: '20s' });
    await tell({ direction: 'outbound', caller: DESK, called: '6175550100', talk: 0, duration: '8s' });
    await dial({ called: STRANGER });
    await answeredCall(pbx, carrier, pbx.invite({ caller: DESK, called: '+16175550101' }));
    const known = () =>
      Promise.all([CALLER, '+16175550100', STRANGER, '+16175550101'].map(async (it) => (await learned(it)).known));
    expect(await known()).toEqual(Array(4).fill('dialled'));
    clock.step(8 * DAY);
    expect(await known()).toEqual(['dialled', null, null, 'dialled']);
  });

  test('an emergency call that it tells of spares the call back', async () => {
    const { tell, call } = await timedSite({ rules: 'rules: [{ if: { known: false }, then: reject }]' });
    expect((await call()).response.status).toBe(603);
    await tell({ direction: 'outbound', caller: DESK, called: '911' });
    expect((await call()).response.status).toBe(486);
  });

  test('a pbx token posts a form and reports, and reads nothing; a cookie posts no form', async () => {
    const { call, url, last, folder } = await timedSite({ ...WITH_PBX_TOKEN, ...REDIRECT });
    const ref = (await call()).response.get('x-stirgate-ref');
    const ask = (path, options) =>
      fetch(new URL(path, url()), {
        ...options,
        headers: { authorization: `Bearer ${PBX_TOKEN}`, ...options?.headers },
      });
    const json = (body) => ({
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json' },
    });
    const body = new URLSearchParams({ ref, answeredBy: 'menu', talk: '', duration: '12s', code: '' });
    expect((await ask('/api/outcomes', { method: 'POST', body })).status).toBe(200);
    expect(await last()).toMatchObject({ answeredBy: 'menu', duration: 12_000 });
    expect(await (await ask('/api/reports', json({ number: CALLER, as: 'spam' }))).json()).toEqual({
      as: 'spam',
      learned: null,
    });
    expect((await ask('/stir/v1/verification', json({ verificationRequest: {} }))).status).toBe(200);
    for (const path of [
      '/api/calls',
      `/api/learned/${CALLER}`,
      '/api/findings',
      '/api/lists',
      '/console/api/overview',
    ]) {
      expect((await ask(path)).status, path).toBe(403);
    }
    expect((await ask('/console/session', json({ token: PBX_TOKEN }))).status).toBe(403);

    const login = await ask('/console/session', json({ token: readFileSync(join(folder, 'data/token'), 'utf8') }));
    const headers = { cookie: login.headers.get('set-cookie').split(';')[0], 'x-stirgate-console': '1' };
    expect((await fetch(new URL('/api/outcomes', url()), { method: 'POST', body, headers })).status).toBe(401);
  });
});

describe('where nobody tells us', () => {
  test.each([
    ['in redirect mode', REDIRECT],
    ['that a rule diverts', { rules: 'rules: [{ if: { known: false }, then: { action: divert, to: "7000" } }]' }],
  ])('reports and traps of calls %s leave other strangers low, and a note says what to set up', async (_, settings) => {
    const { call, api, tell, findings } = await timedSite({ ...settings, spam: { traps: ['+12025550142'] } });
    const stranger = (place) => `+${13032000000 + place * 7919}`;
    let ref;
    for (let place = 0; place < 40; place++) {
      const { response, received } = await call({ caller: stranger(place), called: place % 2 ? DESK : '+12025550142' });
      ref = (received ?? response).get('x-stirgate-ref');
      if (place % 2) await api('/api/reports', { number: stranger(place), as: 'spam' });
    }
    const { response, received } = await call({ caller: STRANGER });
    expect(scoreOf(received ?? response)).toBeLessThan(20);
    const note = () => findings().find(({ id }) => id === 'outcomes-missing');
    expect(note()).toMatchObject({ level: 'note', fix: expect.stringContaining('stirgate learn') });
    await tell({ ref, answeredBy: 'voicemail' });
    expect(note()).toBeUndefined();
  });
});

test('learn joins the rows of Master.csv to the logged calls, while serving and not, and each counts once', async () => {
  const { answer, learned, api, folder, service, restart } = await site().then(async (opened) => ({
    ...opened,
    async answer(caller) {
      const { a } = await answeredCall(opened.carrier, opened.pbx, opened.carrier.invite({ caller }));
      const bye = a.send('BYE');
      opened.pbx.reply(await opened.pbx.next('BYE'), 200);
      await opened.carrier.final(bye);
    },
  }));
  const rowOf = ({ at, caller }, [channel, app, seconds], place) => {
    const start = new Date(at).toISOString().slice(0, 19).replace('T', ' ');
    const cells = [
      '',
      caller.slice(2),
      's',
      'from-trunk',
      caller,
      `PJSIP/trunk-0000000${place}`,
      channel,
      app,
      '',
      start,
      start,
      start,
    ];
    return `${cells.map((cell) => `"${cell}"`)},${seconds + 5},${seconds},"ANSWERED","DOCUMENTATION","${Math.floor(at / 1000)}.${place}",""\n`;
  };
  for (const caller of [CALLER, STRANGER, '+16175550100']) await answer(caller);
  const ends = [
    ['PJSIP/101-00000009', 'Dial', 95],
    ['', 'VoiceMail', 66],
    ['', 'BackGround', 70],
  ];
  const rows = (await api('/api/calls')).calls.reverse().map((call, place) => rowOf(call, ends[place], place));
  async function learn(count) {
    writeFileSync(join(folder, 'Master.csv'), rows.slice(0, count).join(''));
    return JSON.parse(
      (await stirgate(['learn', 'Master.csv', '--json'], { cwd: folder, env: { TZ: 'America/Denver' } })).stdout,
    );
  }
  expect(await learn(2)).toMatchObject({ inbound: 2, joined: 2, earlier: 0 });
  await service.stop();
  expect(await learn(3)).toMatchObject({ inbound: 1, joined: 1, earlier: 2 });
  await restart();

  expect((await api('/api/calls')).calls.map(({ answeredBy }) => answeredBy)).toEqual(['menu', 'voicemail', 'person']);
  expect(await learned(CALLER)).toMatchObject({ known: 'talked', otherCalls: { calls: 1, bad: 0 } });
  expect(await learned(STRANGER)).toMatchObject({ known: null, otherCalls: { calls: 1, bad: 0 } });
  const [head, , , first] = (await stirgate(['calls', '--csv'], { cwd: folder })).stdout.split('\r\n');
  expect([head, first]).toEqual([
    expect.stringMatching(/,score,answeredBy,talk$/),
    expect.stringMatching(/,person,95000$/),
  ]);
});
