import { expect, test } from 'vitest';
import { restoreCall, saveCall, savedCall } from '../../../src/b2bua/saving/saved-call.js';
import { rms, sdp } from '../../media/support.js';
import { CARRIER, exchange, GATE, PBX } from '../simulated.js';
import { answerAt, asking, CARRIER_ANSWER, EVENTS, OFFER, originOf, PBX_ANSWER } from './support.js';

const PASSED = { result: 'passed' };
const media = ({ body }) => body.replace(/^o=.*/m, '');

/** A re-INVITE from one end, taken through to its ACK. */
async function reinvite(dialog, sender, receiver, body, answer) {
  const done = await exchange(dialog, sender, receiver, 'INVITE', { body, reply: { body: answer } });
  dialog.ack(done.request);
  await receiver.next('ACK');
  return done;
}

test('the caller hears ringing until the PBX answers, and a re-INVITE then joins the two', async () => {
  const { ringing, accept, carrier, pbx, clock, outcomes, seen, expectByes } = await asking();
  const call = await ringing();
  pbx.reply(call.received, 180);
  const levels = [];
  for (const time of [1900, 200, 3800, 200, 1800]) levels.push(rms(await call.listen(time)) > 3000);
  expect(levels.filter((_, place) => place % 2 === 0)).toEqual([true, false, true]);

  pbx.reply(call.received, 200, { body: PBX_ANSWER });
  await pbx.next('ACK');
  const rejoin = await carrier.next('INVITE');
  expect(media(rejoin)).toBe(media({ body: PBX_ANSWER }));
  expect(originOf(rejoin)).toEqual(originOf(call.answer).with(2, '2'));
  await accept(carrier, rejoin, CARRIER_ANSWER);
  expect([call.socket.closed, await pbx.heard()]).toEqual([true, []]);
  expect(outcomes()).toEqual([{ result: 'answered', code: 200, challenge: PASSED, progress: 180 }]);

  await clock.advance(60_000);
  call.a.send('BYE');
  await expectByes(pbx);
  expect(seen.ended).toMatchObject([{ call: { recordId: 1 }, duration: 60_000 }]);
});

test('each end sees one session through hold, refreshes and a restart', async () => {
  const { joining, accept, carrier, pbx, gate } = await asking();
  const { a, b, answer, rejoin, received } = await joining();
  await accept(carrier, rejoin, CARRIER_ANSWER.replace('7 7', '7 8'));
  const [pbxHold, carrierHeld] = [
    `${PBX_ANSWER}a=sendonly\r\n`,
    `${CARRIER_ANSWER.replace('7 7', '7 9')}a=recvonly\r\n`,
  ];
  const hold = await reinvite(b, pbx, carrier, pbxHold, carrierHeld);
  const refresh = await reinvite(a, carrier, pbx, carrierHeld, pbxHold);

  const [bridge] = gate.calls.established;
  const saved = savedCall.parse(JSON.parse(JSON.stringify(saveCall(bridge))));
  bridge.end();
  restoreCall(gate, saved);
  const clash = sdp(PBX, 'm=audio 5000 RTP/AVP 96 0', 'a=rtpmap:96 opus/48000/2');
  const resume = await reinvite(b, pbx, carrier, clash, CARRIER_ANSWER.replace('7 7', '7 10'));

  const versions = (first, numbers) => numbers.map((version) => originOf(first).with(2, String(version)));
  expect([hold.received, refresh.response, resume.received].map(originOf)).toEqual(versions(answer, [3, 3, 4]));
  expect([hold.response, refresh.received, resume.response].map(originOf)).toEqual(versions(received, [8, 8, 9]));
  expect(resume.received.body).toMatch(/m=audio 5000 RTP\/AVP 0\r\n$/);
});

test("a transfer passes, and names the PBX's dialog", async () => {
  const { joining, accept, carrier, pbx } = await asking();
  const { b, rejoin, invite, answer, received } = await joining();
  await accept(carrier, rejoin, CARRIER_ANSWER);
  const refer = await exchange(b, pbx, carrier, 'REFER', { status: 202, headers: { 'Refer-To': '<sip:1@x.example>' } });
  expect(refer.response.status).toBe(202);
  const Replaces = `${invite.callId};to-tag=${answer.toTag};from-tag=${invite.fromTag}`;
  carrier.send(carrier.invite({ body: OFFER, headers: { Replaces } }));
  expect((await pbx.next('INVITE')).get('replaces')).toContain(received.callId);
});

