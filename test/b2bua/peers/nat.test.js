import { describe, expect, test } from 'vitest';
import { findInSip } from '../../../src/service/findings/in-sip.js';
import { RecentCalls } from '../../../src/service/findings/recent-calls.js';
import { liveService } from '../../support/live-service.js';
import { answeredCall, SDP } from '../../support/peer.js';
import { CARRIER, exchange, PBX, ringingCall, simulated } from '../simulated.js';

const PUBLIC = '203.0.113.200';
const sdp = (at) =>
  `v=0\r\no=- 1 1 IN IP4 ${at}\r\ns=-\r\nc=IN IP4 ${at}\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\na=rtcp:4001 IN IP4 ${at}\r\n`;
const [INSIDE, OUTSIDE, THEIRS] = [sdp('192.168.1.30'), sdp(PUBLIC), sdp('10.9.9.9')];

describe('media-address', () => {
  const settings = { trunk: { 'media-address': PUBLIC } };

  test("is in the PBX's offer, PRACK, UPDATE, re-INVITE and ACK, and the carrier's SDP is untouched", async () => {
    const { carrier, pbx, log } = await simulated({ settings });
    const early = { body: THEIRS, headers: { Require: '100rel', RSeq: 1 } };
    const { invite, received, ringing, a } = await ringingCall(pbx, carrier, pbx.invite({ body: INSIDE }), 183, early);
    expect([received.body, ringing.body]).toEqual([OUTSIDE, THEIRS]);
    const offer = (method, headers) =>
      exchange(a, pbx, carrier, method, { headers, body: INSIDE, reply: { body: THEIRS } });
    const exchanges = [await offer('PRACK', { RAck: '1 101 INVITE' }), await offer('UPDATE')];
    carrier.reply(received, 200);
    await pbx.final(invite);
    a.ack();
    await carrier.next('ACK');
    exchanges.push(await offer('INVITE'));
    for (const { received, response } of exchanges) expect([received.body, response.body]).toEqual([OUTSIDE, THEIRS]);
    a.ack(exchanges[2].request);
    await carrier.next('ACK');

    const late = await exchange(a, pbx, carrier, 'INVITE', { reply: { body: THEIRS } });
    a.ack(late.request, { body: INSIDE });
    expect((await carrier.next('ACK')).body).toBe(OUTSIDE);
    expect(log.lines.filter(({ level }) => level === 'warn')).toEqual([]);
  });

  test("is in the PBX's early media and its answers", async () => {
    const { carrier, pbx } = await simulated({ settings });
    const call = await ringingCall(carrier, pbx, carrier.invite({ body: THEIRS }), 183, { body: INSIDE });
    expect([call.received.body, call.ringing.body]).toEqual([THEIRS, OUTSIDE]);
    pbx.reply(call.received, 200, { body: INSIDE });
    expect((await carrier.final(call.invite)).body).toBe(OUTSIDE);
    call.a.ack();
    for (const [method, status] of [
      ['UPDATE', 200],
      ['INVITE', 488],
      ['INVITE', 200],
    ]) {
      const { response } = await exchange(call.a, carrier, pbx, method, {
        status,
        body: THEIRS,
        reply: { body: INSIDE },
      });
      expect([response.status, response.body]).toEqual([status, OUTSIDE]);
    }
  });

  test('on real sockets, the length of the message follows its body', async () => {
    const { carrier, pbx } = await liveService({ settings });
    const { answer } = await answeredCall(carrier, pbx, carrier.invite(), { body: INSIDE });
    expect(answer.wire.endsWith(`Content-Length: ${OUTSIDE.length}\r\n\r\n${OUTSIDE}`)).toBe(true);
  });
});

