import { describe, expect, test } from 'vitest';
import { answeredCall, SDP } from '../../support/peer.js';
import { exchange, ringingCall, simulated } from '../simulated.js';

describe('a plain call', () => {
  test('has its own Call-ID, tags, CSeq, Via and Contact on each leg', async () => {
    const { carrier, pbx } = await simulated();
    const { invite, received, answer } = await answeredCall(carrier, pbx);
    expect(received.callId).not.toBe(invite.callId);
    expect(received.fromTag).not.toBe(invite.fromTag);
    expect(received.sequence).toBe(1);
    expect(received.list('via')).toEqual([expect.stringContaining('192.0.2.1:5060')]);
    expect(received.get('contact')).toBe('<sip:peer@192.0.2.1:5060>');
    expect(received.get('max-forwards')).toBe('69');
    expect(answer.toTag).not.toBe('callee');
    expect(answer.get('contact')).toBe('<sip:peer@192.0.2.1:5060>');
  });

  test.each(['caller', 'callee'])('ends on a BYE from the %s, with its Reason', async (side) => {
    const { carrier, pbx, clock, seen, expectNothingLeft } = await simulated();
    const { a, b } = await answeredCall(carrier, pbx);
    await clock.advance(61_000);
    const parties = side === 'caller' ? [a, carrier, pbx] : [b, pbx, carrier];
    const { received, response } = await exchange(...parties, 'BYE', { headers: { Reason: 'Q.850;cause=16' } });
    expect(received.get('reason')).toBe('Q.850;cause=16');
    expect(response.status).toBe(200);
    expect(seen.inbound.map(({ outcome }) => outcome)).toEqual([{ result: 'answered', code: 200, progress: 100 }]);
    expect(seen.ended.map(({ duration }) => duration)).toEqual([61_000]);
    await expectNothingLeft();
  });

  test('carries early media, and a failure with its phrase and headers', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated();
    const { invite, received, ringing } = await ringingCall(carrier, pbx, undefined, 183, { body: SDP });
    expect(ringing.body).toBe(SDP);
    pbx.reply(received, 486, { headers: { Reason: 'Q.850;cause=17' } });
    const busy = await carrier.final(invite);
    expect([busy.startLine, busy.get('reason'), busy.toTag]).toEqual([
      'SIP/2.0 486 Scripted',
      'Q.850;cause=17',
      ringing.toTag,
    ]);
    expect((await pbx.next('ACK')).get('via')).toBe(received.get('via'));
    carrier.ackFailure(invite, busy);
    await expectNothingLeft();
    expect(await carrier.heard()).toEqual([]);
  });

  test('passes a redirection on, and does not follow it', async () => {
    const { carrier, pbx, network } = await simulated();
    const invite = carrier.send(carrier.invite());
    pbx.reply(await pbx.next('INVITE'), 302, { headers: { Contact: '<sip:5@203.0.113.9>' } });
    expect((await carrier.final(invite)).get('contact')).toBe('<sip:5@203.0.113.9>');
    expect(network.strays).toEqual([]);
  });

  test('keeps unknown headers, Privacy, Diversion, History-Info and the bytes of names and bodies', async () => {
    const { carrier, pbx } = await simulated();
    const kept = {
      Privacy: 'id',
      Diversion: ['<sip:1@a.example>;reason=no-answer', '<sip:2@a.example>;counter=1'],
      'History-Info': '<sip:1@a.example?Reason=SIP%3Bcause%3D302>;index=1',
      'X-Odd': 'caf\xe9, ;; "',
    };
    const body = String.fromCharCode(...Array(256).keys());
    const headers = { ...kept, From: 'Doe, Ren\xe9e <sip:*67#1@carrier.example>;tag=t' };
    const { received } = await answeredCall(carrier, pbx, carrier.invite({ headers, body }));
    for (const [name, value] of Object.entries(kept)) expect(received.all(name.toLowerCase())).toEqual([value].flat());
    expect(received.from).toMatchObject({ name: '"Doe, Ren\xe9e"', uri: expect.stringContaining('*67#1@') });
    expect(received.body).toBe(body);
  });

  test('keeps each leg’s route set, and sends only to addresses of that party', async () => {
    const { carrier, pbx, network } = await simulated();
    const routes = ['<sip:203.0.113.5;lr>', '<sip:core.carrier.example;lr>'];
    const invite = carrier.invite({
      headers: { 'Record-Route': routes, Contact: '<sip:a@203.0.113.6>', Route: '<sip:203.0.113.7;lr>' },
    });
    const pbxRoutes = { 'Record-Route': '<sip:inner;lr>, <sip:192.0.2.10;lr>' };
    const { a, b, answer, received } = await answeredCall(carrier, pbx, invite, { headers: pbxRoutes });
    expect(answer.list('record-route')).toEqual(routes);
    expect([...received.all('record-route'), ...received.all('route')]).toEqual([]);
    expect((await exchange(a, carrier, pbx, 'INFO')).received.list('route')).toEqual([
      '<sip:192.0.2.10;lr>',
      '<sip:inner;lr>',
    ]);
    const { received: bye } = await exchange(b, pbx, carrier, 'BYE');
    expect([bye.uri, bye.list('route')]).toEqual(['sip:a@203.0.113.6', routes]);
    expect(network.strays).toEqual([]);
  });

  test('follows a strict router', async () => {
    const { carrier, pbx } = await simulated();
    const { b } = await answeredCall(
      carrier,
      pbx,
      carrier.invite({ headers: { 'Record-Route': '<sip:old.example>' } }),
    );
    const { received } = await exchange(b, pbx, carrier, 'BYE');
    expect([received.uri, received.list('route')]).toEqual(['sip:old.example', [carrier.contact]]);
  });
});