test.each([
  ['uac', 'uas'],
  ['uas', 'uac'],
])("the session timer that the PBX chose with refresher=%s is the same end's to refresh", async (chosen, told) => {
  const { joining, accept, carrier, pbx, clock, expectByes } = await asking();
  const headers = { Supported: 'timer', 'Session-Expires': 1800 };
  const { rejoin } = await joining({ headers }, { headers: { 'Session-Expires': `600;refresher=${chosen}` } });
  expect([rejoin.get('session-expires'), rejoin.get('supported')]).toEqual([`600;refresher=${told}`, 'timer']);
  await accept(carrier, rejoin, CARRIER_ANSWER, { 'Session-Expires': `600;refresher=${told}` });
  await clock.advance(604_000);
  expect(await carrier.heard()).toEqual([]);
  await clock.advance(1000);
  await expectByes(carrier, pbx);
});

test('a PBX that wants a longer session timer is called again with it', async () => {
  const { ringing, refuse, pbx } = await asking();
  const { received } = await ringing({ headers: { Supported: 'timer', 'Session-Expires': 90 } });
  await refuse(pbx, received, 422, { 'Min-SE': 1800 });
  const again = await pbx.next('INVITE');
  expect([again.callId, again.sequence, again.get('session-expires')]).toEqual([received.callId, 2, '1800']);
});

test('a carrier that wants a longer session timer than the PBX chose is offered that', async () => {
  const { joining, accept, refuse, carrier, pbx, outcomes } = await asking();
  const { rejoin } = await joining({}, { headers: { 'Session-Expires': '600;refresher=uas' } });
  await refuse(carrier, rejoin, 422, { 'Min-SE': 1800 });
  const again = await carrier.next('INVITE');
  expect([again.get('session-expires'), again.get('min-se')]).toEqual(['1800;refresher=uac', '1800']);
  await accept(carrier, again, CARRIER_ANSWER, { 'Session-Expires': '1800;refresher=uac' });
  expect([await pbx.heard(), outcomes()]).toMatchObject([[], [{ result: 'answered' }]]);
});

test.each([
  [
    'wants refreshes sooner',
    '1800;refresher=uas',
    { 'Session-Expires': '600;refresher=uac' },
    '600;refresher=uas',
    200,
  ],
  ['will not refresh', '600;refresher=uac', { 'Session-Expires': '600;refresher=uac' }, '600;refresher=uas', 200],
  ['drops the timer', '600;refresher=uac', {}, undefined, 200],
  ['drops the timer', '600;refresher=uac', {}, undefined, 403],
])(
  'if the carrier %s, the PBX is told, and the call stands whatever it says',
  async (_, chosen, reply, told, status) => {
    const { joining, accept, carrier, pbx, outcomes } = await asking();
    const headers = { 'Session-Expires': chosen };
    await accept(carrier, (await joining({}, { headers })).rejoin, CARRIER_ANSWER, reply);
    const update = await pbx.next('INVITE');
    expect(update.get('session-expires')).toBe(told);
    pbx.reply(update, status, { body: PBX_ANSWER, headers });
    await pbx.next('ACK');
    expect([await carrier.heard(), outcomes()]).toMatchObject([[], [{ result: 'answered' }]]);
  },
);

test('a PBX that insists on 100rel is called again with it, and gets its PRACKs', async () => {
  const { ringing, refuse, carrier, pbx } = await asking();
  const { a, received } = await ringing({ headers: { Supported: '100rel, timer' } });
  await refuse(pbx, received, 421, { Require: '100rel' });
  const again = await pbx.next('INVITE');
  expect([again.sequence, again.list('supported')]).toEqual([2, ['timer', '100rel']]);
  const reliable = { body: PBX_ANSWER, headers: { Require: '100rel', RSeq: 7 } };
  pbx.reply(again, 183, reliable);
  const prack = await pbx.next('PRACK');
  expect([prack.sequence, prack.get('rack')]).toEqual([3, '7 2 INVITE']);
  pbx.reply(prack, 200);
  pbx.reply(again, 183, reliable);
  pbx.reply(again, 200);
  expect(media(await carrier.next('INVITE'))).toBe(media({ body: PBX_ANSWER }));
  expect(await pbx.heard()).toEqual(['ACK']);
  a.send('BYE');
  expect((await pbx.next('BYE')).sequence).toBe(4);
});

