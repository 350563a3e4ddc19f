import { expect, test } from 'vitest';
import { drain } from '../../../src/b2bua/drain.js';
import { silence } from '../../../src/media/audio/sound.js';
import { promptFor } from '../../../src/media/prompts.js';
import { g711, keyTone, RtpSource, rms, sdp, tone } from '../../media/support.js';
import { answeredCall } from '../../support/peer.js';
import { CARRIER, GATE } from '../simulated.js';
import { asking, OFFER, originOf } from './support.js';

const info = (type, body) => (call) => call.a.send('INFO', { headers: { 'Content-Type': type }, body });
const sounds = (heard, expected) => rms(expected.map((sample, at) => sample - heard[at])) < rms(expected) / 20;

test('the prompt starts with the ACK, and the PBX hears nothing of the call', async () => {
  const { asked, clock, pbx, gate } = await asking();
  const call = await asked({ ack: false, headers: { 'Record-Route': `<sip:${CARRIER};lr>` } });
  expect(call.answer.body).toContain(`c=IN IP4 ${GATE.address}\r\nt=0 0\r\nm=audio 40000 RTP/AVP 0 96\r\n`);
  expect(call.answer.get('record-route')).toBe(`<sip:${CARRIER};lr>`);
  await clock.advance(400);
  expect(call.socket.sent).toEqual([]);
  call.a.ack();
  expect(sounds(await call.listen(3000), promptFor('5', {}))).toBe(true);
  expect([await pbx.heard(), gate.calls.active]).toEqual([[], 1]);
});

test('a random digit is one of 2 to 9, and the one that is spoken is the one that passes', async () => {
  const { asked, clock, pbx } = await asking({ challenge: { digit: 'random' } });
  const digits = new Set();
  for (let count = 0; count < 12; count++) {
    const call = await asked();
    const heard = await call.listen(2600);
    const digit = [...'23456789'].find((each) => sounds(heard, promptFor(each, {}).slice(160)));
    digits.add(digit);
    call.press(digit);
    await clock.advance(800);
    pbx.reply(await pbx.next('INVITE'), 100);
  }
  expect(digits.size).toBeGreaterThan(1);
});

test.each([
  ['an event', (call) => call.press('5')],
  ['a tone', (call) => call.say(keyTone('5'))],
  ['INFO with dtmf-relay', info('application/dtmf-relay', 'Signal= 5\r\nDuration=160\r\n')],
  ['INFO with dtmf', info('application/dtmf', '5')],
  [
    'an event of a type that the SDP lacks',
    (call) => call.socket.deliver(new RtpSource().event('5', 101), CARRIER, 4000),
  ],
  ['INFO with a named key under dtmf', info('application/dtmf', 'Signal=5\r\n')],
  ['INFO with the key alone under dtmf-relay', info('Application/DTMF-Relay', ' 5\r\n')],
  ['INFO with the duration first', info('application/dtmf-relay', 'Duration=100\n signal : 5\n')],
  ['INFO from Nortel', info('application/vnd.nortelnetworks.digits', 'p=Digit-Collection\r\ny=Digits\r\nd=5\r\n')],
  ['INFO with an event', info('audio/telephone-event', '\x05\x80\x00\xa0')],
  [
    'NOTIFY with an event',
    (call) => call.a.send('NOTIFY', { headers: { 'Content-Type': 'audio/telephone-event' }, body: '\x05\x80\x00\xa0' }),
  ],
])('the key as %s rings the PBX, with the verdict and the pass', async (_, press) => {
  const { asked, clock, pbx } = await asking();
  press(await asked({ headers: { 'X-Stirgate-Challenge': 'forged', Supported: '100rel, timer' } }));
  await clock.advance(800);
  const received = await pbx.next('INVITE');
  expect(received.all('x-stirgate-challenge')).toEqual(['passed']);
  expect(received.get('x-stirgate-verdict')).toMatch(/^no-identity.*rule="ask"/);
  expect([received.body, received.get('supported')]).toEqual([OFFER, 'timer']);
});

test('a fax is put through', async () => {
  const { asked, pbx } = await asking();
  (await asked()).say(tone(500, [1100, 4000]));
  expect((await pbx.next('INVITE')).get('x-stirgate-challenge')).toBe('fax');
});

test.each([
  ['no-audio', () => {}],
  ['no-key', (call) => call.say(silence(100))],
  ['wrong-key', (call) => [...'1234567890'].map(call.press)],
])('a failure by %s ends with a goodbye and BYE', async (detail, act) => {
  const { asked, carrier, pbx, outcomes, expectByes } = await asking();
  const call = await asked();
  act(call);
  while (outcomes().length === 0) await call.listen(100);
  expect(rms(await call.listen(2000))).toBeGreaterThan(500);
  expect(await carrier.heard()).toEqual([]);
  await call.listen(2200);
  await expectByes(carrier);
  expect(outcomes()).toEqual([{ result: 'rejected', code: 200, challenge: { result: 'failed', detail } }]);
  expect(await pbx.heard()).toEqual([]);
});

