import { describe, expect, test } from 'vitest';
import { answeredCall, SDP } from '../../support/peer.js';
import { exchange, simulated } from '../simulated.js';

const HOLD = `${SDP}a=sendonly\r\n`;

async function standing(options, answerOptions) {
  const world = await simulated(options);
  const call = await answeredCall(world.carrier, world.pbx, undefined, answerOptions);
  await world.carrier.heard();
  const fromCaller = [call.a, world.carrier, world.pbx];
  const fromCallee = [call.b, world.pbx, world.carrier];
  return { ...world, ...call, sides: { caller: fromCaller, callee: fromCallee } };
}

describe.each(['caller', 'callee'])('from the %s', (side) => {
  test('a hold is relayed with its ACK', async () => {
    const [dialog, sender, receiver] = (await standing()).sides[side];
    const { request, received, response } = await exchange(dialog, sender, receiver, 'INVITE', {
      body: HOLD,
      reply: { body: SDP },
    });
    expect([received.body, response.body]).toEqual([HOLD, SDP]);
    dialog.ack(request);
    expect((await receiver.next('ACK')).sequence).toBe(received.sequence);
  });

  test('a re-INVITE without SDP has its answer in the ACK', async () => {
    const [dialog, sender, receiver] = (await standing()).sides[side];
    const { request } = await exchange(dialog, sender, receiver, 'INVITE', { reply: { body: SDP } });
    expect(await receiver.heard()).toEqual([]);
    dialog.ack(request, { body: HOLD });
    expect((await receiver.next('ACK')).body).toBe(HOLD);
  });

  test.each(['UPDATE', 'INFO', 'MESSAGE', 'OPTIONS', 'NOTIFY', 'SUBSCRIBE', 'X-NEW'])(
    '%s is relayed',
    async (method) => {
      const options = {
        body: 'Signal=5',
        headers: { 'Content-Type': 'application/dtmf-relay' },
        status: 202,
        reply: { body: 'ok' },
      };
      const { received, response } = await exchange(...(await standing()).sides[side], method, options);
      expect([received.body, received.get('content-type')]).toEqual(['Signal=5', 'application/dtmf-relay']);
      expect([response.status, response.body]).toEqual([202, 'ok']);
    },
  );

  test.each([488, 491, 500, 603])('after a re-INVITE fails with %i the call goes on', async (status) => {
    const parties = (await standing()).sides[side];
    expect((await exchange(...parties, 'INVITE', { body: HOLD, status })).response.status).toBe(status);
    expect((await exchange(...parties, 'INVITE', { body: HOLD })).response.status).toBe(200);
  });

  test.each([408, 481])('after a re-INVITE fails with %i both legs get a BYE', async (status) => {
    const { sides, carrier, pbx, expectNothingLeft } = await standing();
    await exchange(...sides[side], 'INVITE', { body: HOLD, status });
    expect([(await carrier.heard()).at(-1), (await pbx.heard()).at(-1)]).toEqual(['BYE', 'BYE']);
    await expectNothingLeft();
  });

  test('a re-INVITE that times out ends the call', async () => {
    const { sides, clock, expectNothingLeft } = await standing();
    const [dialog, sender] = sides[side];
    dialog.send('INVITE', { body: HOLD });
    await clock.advance(32_000);
    expect(await sender.heard()).toEqual([100, 408, 'BYE']);
    await expectNothingLeft();
  });

  test('a new Contact becomes the target, but not from a request that failed', async () => {
    const { sides } = await standing();
    const [, sender] = sides[side];
    const back = sides[side === 'caller' ? 'callee' : 'caller'];
    await exchange(...sides[side], 'UPDATE', { headers: { Contact: `<sip:moved@${sender.hostPort}>` } });
    await exchange(...sides[side], 'UPDATE', { headers: { Contact: `<sip:refused@${sender.hostPort}>` }, status: 488 });
    expect((await exchange(...back, 'INFO')).received.uri).toBe(`sip:moved@${sender.hostPort}`);
  });
});