test('an answer that differs from the first offer is passed on to the PBX, and back if that moves too', async () => {
  const { joining, accept, carrier, pbx, outcomes } = await asking();
  const { rejoin, received, answer } = await joining();
  await accept(carrier, rejoin, answerAt(CARRIER, 4444));
  const update = await pbx.next('INVITE');
  expect([update.body.includes('m=audio 4444 '), originOf(update)]).toEqual([true, originOf(received).with(2, '8')]);
  await accept(pbx, update, answerAt(PBX, 5555));
  const again = await carrier.next('INVITE');
  expect([again.body.includes('m=audio 5555 '), originOf(again)]).toEqual([true, originOf(answer).with(2, '3')]);
  await accept(carrier, again, answerAt(CARRIER, 4444));
  expect([await pbx.heard(), outcomes()]).toMatchObject([[], [{ result: 'answered' }]]);
});

test('two ends that move at every answer are joined by an offer from the PBX, which is answered in the ACK', async () => {
  const { joining, accept, carrier, pbx, outcomes } = await asking();
  let { rejoin: offer } = await joining();
  for (let round = 0; round < 4; round++) {
    const [peer, next] = round % 2 ? [pbx, pbx] : [carrier, pbx];
    await accept(peer, offer, answerAt(peer.address, 6000 + 2 * round));
    offer = await (round === 1 ? carrier : next).next('INVITE');
  }
  expect(offer.body).toBe('');
  pbx.reply(offer, 200, { body: answerAt(PBX, 7000) });
  const last = await carrier.next('INVITE');
  await accept(carrier, last, answerAt(CARRIER, 7002));
  expect([last, await pbx.next('ACK')].map(media)).toEqual(
    [answerAt(PBX, 7000), answerAt(CARRIER, 7002)].map((body) => media({ body })),
  );
  expect(outcomes()).toMatchObject([{ result: 'answered' }]);
});

test.each(['the question', 'the ringing'])(
  'a carrier that moves to another codec during %s is joined in that',
  async (when) => {
    const { asked, accept, carrier, pbx, clock, outcomes } = await asking();
    const call = await asked();
    const inALaw = (address) => sdp(address, 'm=audio 4000 RTP/AVP 8 96', EVENTS);
    const move = async () => {
      const request = call.a.send('INVITE', { body: inALaw(CARRIER) });
      await carrier.final(request);
      call.a.ack(request);
    };
    if (when === 'the question') await move();
    call.press('5');
    await clock.advance(800);
    let offer = await pbx.next('INVITE');
    if (when === 'the ringing') {
      await move();
      await accept(pbx, offer, PBX_ANSWER);
      offer = await pbx.next('INVITE');
    }
    expect(offer.body).toContain('RTP/AVP 8 96');
    await accept(pbx, offer, inALaw(PBX));
    await accept(carrier, await carrier.next('INVITE'), inALaw(CARRIER));
    expect([await pbx.heard(), outcomes()]).toMatchObject([[], [{ result: 'answered' }]]);
  },
);

test('early media reaches the caller, who is turned back to a busy tone if the PBX then refuses', async () => {
  const { ringing, accept, refuse, carrier, pbx, expectByes } = await asking();
  const call = await ringing();
  pbx.reply(call.received, 183, { body: PBX_ANSWER });
  const early = await carrier.next('INVITE');
  expect(media(early)).toBe(media({ body: PBX_ANSWER }));
  await accept(carrier, early, CARRIER_ANSWER);
  expect(await call.listen(1000)).toHaveLength(0);

  await refuse(pbx, call.received, 486);
  const back = await carrier.next('INVITE');
  expect([media(back), originOf(back)]).toEqual([media(call.answer), originOf(call.answer).with(2, '3')]);
  await accept(carrier, back, CARRIER_ANSWER);
  expect(rms(await call.listen(3000))).toBeGreaterThan(1000);
  await expectByes(carrier);
});

test.each([200, 488])(
  'an answer during the re-INVITE for early media waits for its %i, and is joined both ways',
  async (status) => {
    const { ringing, accept, carrier, pbx, outcomes } = await asking();
    const { received } = await ringing();
    pbx.reply(received, 183, { body: `${PBX_ANSWER}a=sendonly\r\n` });
    const early = await carrier.next('INVITE');
    await accept(pbx, received, PBX_ANSWER);
    expect(await carrier.heard()).toEqual([]);
    carrier.reply(early, status, { body: status === 200 ? `${CARRIER_ANSWER}a=recvonly\r\n` : '' });
    const rejoin = await carrier.next('INVITE');
    expect(media(rejoin)).toBe(media({ body: PBX_ANSWER }));
    await accept(carrier, rejoin, CARRIER_ANSWER);
    expect([await pbx.heard(), outcomes()]).toMatchObject([[], [{ result: 'answered' }]]);
  },
);