test.each([
  ['{ action: divert, to: "7000" }', 'sip:7000@', undefined],
  ['{ action: label, text: Robot? }', 'sip:+12025550199@', '"Robot?"'],
])('with else: %s a failure goes there, and a pass does not', async (fallback, uri, label) => {
  const { asked, ringing, pbx } = await asking({ fallback });
  const call = await asked();
  for (const key of '12') call.press(key);
  const failed = await pbx.next('INVITE');
  pbx.reply(failed, 100);
  const seen = (invite) => [
    invite.uri.replace(/@.*/, '@'),
    invite.from.name || undefined,
    invite.get('x-stirgate-challenge'),
  ];
  expect(seen(failed)).toEqual([uri, label, 'failed']);
  expect(seen((await ringing()).received)).toEqual(['sip:+12025550199@', undefined, 'passed']);
});

test('a caller who hangs up in mid-question is logged so, and hears no more', async () => {
  const { asked, carrier, outcomes, expectNothingLeft } = await asking();
  const call = await asked();
  call.press('5');
  expect((await carrier.final(call.a.send('BYE'))).status).toBe(200);
  expect(await call.listen(2000)).toHaveLength(0);
  expect(outcomes()).toEqual([{ result: 'cancelled', code: 200, challenge: { result: 'hung-up' } }]);
  await expectNothingLeft();
});

test('an answer that is never acknowledged brings no audio, and a BYE', async () => {
  const { asked, carrier, expectByes } = await asking();
  expect(await (await asked({ ack: false })).listen(32_000)).toHaveLength(0);
  await expectByes(carrier);
});

test('a caller who does not acknowledge frees his place after 8 s, and gets the BYE once he does', async () => {
  const { asked, carrier, clock, outcomes, expectByes } = await asking({ challenge: { max: '1' } });
  const silent = await asked({ ack: false });
  await clock.advance(7900);
  expect(silent.socket.closed).toBeFalsy();
  await clock.advance(100);
  expect([silent.socket.closed, new Set(await carrier.heard())]).toEqual([true, new Set([200])]);
  expect(outcomes()).toMatchObject([{ challenge: { result: 'hung-up' } }]);

  const next = await asked();
  expect(await next.listen(1000)).not.toHaveLength(0);
  await carrier.final(next.a.send('BYE'));
  silent.a.ack();
  await expectByes(carrier);
  expect(outcomes()).toHaveLength(2);
});

test('a call that is cancelled while it is screened keeps no port', async () => {
  const { carrier, ports, expectNothingLeft } = await asking();
  const { open } = ports;
  let proceed;
  ports.open = (address) => new Promise((resolve) => (proceed = () => resolve(open.call(ports, address))));
  const invite = carrier.send(carrier.invite({ body: OFFER }));
  await carrier.next(100);
  carrier.cancel(invite);
  expect((await carrier.final(invite)).status).toBe(487);
  proceed();
  await expectNothingLeft();
  expect(ports.opened).toHaveLength(1);
});

test('a stop waits for the question as for any call, and then hangs up', async () => {
  const { asked, gate, carrier, clock, outcomes, expectByes } = await asking();
  await asked();
  void drain(gate, 3000, false);
  await clock.advance(2900);
  expect(await carrier.heard()).toEqual([]);
  await clock.advance(200);
  expect((await expectByes(carrier))[0].get('reason')).toContain('stirgate is stopping');
  expect(outcomes()).toEqual([{ result: 'failed', code: 200, challenge: { result: 'stopped' } }]);
});

test('offers and refreshes during the question are answered within one session', async () => {
  const { asked, carrier } = await asking();
  const timer = { Supported: 'timer', 'Session-Expires': 90 };
  const call = await asked({ headers: timer });
  const ask = async (method, options) => {
    const request = call.a.send(method, options);
    const response = await carrier.final(request);
    if (method === 'INVITE') response.status === 200 ? call.a.ack(request) : carrier.ackFailure(request, response);
    return response;
  };
  expect([call.answer.get('session-expires'), call.answer.get('require')]).toEqual(['90;refresher=uac', 'timer']);
  expect((await ask('UPDATE', { headers: timer })).get('session-expires')).toBe('90;refresher=uac');
  expect((await ask('INVITE', { body: OFFER })).body).toBe(call.answer.body);
  expect((await ask('INVITE')).body).toBe(call.answer.body);
  expect((await ask('INVITE', { body: sdp(CARRIER, 'm=image 4000 udptl t38') })).status).toBe(488);
  expect((await ask('REFER')).status).toBe(403);
  const moved = await ask('INVITE', { body: sdp(CARRIER, 'm=audio 4002 RTP/AVP 8') });
  expect(originOf(moved)).toEqual(originOf(call.answer).with(2, '2'));
  await call.listen(20);
  expect(call.socket.sent.at(-1)).toMatchObject({ to: `${CARRIER}:4002`, payloadType: 8 });
});