describe('INVITEs that meet', () => {
  test('glare gives 491 both ways, and the retry works', async () => {
    const { a, b, carrier, pbx, sides } = await standing();
    const [fromA, fromB] = [a.send('INVITE', { body: HOLD }), b.send('INVITE', { body: HOLD })];
    pbx.reply(await pbx.next('INVITE'), 491);
    expect([(await carrier.final(fromA)).status, (await pbx.final(fromB)).status]).toEqual([491, 491]);
    expect((await exchange(...sides.callee, 'INVITE', { body: HOLD })).response.status).toBe(200);
  });

  test('a second one before the first is answered gets 500 with Retry-After', async () => {
    const { a, carrier } = await standing();
    a.send('INVITE', { body: HOLD });
    const response = await carrier.final(a.send('INVITE', { body: SDP }));
    expect([response.status, Number(response.get('retry-after')) <= 10]).toEqual([500, true]);
  });

  test('one that overtakes a lost ACK stands for it', async () => {
    const { a, sides, pbx } = await standing();
    await exchange(...sides.caller, 'INVITE', { body: HOLD });
    a.send('INVITE', { body: SDP });
    expect(await pbx.heard()).toEqual(['ACK', 'INVITE']);
  });

  test('a cancelled one gets the far end’s own final response', async () => {
    const { a, carrier, pbx, gate } = await standing();
    const request = a.send('INVITE', { body: HOLD });
    const received = await pbx.next('INVITE');
    pbx.reply(received, 100);
    carrier.cancel(request);
    await pbx.next('CANCEL');
    pbx.reply(received, 200, { body: SDP });
    expect([(await carrier.final(request)).status, gate.calls.active]).toEqual([200, 1]);
  });

  test('a BYE ends a pending one with 487, and its late 200 is acknowledged', async () => {
    const { a, carrier, pbx, sides, expectNothingLeft } = await standing();
    const request = a.send('INVITE', { body: HOLD });
    const received = await pbx.next('INVITE');
    await exchange(...sides.caller, 'BYE');
    expect((await carrier.final(request)).status).toBe(487);
    pbx.reply(received, 200, { body: SDP });
    expect(await pbx.heard()).toEqual(['ACK']);
    await expectNothingLeft();
  });
});

describe('what a dialog refuses', () => {
  test('a request that is out of order gets 500', async () => {
    const { a, carrier, pbx } = await standing();
    expect((await carrier.final(a.send('INFO', { sequence: 100 }))).status).toBe(500);
    expect(await pbx.heard()).toEqual([]);
  });

  test('a request from another party, or a stranger, does not touch the call', async () => {
    const { a, pbx, peerAt, gate } = await standing();
    for (const [peer, status] of [
      [pbx, 481],
      [peerAt('203.0.113.1'), 403],
    ]) {
      const Via = `SIP/2.0/UDP ${peer.hostPort};branch=z9hG4bK${status}`;
      expect((await peer.final(peer.send(a.build('BYE', { headers: { Via } })))).status).toBe(status);
    }
    expect(gate.calls.active).toBe(1);
  });
});

describe('timers', () => {
  const timer = (seconds) => ({ headers: { 'Session-Expires': `${seconds};refresher=uac`, Require: 'timer' } });

  test.each(['INVITE', 'UPDATE'])('a refresh by %s replaces the session timer', async (method) => {
    const { a, answer, carrier, pbx, clock, gate, sides, expectNothingLeft } = await standing({}, timer(90));
    expect([answer.get('session-expires'), answer.get('require')]).toEqual(['90;refresher=uac', 'timer']);
    await clock.advance(45_000);
    const { request, received } = await exchange(...sides.caller, method, { ...timer(120), reply: timer(120) });
    if (method === 'INVITE') a.ack(request);
    expect(received.get('session-expires')).toBe('120;refresher=uac');
    await clock.advance(120_000);
    expect(gate.calls.active).toBe(1);
    await clock.advance(5000);
    expect([(await carrier.heard()).at(-1), (await pbx.heard()).at(-1)]).toEqual(['BYE', 'BYE']);
    await expectNothingLeft();
  });

  test('a refresh without Session-Expires turns the timer off', async () => {
    const { clock, gate, sides } = await standing({}, timer(90));
    await exchange(...sides.caller, 'UPDATE');
    await clock.advance(3_600_000);
    expect(gate.calls.active).toBe(1);
  });

  test('the longest call time reaps a forgotten call', async () => {
    const { carrier, pbx, clock, expectNothingLeft } = await standing({
      settings: { limits: { 'longest-call': '1h' } },
    });
    await clock.advance(3_599_000);
    expect(await carrier.heard()).toEqual([]);
    await clock.advance(1000);
    expect([await carrier.heard(), await pbx.heard()]).toEqual([['BYE'], ['BYE']]);
    await expectNothingLeft();
  });
});