test('one 302 to a target of the PBX is followed, and a second is not', async () => {
  const { ringing, refuse, pbx, peerAt, outcomes } = await asking({
    pbx: { targets: [`udp://${PBX}:5060`, `udp://${PBX}:5070`] },
  });
  const voicemail = peerAt(PBX, 5070);
  const Diversion = '<sip:101@pbx.example>;reason=no-answer';
  await refuse(pbx, (await ringing()).received, 302, { Contact: `<sip:7000@${PBX}:5070>`, Diversion });
  const again = await voicemail.next('INVITE');
  expect([again.uri, again.get('diversion'), again.get('x-stirgate-challenge')]).toEqual([
    `sip:7000@${PBX}:5070`,
    Diversion,
    'passed',
  ]);
  await refuse(voicemail, again, 302, { Contact: `<sip:101@${PBX}:5060>` });
  expect([await pbx.heard(), outcomes()]).toMatchObject([[], [{ result: 'failed', code: 302 }]]);
});

test.each([
  [302, `sip:+19005550100@${CARRIER}`],
  [302, `sip:+19005550100@${GATE.address}`],
  [302, `sip:7000@${PBX}:5090`],
  [302, 'tel:+19005550100'],
  [301, `sip:7000@${PBX}`],
])('a %i to %s is a refusal', async (status, uri) => {
  const { ringing, refuse, carrier, pbx, network, outcomes } = await asking();
  await refuse(pbx, (await ringing()).received, status, { Contact: `<${uri}>` });
  expect([await pbx.heard(), await carrier.heard(), network.strays]).toEqual([[], [], []]);
  expect(outcomes()).toMatchObject([{ result: 'failed', code: status }]);
});

test('after glare the re-INVITE is tried again, and meanwhile neither end may offer', async () => {
  const { joining, accept, refuse, carrier, pbx, clock, outcomes } = await asking();
  const { a, b, rejoin } = await joining();
  for (const [peer, dialog, method] of [
    [carrier, a, 'INVITE'],
    [pbx, b, 'UPDATE'],
  ]) {
    const request = dialog.send(method, { body: OFFER });
    const response = await peer.final(request);
    expect(response.status).toBe(491);
    if (method === 'INVITE') peer.ackFailure(request, response);
  }
  await refuse(carrier, rejoin, 491);
  await clock.advance(2000);
  const again = await carrier.next('INVITE');
  expect([again.sequence, again.body]).toEqual([rejoin.sequence + 1, rejoin.body]);
  await accept(carrier, again, CARRIER_ANSWER);
  expect(outcomes()).toMatchObject([{ result: 'answered' }]);
});

test("if the carrier's own re-INVITE comes first after a refusal, that joins the two", async () => {
  const { joining, refuse, carrier, pbx, clock, outcomes } = await asking();
  const { a, rejoin, socket, answer } = await joining();
  await refuse(carrier, rejoin, 500, { 'Retry-After': 2 });
  const { response } = await reinvite(a, carrier, pbx, OFFER, PBX_ANSWER);
  expect([originOf(response), media(response)]).toEqual([originOf(answer).with(2, '2'), media(rejoin)]);
  await clock.advance(5000);
  expect([await carrier.heard(), socket.closed, outcomes()]).toMatchObject([[100], true, [{ result: 'answered' }]]);
});

test.each([
  ['with 488', ['m=audio 5000 RTP/AVP 9 96', EVENTS], 488],
  ['that comes without events', ['m=audio 5000 RTP/AVP 8'], 488],
  ['with port 0 in a 200', ['m=audio 5000 RTP/AVP 9 96', EVENTS], 200, sdp(CARRIER, 'm=audio 0 RTP/AVP 9')],
])(
  'a carrier that refuses another codec %s gets the one in use, once the PBX has taken it',
  async (_, chosen, status, body) => {
    const { joining, accept, carrier, pbx, outcomes } = await asking();
    const wide = { body: sdp(CARRIER, 'm=audio 4000 RTP/AVP 9 0 8 96', EVENTS) };
    const { rejoin } = await joining(wide, { body: sdp(PBX, ...chosen) });
    carrier.reply(rejoin, status, { body });
    await carrier.next('ACK');
    const narrow = await pbx.next('INVITE');
    expect(media(narrow)).toBe(media({ body: CARRIER_ANSWER }));
    await accept(pbx, narrow, PBX_ANSWER);
    const again = await carrier.next('INVITE');
    expect(media(again)).toBe(media({ body: PBX_ANSWER }));
    await accept(carrier, again, CARRIER_ANSWER);
    expect([await pbx.heard(), outcomes()]).toMatchObject([[], [{ result: 'answered' }]]);
  },
);

