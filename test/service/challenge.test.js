// Challenges on real sockets: the log, the score, the report code, and the operator's recording.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { decode } from '../../src/media/audio/g711.js';
import { joined, silence } from '../../src/media/audio/sound.js';
import { promptFor, readPrompt, spoken } from '../../src/media/prompts.js';
import { readRtp } from '../../src/media/rtp/packet.js';
import { digestOf } from '../../src/service/alerts/digest.js';
import { LogReader } from '../../src/store/call-log/reader.js';
import { g711, RtpSource, rms, sdp, tone } from '../media/support.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { liveService } from '../support/live-service.js';
import { answeredCall } from '../support/peer.js';

const HERE = '127.0.0.1';
const RULES =
  'rules: [{ name: regulars, if: { known: true }, then: { action: label, text: Known } }, { name: ask, then: challenge }]';
const GOODBYE = 'src/media/prompts/goodbye.wav';
const scoreOf = (invite) => Number.parseInt(invite.get('x-stirgate-score'), 10);

async function site({ challenge, files, ...settings } = {}) {
  const clock = new FakeClock(Date.now());
  const live = await liveService({
    clock,
    settings: { challenge: { digit: 5, tries: 1, wait: '1s', ...challenge }, limits: { lag: '1m' }, ...settings },
    files: { 'policies/default.yaml': RULES, ...files },
  });
  const { carrier, pbx, log } = live;
  /** The service has taken in all that was sent before this. */
  const caughtUp = (dialog, peer) => peer.final(dialog.send('OPTIONS'));

  /** A call that stirgate answers itself. */
  async function answered(peer, options) {
    const rtp = createSocket('udp4').bind(0, HERE);
    onTestFinished(() => rtp.close());
    await once(rtp, 'listening');
    const heard = [];
    rtp.on('message', (bytes) => heard.push(decode(readRtp(bytes).payload, 'PCMU')));
    const body = sdp(HERE, ...g711(rtp.address().port));
    const invite = peer.send(peer.invite({ body, ...options }));
    const answer = await peer.final(invite);
    const dialog = peer.dialog(invite, answer);
    dialog.ack();
    await caughtUp(dialog, peer);
    const port = Number(/^m=audio (\d+)/m.exec(answer.body)[1]);
    return {
      body,
      dialog,
      async send(packets) {
        for (const packet of packets) await new Promise((sent) => rtp.send(packet, port, HERE, sent));
        await caughtUp(dialog, peer);
        await caughtUp(dialog, peer);
      },
      async expectToHear(sound) {
        await clock.advance(sound.length / 8);
        await vi.waitFor(() => expect(heard.length).toBeGreaterThanOrEqual(Math.floor(sound.length / 160)), {
          timeout: 8000,
        });
        const whole = joined(...heard);
        expect(rms(sound.map((sample, at) => sample - (whole[at] ?? 0)))).toBeLessThan(rms(sound) / 20);
      },
    };
  }

  /** A whole challenged call that sends these packets. If it is put through, the PBX refuses. Gives the PBX's INVITE. */
  async function asked(caller, packets, { rings, status = 486 } = {}) {
    const call = await answered(carrier, { caller });
    await call.send(packets);
    await clock.advance(rings ? 900 : 4000);
    const received = rings ? await pbx.next('INVITE') : undefined;
    if (received) {
      pbx.reply(received, status);
      await pbx.next('ACK');
      // Its repeats.
      pbx.inbox.length = 0;
    }
    await carrier.final(call.dialog.send('BYE'));
    return received;
  }

  /** What the PBX gets for a call that cannot be asked. */
  const unasked = async (caller) => (await answeredCall(carrier, pbx, carrier.invite({ caller, body: '' }))).received;
  const logged = () => log.lines.filter(({ message }) => message === 'call');
  return { ...live, clock, answered, asked, unasked, logged };
}

const key = (digit) => new RtpSource().event(digit);

test('a failure raises the next score, a pass lowers it, and silence on the ports changes nothing', async () => {
  const { asked, unasked } = await site();
  const [failing, passing, unheard, stranger] = ['+13035550101', '+14155550102', '+16175550103', '+17025550104'];
  await asked(failing, key('7'));
  expect((await asked(passing, key('5'), { rings: true })).get('x-stirgate-score')).toMatch(/^\d+/);
  await asked(unheard, []);
  const plain = scoreOf(await unasked(stranger));
  expect(scoreOf(await unasked(failing))).toBeGreaterThan(plain + 5);
  expect(scoreOf(await unasked(passing))).toBeLessThan(plain);
  expect(Math.abs(scoreOf(await unasked(unheard)) - plain)).toBeLessThan(3);
});