describe('CANCEL', () => {
  test('during screening gets 200 and 487, and the PBX is never dialled', async () => {
    let release;
    const held = new Promise((resolve) => {
      release = resolve;
    });
    const wrapScreen = ({ screen }) => ({ screen: (...args) => held.then(() => screen(...args)) });
    const { carrier, pbx, seen, expectNothingLeft } = await simulated({ wrapScreen });
    const invite = carrier.send(carrier.invite());
    carrier.cancel(invite);
    expect(await carrier.heard()).toEqual([100, 200, 487]);
    release();
    await expectNothingLeft();
    expect(await pbx.heard()).toEqual([]);
    expect(seen.inbound.map(({ outcome }) => outcome.result)).toEqual(['cancelled']);
  });

  test('before any 1xx ends the caller’s leg now, and waits for a 1xx on the other', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated();
    const invite = carrier.send(carrier.invite());
    const received = await pbx.next('INVITE');
    carrier.cancel(invite, { Reason: 'SIP;cause=200;text="Call completed elsewhere"' });
    expect(await carrier.heard()).toEqual([100, 200, 487]);
    expect(await pbx.heard()).toEqual([]);
    pbx.reply(received, 180);
    const cancel = await pbx.next('CANCEL');
    expect([cancel.get('via'), cancel.get('reason')]).toEqual([
      received.get('via'),
      'SIP;cause=200;text="Call completed elsewhere"',
    ]);
    await expectNothingLeft();
  });

  test('that crosses the 200 leads to ACK, then BYE', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated();
    const { invite, received } = await ringingCall(carrier, pbx);
    carrier.cancel(invite);
    await pbx.next('CANCEL');
    pbx.reply(received, 200, { body: SDP });
    expect(await pbx.heard()).toEqual(['ACK', 'BYE']);
    pbx.reply(received, 200, { body: SDP });
    expect(await pbx.heard()).toEqual(['ACK']);
    expect(await carrier.heard()).toEqual([200, 487]);
    await expectNothingLeft();
  });

  test('that crosses a late offer answers it with refused streams', async () => {
    const { carrier, pbx } = await simulated();
    const { invite, received } = await ringingCall(carrier, pbx, carrier.invite({ body: '' }));
    carrier.cancel(invite);
    await pbx.next('CANCEL');
    pbx.reply(received, 200, { body: SDP });
    expect((await pbx.next('ACK')).body).toContain('m=audio 0 RTP/AVP 0\r\n');
  });

  test('after the answer changes nothing, and for no call gets 481', async () => {
    const { carrier, pbx, gate } = await simulated();
    const { invite } = await answeredCall(carrier, pbx);
    expect((await carrier.final(carrier.cancel(invite))).status).toBe(200);
    expect((await carrier.final(carrier.cancel(carrier.invite()))).status).toBe(481);
    expect([await pbx.heard(), gate.calls.active]).toEqual([[], 1]);
  });

  test('by a BYE on the only early dialog', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated();
    const { a } = await ringingCall(carrier, pbx);
    a.send('BYE');
    expect([await carrier.heard(), await pbx.heard()]).toEqual([[487, 200], ['CANCEL']]);
    await expectNothingLeft();
  });
});