describe('transfer', () => {
  test('a REFER’s NOTIFYs carry the id that its sender knows, also after the BYE', async () => {
    const { sides, expectNothingLeft } = await standing();
    const refer = await exchange(...sides.callee, 'REFER', {
      headers: { 'Refer-To': '<sip:3@carrier.example>' },
      status: 202,
    });
    expect(refer.received.get('refer-to')).toBe('<sip:3@carrier.example>');
    await exchange(...sides.callee, 'BYE');
    const notify = await exchange(...sides.caller, 'NOTIFY', {
      headers: { Event: `refer;id=${refer.received.sequence}` },
    });
    expect(notify.received.get('event')).toBe(`refer;id=${refer.request.sequence}`);
    await expectNothingLeft();
  });

  test('Replaces inside Refer-To names the far leg, and its far end', async () => {
    const { sides, carrier, pbx } = await standing();
    const consult = await answeredCall(pbx, carrier);
    const own = `${consult.invite.callId};to-tag=${consult.answer.toTag};from-tag=${consult.invite.fromTag}`;
    const headers = {
      'Refer-To': `<${consult.answer.addresses('contact')[0].uri}?Replaces=${encodeURIComponent(own)}>`,
    };
    const { received } = await exchange(...sides.callee, 'REFER', { headers });
    const far = `${consult.received.callId};to-tag=callee;from-tag=${consult.received.fromTag}`;
    expect(received.get('refer-to')).toBe(`<sip:peer@${carrier.hostPort}?Replaces=${encodeURIComponent(far)}>`);
  });

  test('an INVITE with Replaces names the far leg, and passes where an unsigned call would not', async () => {
    const files = { 'policies/default.yaml': 'on: { no-identity: reject }' };
    const { carrier, pbx } = await simulated({ files, settings: { policies: 'policies' } });
    const { invite, received } = await answeredCall(pbx, carrier);
    const replaces = (tag) => ({
      headers: { Replaces: `${received.callId};to-tag=${tag};from-tag=callee;early-only`, Require: 'replaces' },
    });
    expect((await carrier.final(carrier.send(carrier.invite(replaces('guess'))))).status).toBe(428);
    carrier.send(carrier.invite(replaces(received.fromTag)));
    expect((await pbx.next('INVITE')).get('replaces')).toMatch(
      new RegExp(`^${invite.callId};to-tag=${invite.fromTag};from-tag=\\w+;early-only$`),
    );
  });
});

test('a Contact with port 0, which no socket can send to, is not followed', async () => {
  const { carrier, pbx } = await simulated();
  const { b } = await answeredCall(
    carrier,
    pbx,
    carrier.invite({ headers: { Contact: `<sip:a@${carrier.address}:0>` } }),
  );
  expect((await exchange(b, pbx, carrier, 'BYE')).response.status).toBe(200);
});

test.each(['INVITE', 'UPDATE'])(
  'a refresh by %s that is refused still shows that both ends are there',
  async (method) => {
    const timer = { headers: { 'Session-Expires': '90;refresher=uac' } };
    const { clock, gate, sides } = await standing({}, timer);
    await clock.advance(45_000);
    await exchange(...sides.caller, method, { ...timer, status: 488 });
    await clock.advance(90_000);
    expect(gate.calls.active).toBe(1);
    await clock.advance(5000);
    expect(gate.calls.active).toBe(0);
  },
);

test.each([
  [{}, 'sip:+12025550123@198.51.100.1;user=phone'],
  [{ domain: 'sip.carrier.example' }, 'sip:+12025550123@sip.carrier.example;user=phone'],
])(
  'a number that the PBX transfers or forwards to at our address is the carrier’s to call (%j)',
  async (trunk, uri) => {
    const { sides, carrier, pbx } = await standing({ settings: { trunk } });
    const atUs = '<sip:+12025550123@192.0.2.1:5060;user=phone>';
    const { received } = await exchange(...sides.callee, 'REFER', { headers: { 'Refer-To': atUs } });
    expect(received.get('refer-to')).toBe(`<${uri}>`);
    const invite = carrier.send(carrier.invite());
    pbx.reply(await pbx.next('INVITE'), 302, { headers: { Contact: atUs } });
    expect((await carrier.final(invite)).get('contact')).toBe(`<${uri}>`);
  },
);