test('with remember a pass makes the caller known for that long, but not a fax', async () => {
  const { asked, unasked, clock } = await site({ challenge: { remember: '30d' } });
  const [person, fax] = ['+13035550101', '+14155550102'];
  await asked(person, key('5'), { rings: true });
  await asked(fax, new RtpSource().audio(tone(500, [1100, 4000])), { rings: true });
  const labels = async () => [
    (await unasked(person)).get('x-stirgate-label'),
    (await unasked(fax)).get('x-stirgate-label'),
  ];
  expect(await labels()).toEqual(['"Known"', undefined]);
  clock.step(31 * 86_400_000);
  expect(await labels()).toEqual([undefined, undefined]);
});

test('without remember a pass does not make the caller known', async () => {
  const { asked, unasked } = await site();
  await asked('+13035550101', key('5'), { rings: true });
  expect((await unasked('+13035550101')).get('x-stirgate-label')).toBeUndefined();
});

test('the log, calls and replay know each result', async () => {
  const { asked, unasked, logged, service, folder: cwd } = await site();
  await asked('+13035550101', key('5'), { rings: true });
  await asked('+14155550102', key('7'));
  await unasked('+16175550103');
  const results = [
    { action: 'challenge', challenge: 'passed' },
    { action: 'challenge', challenge: 'failed', challengeDetail: 'wrong-key' },
    { action: 'annotate', challenge: 'not-asked', challengeDetail: 'no-sdp' },
  ];
  expect(logged()).toMatchObject(results);
  await service.stop();
  const json = async (...words) => JSON.parse((await stirgate([...words, '--json'], { cwd })).stdout);
  const { calls } = await json('calls');
  expect(calls.toReversed()).toMatchObject(results);
  expect((await json('calls', '--challenge', 'failed')).calls).toEqual([calls[1]]);
  expect((await stirgate(['calls', calls[0].id], { cwd })).stdout).toContain('its INVITE offers no audio');

  const replay = () => json('policy', 'replay', '--since', '1d', '--until', '2100-01-01');
  expect(await replay()).toMatchObject({ calls: 3, changed: 0 });
  writeFileSync(
    join(cwd, 'policies/default.yaml'),
    'rules: [{ then: { action: challenge, else: { action: divert, to: "7" } } }]',
  );
  const after = { action: 'challenge', actionDetail: 'else divert 7' };
  expect((await replay()).changes).toMatchObject([{ after }, { after }]);
});

test('three callers in a row from whom no audio came are a finding, until one is heard', async () => {
  const { asked, service } = await site();
  const found = () => service.findings().some(({ id }) => id === 'challenge-no-audio');
  const after = [];
  for (const packets of [[], [], [], new RtpSource().audio(silence(40))]) {
    await asked('+13035550101', packets);
    after.push(found());
  }
  expect(after).toEqual([false, false, true, false]);
});

test('those who hang up in mid-question never reached the PBX, and its 302 loses those who did', async () => {
  const { answered, asked, carrier, service } = await site();
  for (let count = 0; count < 3; count++) await asked('+13035550101', key('5'), { rings: true, status: 302 });
  await carrier.final((await answered(carrier)).dialog.send('BYE'));
  expect(service.findings().find(({ id }) => id === 'pbx-refuses')).toMatchObject({
    text: expect.stringContaining('3 of the last 3 calls'),
    fix: expect.stringContaining('place the forwarded call itself'),
  });
});

test('a carrier that refuses the re-INVITE is a finding of its own, until a call is joined', async () => {
  const { answered, carrier, pbx, clock, service } = await site();
  const errors = [];
  for (const status of [488, 488, 488, 200]) {
    const call = await answered(carrier);
    await call.send(key('5'));
    await clock.advance(800);
    pbx.reply(await pbx.next('INVITE'), 200, { body: sdp(HERE, 'm=audio 5000 RTP/AVP 0') });
    carrier.reply(await carrier.next('INVITE'), status, { body: call.body });
    await carrier.next('ACK');
    if (status !== 200) for (const peer of [carrier, pbx]) peer.reply(await peer.next('BYE'), 200);
    errors.push(service.findings().flatMap(({ id, level }) => (level === 'error' ? id : [])));
  }
  expect(errors).toEqual([[], [], ['challenge-not-joined'], []]);
});