describe('without media-address', () => {
  const warnings = (log) => log.lines.filter(({ fix }) => fix?.includes('trunks.carrier.media-address'));

  test('a private address passes, with one warning an hour, and the trunk keeps the last case', async () => {
    const { carrier, pbx, log, clock, gate } = await simulated();
    const { answer } = await answeredCall(carrier, pbx, carrier.invite(), { body: INSIDE });
    expect(answer.body).toBe(INSIDE);
    await clock.advance(60_000);
    await answeredCall(pbx, carrier, pbx.invite({ body: sdp('10.0.0.7') }));
    expect(warnings(log)).toMatchObject([{ level: 'warn', trunk: 'carrier', address: '192.168.1.30' }]);
    expect(gate.directory.trunks[0].privateMedia).toEqual({ at: clock.now(), address: '10.0.0.7' });
    await clock.advance(3_600_000);
    await answeredCall(pbx, carrier, pbx.invite({ body: INSIDE }));
    expect(warnings(log)).toHaveLength(2);
  });

  test("a PBX that gives its public address gets no warning, whatever the carrier's SDP says", async () => {
    const { carrier, pbx, log } = await simulated();
    await answeredCall(carrier, pbx, carrier.invite({ body: THEIRS }), { body: OUTSIDE });
    expect(warnings(log)).toEqual([]);
  });

  test('nor does a trunk that is itself at a private address', async () => {
    const { carrier, pbx, log, service } = await liveService();
    await answeredCall(carrier, pbx, carrier.invite(), { body: INSIDE });
    expect(warnings(log)).toEqual([]);
    expect(service.status().trunks[0]).toHaveProperty('privateMedia', undefined);
  });
});

describe('advertise', () => {
  const ours = (message) => /@([^;>]+)/.exec(message.get('contact'))[1];

  test.each([
    ['a NAT router', { advertise: `${PUBLIC}:5070` }, '192.0.2.10', '192.0.2.1:5060'],
    ['a NAT router, with the PBX on another network', { advertise: PUBLIC }, '10.2.0.10', `${PUBLIC}:5060`],
    ['an address on our own network', { advertise: '192.0.2.99' }, '192.0.2.10', '192.0.2.99:5060'],
    ['a private address', { advertise: '10.1.1.1' }, '192.0.2.10', '10.1.1.1:5060'],
    ['a name', { advertise: 'sbc.example' }, '192.0.2.10', 'sbc.example:5060'],
    ['set for the PBX too', { advertise: PUBLIC, pbx: { advertise: PUBLIC } }, '192.0.2.10', `${PUBLIC}:5060`],
  ])('what the PBX is given where it is %s', async (_, keys, address, expected) => {
    const { carrier, peerAt } = await simulated({
      settings: { ...keys, pbx: { ...keys.pbx, targets: `udp://${address}:5060` } },
    });
    const pbx = peerAt(address);
    const [inbound, outbound] = [await answeredCall(carrier, pbx), await answeredCall(pbx, carrier)];
    expect([ours(inbound.received), ours(outbound.answer)]).toEqual([expected, expected]);
    expect(inbound.received.get('via')).toContain(` ${expected};`);
    for (const message of [inbound.answer, outbound.received]) expect(ours(message)).toContain(keys.advertise);
  });

  test("a PBX on loopback is given our loopback address, and the carrier the router's", async () => {
    const { carrier, pbx } = await liveService({ settings: { advertise: `${PUBLIC}:5070` } });
    const { received, answer } = await answeredCall(pbx, carrier);
    expect([ours(answer), ours(received)]).toEqual([`127.0.0.1:${pbx.remote.port}`, `${PUBLIC}:5070`]);
  });

  test.each(['192.0.2.1', PUBLIC])('a transfer to a number at our address %s goes to the carrier', async (host) => {
    const { carrier, pbx } = await simulated({ settings: { advertise: PUBLIC } });
    const { b } = await answeredCall(carrier, pbx);
    const { received } = await exchange(b, pbx, carrier, 'REFER', {
      headers: { 'Refer-To': `<sip:+12025550142@${host}>` },
    });
    expect(received.get('refer-to')).toBe(`<sip:+12025550142@${carrier.address}>`);
  });
});

test.each([
  ['tls', 'udp', true, 1],
  ['udp', 'tls', true, 1],
  ['tls', 'tls', true, 0],
  ['tls', 'udp', false, 0],
])(
  'from a trunk on %s to a PBX on %s, with keys: %s, keys-in-clear is found %i times',
  async (from, to, keys, count) => {
    const { gate, peerAt, clock } = await simulated({ settings: { pbx: { targets: `${to}://${PBX}:5060` } } });
    const carrier = peerAt(CARRIER, 5060, from);
    carrier.send(
      carrier.invite({ body: keys ? `${SDP}a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${'A'.repeat(40)}\r\n` : SDP }),
    );
    await carrier.wait();
    const [{ name, keysInClearAt }] = gate.directory.trunks;
    const status = { trunks: [{ name, keysInClearAt }], pbxTargets: [], strangers: [] };
    const found = findInSip(status, { recent: new RecentCalls(clock) }, clock.now());
    expect(found.filter(({ id }) => id === 'keys-in-clear')).toHaveLength(count);
  },
);