test.each([
  [{ challenge: { address: '203.0.113.7' } }, '203.0.113.7'],
  [{ advertise: '203.0.113.8:5070' }, '203.0.113.8'],
  [{ advertise: 'gate.example', dns: { addresses: async () => ['2001:db8::1', '203.0.113.9'] } }, '203.0.113.9'],
])('with %j the answer names %s', async (settings, address) => {
  expect((await (await asking(settings)).asked()).answer.body).toContain(`c=IN IP4 ${address}\r`);
});

const LATER = '  - { name: mark, then: { action: label, text: Unasked } }';

test.each([
  ['no-sdp', { body: '' }],
  ['no-g711', { body: sdp(CARRIER, 'm=audio 4000 RTP/AVP 18') }],
  ['srtp', { body: sdp(CARRIER, 'm=audio 4000 RTP/SAVP 0') }],
  ['real-time-text', { body: sdp(CARRIER, ...g711(4000), 'm=text 4002 RTP/AVP 98') }],
  ['no-audio-path', { body: `${OFFER}a=inactive\r\n` }],
  ['no-audio-path', { body: `${OFFER}c=IN IP6 2001:db8::1\r\n` }],
  ['preconditions', { headers: { Require: 'precondition' } }],
  ['transfer', { headers: { 'Referred-By': '<sip:desk@pbx.example>' } }],
  ['too-many', {}, (site) => site.asked()],
  ['no-port', {}, (site) => Object.assign(site.ports, { full: true })],
])('%s: the next rule decides, and the reason is kept', async (unaskable, options, prepare) => {
  const site = await asking({ more: LATER, challenge: { max: '1' } });
  await prepare?.(site);
  const { carrier, pbx, seen, ports } = site;
  const opened = ports.opened.length;
  const { received } = await answeredCall(carrier, pbx, carrier.invite({ body: OFFER, ...options }));
  expect([received.from.name, received.get('x-stirgate-challenge')]).toEqual(['"Unasked"', undefined]);
  expect(seen.inbound).toMatchObject([{ decision: { rule: 'mark', facts: { unaskable } } }]);
  expect(ports.opened).toHaveLength(opened);
});

test('a place is free again once its call has ended', async () => {
  const { asked, carrier, ports } = await asking({ challenge: { max: '1' } });
  await carrier.final((await asked()).a.send('BYE'));
  await asked();
  expect(ports.opened.map(({ closed }) => closed)).toEqual([true, false]);
});

test('a redirect trunk is not asked', async () => {
  const { carrier, seen } = await asking({ trunk: { mode: 'redirect' } });
  expect((await carrier.final(carrier.send(carrier.invite({ body: OFFER })))).status).toBe(302);
  expect(seen.inbound[0].decision.facts.unaskable).toBe('redirect-trunk');
});

test('monitor mode, emergency calls and their call backs ring at once, and no port is opened', async () => {
  const monitored = await asking({ mode: 'monitor' });
  await answeredCall(monitored.carrier, monitored.pbx, monitored.carrier.invite({ body: OFFER }));
  expect(monitored.seen.inbound[0].decision.wouldBe.type).toBe('challenge');

  const { carrier, pbx, ports } = await asking();
  await answeredCall(carrier, pbx, carrier.invite({ body: OFFER, called: '911' }));
  await answeredCall(pbx, carrier, pbx.invite({ caller: '+12025550199', called: '911' }));
  await answeredCall(carrier, pbx, carrier.invite({ body: OFFER }));
  expect([monitored.ports.opened, ports.opened]).toEqual([[], []]);
});

test('after a hold, a re-INVITE without SDP gets an offer to send and receive', async () => {
  const { asked, carrier } = await asking();
  const { a, listen } = await asked();
  const hold = a.send('INVITE', { body: `${OFFER}a=inactive\r\n` });
  expect((await carrier.final(hold)).body).toContain('a=inactive');
  a.ack(hold);
  const resume = a.send('INVITE');
  expect((await carrier.final(resume)).body).toContain('a=sendrecv');
  a.ack(resume, { body: OFFER });
  expect(rms(await listen(2000))).toBeGreaterThan(500);
});