test('the digest lists those who failed, among the other stopped calls', async () => {
  const rules = 'rules: [{ if: { caller: "+17025550104" }, then: reject }, { name: ask, then: challenge }]';
  const { asked, carrier, service, folder, clock } = await site({ files: { 'policies/default.yaml': rules } });
  await asked('+13035550101', key('7'));
  await carrier.final(carrier.send(carrier.invite({ caller: '+17025550104' })));
  await asked('+14155550102', key('5'), { rings: true });
  await asked('+16175550103', key('7'));
  await service.stop();
  const reader = new LogReader(join(folder, 'data/calls.db'));
  onTestFinished(() => reader.close());
  const log = { status: () => ({ state: 'ok' }), search: async (query) => reader.search(query) };
  const { calls } = await digestOf(log, clock.now(), undefined);
  expect(calls.map(({ caller }) => caller)).toEqual(['+16175550103', '+17025550104', '+13035550101']);
});

test('a stop in mid-question hangs up, and logs the call', async () => {
  const { answered, carrier, service, logged } = await site();
  await answered(carrier);
  await service.stop();
  expect((await carrier.next('BYE')).get('reason')).toContain('stirgate is stopping');
  expect(logged()).toMatchObject([{ challenge: 'stopped' }]);
});

test('the report code is answered aloud, or with a response if the PBX offers no G.711', async () => {
  const { answered, unasked, pbx, carrier, clock } = await site({ spam: { 'report-code': '*77' } });
  const report = { caller: '+12025550199', called: '*77' };
  const hear = async (phrase) => {
    await (await answered(pbx, report)).expectToHear(spoken(phrase));
    await clock.advance(40);
    pbx.reply(await pbx.next('BYE'), 200);
  };
  await hear('nothing-to-report');
  await unasked('+13035550101');
  await hear('reported');
  const invite = pbx.send(pbx.invite({ ...report, body: sdp(HERE, 'm=audio 4000 RTP/AVP 9') }));
  expect([(await pbx.final(invite)).status, carrier.take('INVITE')]).toEqual([603, undefined]);
});

test("the operator's recording is played, and a bad one stops no start and replaces no good one", async () => {
  const { answered, carrier, service, folder } = await site({
    challenge: { prompt: 'ask.wav', wait: '60s' },
    files: { 'ask.wav': 'ID3' },
  });
  const expectPrompt = async (own, alarms) => {
    expect(service.alarms().map(({ cause }) => cause)).toEqual(alarms);
    const call = await answered(carrier);
    await call.expectToHear(promptFor('5', { own, fixed: true }));
    await carrier.final(call.dialog.send('BYE'));
  };
  const bad = [expect.stringContaining('ask.wav: this is an MP3 file')];
  await expectPrompt(undefined, bad);
  expect(service.alarms()[0].fix).toContain('takes it up by itself');
  copyFileSync(GOODBYE, join(folder, 'ask.wav'));
  await vi.waitFor(() => expect(service.alarms()).toEqual([]), 20_000);
  await expectPrompt(readPrompt(GOODBYE), []);
  writeFileSync(join(folder, 'ask.wav'), 'ID3');
  await service.reload();
  await expectPrompt(readPrompt(GOODBYE), bad);
});

test.each([
  ['prompt: ask.mp3', 'ask.mp3: this is an MP3 file'],
  ['prompt: gone.wav', 'gone.wav: no such file'],
  ['digit: 12', 'expected random, or one digit'],
  ['ports: 40199-40000', 'expected a range of UDP ports'],
  ['address: gate.example', 'expected an IP address'],
])('check refuses %s', async (setting, cause) => {
  const base = 'trunks: { carrier: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }\n';
  const cwd = tempFolder({ 'stirgate.yaml': `${base}challenge: { ${setting} }\n`, 'ask.mp3': 'ID3' });
  expect(await stirgate(['check'], { cwd })).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});

test("the manual's rules load, and their tests pass", async () => {
  const blocks = [
    ...readFileSync('docs/challenge.md', 'utf8').matchAll(/^( *)```yaml\n( *(?:rules|tests):[^`]+)```/gm),
  ];
  const rules = blocks.map(([, indent, text]) => text.replace(new RegExp(`^${indent}`, 'gm'), '')).join('');
  const settings = 'country: US\ntrunks: { carrier: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }\n';
  const cwd = tempFolder({ 'stirgate.yaml': settings, 'policies/default.yaml': rules });
  const report = JSON.parse((await stirgate(['check', '--json'], { cwd })).stdout);
  expect([report.ok, report.tests.length]).toEqual([true, 4]);
});