test('a carrier that takes no audio from the PBX at all ends the call, which would be silent', async () => {
  const { joining, accept, carrier, pbx, outcomes, expectByes } = await asking();
  await accept(carrier, (await joining()).rejoin, sdp(CARRIER, 'm=audio 0 RTP/AVP 0'));
  await expectByes(carrier, pbx);
  expect(outcomes()).toMatchObject([{ code: 488, challenge: { detail: 'not-joined' } }]);
});

test.each([488, 403, 481, 100])('a re-INVITE that gets only %i ends the call at both ends', async (status) => {
  const { joining, carrier, pbx, clock, outcomes, expectByes } = await asking();
  carrier.reply((await joining()).rejoin, status);
  await clock.advance(status === 100 ? 32_000 : 0);
  const code = status === 100 ? 408 : status;
  for (const bye of await expectByes(carrier, pbx)) expect(bye.get('reason')).toContain(`cause=${code}`);
  expect(outcomes()).toEqual([
    { result: 'failed', code, challenge: { ...PASSED, detail: 'not-joined' }, progress: 100 },
  ]);
});

test('a PBX that hangs up during the re-INVITE ends the call, and a late 200 is acknowledged', async () => {
  const { joining, accept, carrier, expectByes } = await asking();
  const { b, rejoin } = await joining();
  b.send('BYE');
  await accept(carrier, rejoin, CARRIER_ANSWER);
  await expectByes(carrier);
});

test("the PBX's early dialog is served, and SDP that came only in its 183 is used", async () => {
  const { ringing, carrier, pbx } = await asking();
  const { received } = await ringing();
  const early = pbx.dialog(received, pbx.reply(received, 183, { body: PBX_ANSWER }));
  expect((await pbx.final(early.send('UPDATE'))).status).toBe(200);
  pbx.reply(received, 200);
  expect(media(await carrier.next('INVITE'))).toBe(media({ body: PBX_ANSWER }));
});

test("media-address replaces the PBX's private address in the re-INVITE", async () => {
  const { joining } = await asking({ trunk: { 'media-address': '203.0.113.5' } });
  expect((await joining({}, { body: answerAt('10.0.0.5', 5000) })).rejoin.body).toContain('c=IN IP4 203.0.113.5\r');
});

test.each([
  ['busy', 486, 486],
  ['out of service', 503, 503],
  ['dead', undefined, 408],
])('a PBX that is %s gives a busy tone and BYE within 10 s of the key', async (_, status, code) => {
  const { ringing, carrier, pbx, outcomes, expectByes } = await asking();
  const call = await ringing();
  if (status) pbx.reply(call.received, status);
  const heard = await call.listen(9000);
  const halves = [4, 3, 2, 1].map((back) => rms(heard.slice(-4000 * back).slice(400, 3600)) > 3000);
  expect(halves).toEqual([true, false, true, false]);
  await expectByes(carrier);
  const cause = status ? undefined : 'The far end did not answer';
  expect(outcomes()).toEqual([
    { result: 'failed', code, cause, challenge: PASSED, progress: status === 486 ? 100 : 0 },
  ]);
});

test('a PBX that has said 100 may take its time, up to the longest ring', async () => {
  const { ringing, carrier, pbx, clock, expectByes } = await asking({ limits: { 'longest-ring': '60s' } });
  pbx.reply((await ringing()).received, 100);
  await clock.advance(59_000);
  expect([await carrier.heard(), await pbx.heard()]).toEqual([[], []]);
  await clock.advance(3100);
  await pbx.next('CANCEL');
  await expectByes(carrier);
});

test("a caller who leaves cancels the PBX's call, and an answer that crosses the CANCEL is hung up", async () => {
  const { ringing, pbx, outcomes, expectByes } = await asking();
  const { a, received } = await ringing();
  pbx.reply(received, 180);
  a.send('BYE', { headers: { Reason: 'Q.850;cause=16' } });
  const cancel = await pbx.next('CANCEL');
  expect(cancel.get('reason')).toBe('Q.850;cause=16');
  pbx.reply(cancel, 200);
  pbx.reply(received, 200, { body: PBX_ANSWER });
  await pbx.next('ACK');
  await expectByes(pbx);
  expect(outcomes()).toEqual([{ result: 'cancelled', code: 487, challenge: PASSED, progress: 180 }]);
});