describe('repeats and losses', () => {
  test('a repeated INVITE, 2xx or BYE gets the stored answer, with no second screening', async () => {
    let screenings = 0;
    const wrapScreen = ({ screen }) => ({ screen: (...args) => ++screenings && screen(...args) });
    const { carrier, pbx } = await simulated({ wrapScreen });
    const { invite, received, ringing } = await ringingCall(carrier, pbx);
    carrier.send(invite);
    expect((await carrier.next(180)).wire).toBe(ringing.wire);
    pbx.reply(received, 200);
    const answer = await carrier.next(200);
    const dialog = carrier.dialog(invite, answer);
    dialog.ack();
    const ack = await pbx.next('ACK');
    carrier.send(invite);
    pbx.reply(received, 200);
    expect([(await carrier.next(200)).wire, (await pbx.next('ACK')).wire]).toEqual([answer.wire, ack.wire]);
    const { request, response } = await exchange(dialog, carrier, pbx, 'BYE');
    expect((await carrier.final(carrier.send(request))).wire).toBe(response.wire);
    expect([screenings, await pbx.heard()]).toEqual([1, []]);
  });

  test('a 2xx that is never acknowledged is repeated, then both legs get a BYE', async () => {
    const { carrier, pbx, clock, expectNothingLeft } = await simulated();
    carrier.send(carrier.invite());
    pbx.reply(await pbx.next('INVITE'), 200, { body: SDP });
    await clock.advance(31_999);
    expect(await carrier.heard()).toEqual([100, ...Array(11).fill(200)]);
    await clock.advance(1);
    expect([await carrier.heard(), await pbx.heard()]).toEqual([['BYE'], ['ACK', 'BYE']]);
    await expectNothingLeft();
  });

  test('a silent PBX gets the INVITE seven times, and the caller 408', async () => {
    const { carrier, pbx, clock, expectNothingLeft } = await simulated();
    carrier.send(carrier.invite());
    await clock.advance(32_000);
    expect([await pbx.heard(), await carrier.heard()]).toEqual([Array(7).fill('INVITE'), [100, 408]]);
    await expectNothingLeft();
  });

  test('the callee’s BYE waits for the caller’s ACK', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated();
    const invite = carrier.send(carrier.invite());
    const received = await pbx.next('INVITE');
    const sent = pbx.reply(received, 200);
    const answer = await carrier.final(invite);
    pbx.dialog(received, sent).send('BYE');
    expect(await carrier.heard()).toEqual([100]);
    carrier.dialog(invite, answer).ack();
    expect(await carrier.heard()).toEqual(['BYE']);
    await expectNothingLeft();
  });

  test('BYEs that cross both get 200, and a far end that is gone does not hold one up', async () => {
    const { carrier, pbx, clock, seen, expectNothingLeft } = await simulated();
    const { a, b } = await answeredCall(carrier, pbx);
    const [first, second] = [a.send('BYE'), b.send('BYE')];
    await clock.advance(1000);
    expect([(await carrier.final(first)).status, (await pbx.final(second)).status]).toEqual([200, 200]);
    await expectNothingLeft();
    expect(seen.ended).toHaveLength(1);
  });

  test('a call that rings too long is cancelled', async () => {
    const { carrier, pbx, clock, expectNothingLeft } = await simulated({
      settings: { limits: { 'longest-ring': '2m' } },
    });
    await ringingCall(carrier, pbx);
    await clock.advance(120_000);
    expect([await carrier.heard(), await pbx.heard()]).toEqual([[408], ['CANCEL']]);
    await expectNothingLeft();
  });
});

describe('offers and reliable provisionals', () => {
  test('without SDP in the INVITE, the callee’s ACK waits for the caller’s and carries its body', async () => {
    const { carrier, pbx } = await simulated();
    const invite = carrier.send(carrier.invite({ body: '' }));
    pbx.reply(await pbx.next('INVITE'), 200, { body: SDP });
    const answer = await carrier.final(invite);
    expect([answer.body, await pbx.heard()]).toEqual([SDP, []]);
    carrier.dialog(invite, answer).ack(invite, { body: `${SDP}a=sendrecv\r\n` });
    const ack = await pbx.next('ACK');
    expect([ack.body, ack.get('content-type')]).toEqual([`${SDP}a=sendrecv\r\n`, 'application/sdp']);
  });

  const reliable = { headers: { Require: '100rel', RSeq: 7 }, body: SDP };

  test.each(['before', 'after'])('PRACK %s the 200 is relayed with RAck translated', async (when) => {
    const { carrier, pbx } = await simulated();
    const invite = carrier.invite({ headers: { Supported: '100rel' } });
    const { received, ringing, a } = await ringingCall(carrier, pbx, invite, 183, reliable);
    expect([ringing.get('require'), ringing.get('rseq')]).toEqual(['100rel', '7']);
    if (when === 'after') pbx.reply(received, 200);
    const prack = await exchange(a, carrier, pbx, 'PRACK', { headers: { RAck: '7 101 INVITE' } });
    expect([prack.received.get('rack'), prack.received.sequence, prack.response.status]).toEqual([
      '7 1 INVITE',
      2,
      200,
    ]);
    if (when === 'before') pbx.reply(received, 200);
    await carrier.final(invite);
    a.ack();
    expect((await pbx.next('ACK')).get('cseq')).toBe('1 ACK');
  });

  test('a reliable provisional is repeated until its PRACK, and a PRACK for nothing gets 481', async () => {
    const { carrier, pbx, clock } = await simulated();
    const { received, a } = await ringingCall(carrier, pbx, undefined, 183, reliable);
    pbx.reply(received, 183, reliable);
    await clock.advance(1500);
    expect(await carrier.heard()).toEqual([183, 183]);
    expect((await carrier.final(a.send('PRACK', { headers: { RAck: '7 55 INVITE' } }))).status).toBe(481);
    await exchange(a, carrier, pbx, 'PRACK', { headers: { RAck: '7 101 INVITE' } });
    await clock.advance(20_000);
    expect(await carrier.heard()).toEqual([]);
  });
});

describe('forks', () => {
  test('stay apart while early, and the second answer gets ACK and BYE', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated();
    const first = await ringingCall(carrier, pbx, undefined, 183, { tag: 'one' });
    pbx.reply(first.received, 183, { tag: 'two' });
    const other = await carrier.next(183);
    expect(other.toTag).not.toBe(first.ringing.toTag);
    const second = carrier.dialog(first.invite, other);
    expect((await exchange(first.a, carrier, pbx, 'UPDATE')).received.toTag).toBe('one');
    expect((await exchange(second, carrier, pbx, 'UPDATE')).received.toTag).toBe('two');

    pbx.reply(first.received, 200, { tag: 'two' });
    pbx.reply(first.received, 200, { tag: 'one' });
    expect((await carrier.final(first.invite)).toTag).toBe(other.toTag);
    const [ack, bye] = [await pbx.next('ACK'), await pbx.next('BYE')];
    expect([ack.toTag, bye.toTag, bye.sequence > 2]).toEqual(['one', 'one', true]);
    second.ack();
    expect((await pbx.next('ACK')).toTag).toBe('two');
    expect((await carrier.final(first.a.send('INFO'))).status).toBe(481);
    await exchange(second, carrier, pbx, 'BYE');
    await expectNothingLeft();
  });

  test('a BYE to one leaves the other to answer', async () => {
    const { carrier, pbx } = await simulated();
    const { a, invite, received } = await ringingCall(carrier, pbx, undefined, 183, { tag: 'one' });
    pbx.reply(received, 183, { tag: 'two' });
    expect((await exchange(a, carrier, pbx, 'BYE')).received.toTag).toBe('one');
    pbx.reply(received, 200, { tag: 'two' });
    expect((await carrier.final(invite)).status).toBe(200);
  });
});
