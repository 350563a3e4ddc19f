import { describe, expect, test } from 'vitest';
import { parseMessage } from '../../src/sip/parser.js';
import { responseTo } from '../../src/sip/responses.js';
import { TransactionLayer } from '../../src/sip/transaction-layer.js';
import { FakeClock } from '../support/fake-clock.js';
import { ScriptedPeer } from '../support/peer.js';

function bench(transport, status) {
  const clock = new FakeClock(0);
  const peer = new ScriptedPeer(transport, '192.0.2.5', 5070);
  const hop = { transport, address: peer.address, port: peer.port };
  const sent = [];
  const failures = [];
  const network = { send: (to, wire) => sent.push({ at: clock.now(), to, message: parseMessage(wire).message }) };
  const layer = new TransactionLayer(clock, network, {
    acceptsSource: () => true,
    request: (server) => server.respond({ status }),
  });
  const handler = { response() {}, failure: ({ kind }) => failures.push([kind, clock.now()]) };
  const start = (method) =>
    layer.send(peer.request(method, { headers: { Via: undefined } }), hop, { host: 'us', port: 1 }, handler);
  const answer = (code) => layer.receive(responseTo(sent[0].message, { status: code }, 'tag').toWire(), hop);
  return { clock, peer, hop, sent, failures, layer, start, answer, times: () => sent.map(({ at }) => at) };
}

const CAPPED = [0, 500, 1500, 3500, 7500, 11_500, 15_500, 19_500, 23_500, 27_500, 31_500];

describe('client transactions', () => {
  test.each([
    ['A and B', 'udp', 'INVITE', [0, 500, 1500, 3500, 7500, 15_500, 31_500]],
    ['E and F', 'udp', 'BYE', CAPPED],
    ['B', 'tcp', 'INVITE', [0]],
    ['F', 'tcp', 'BYE', [0]],
  ])('timers %s over %s', async (_, transport, method, expected) => {
    const { clock, start, times, failures, layer } = bench(transport);
    start(method);
    await clock.advance(60_000);
    expect([times(), failures, layer.size]).toEqual([expected, [['timeout', 32_000]], 0]);
  });

  test('after a provisional, Timer E runs at T2 and Timers A and B stop', async () => {
    const [bye, invite] = [bench('udp'), bench('udp')];
    bye.start('BYE');
    invite.start('INVITE');
    for (const { answer, clock } of [bye, invite]) {
      answer(100);
      await clock.advance(40_000);
    }
    expect(bye.times().slice(0, 4)).toEqual([0, 500, 4500, 8500]);
    expect([invite.times(), invite.failures]).toEqual([[0], []]);
  });

  test('a repeated failure is acknowledged again until Timer D', async () => {
    const { clock, start, answer, sent } = bench('udp');
    start('INVITE');
    for (const wait of [31_900, 300, 0]) {
      answer(486);
      await clock.advance(wait);
    }
    expect(sent.map(({ message }) => message.method)).toEqual(['INVITE', 'ACK', 'ACK']);
  });
});

describe('server transactions', () => {
  test.each([
    ['udp', 486, CAPPED],
    ['tcp', 486, [0]],
    ['tcp', 200, CAPPED],
  ])('over %s, an unacknowledged %i goes out by Timers G and H', async (transport, status, expected) => {
    const { clock, peer, hop, layer, times } = bench(transport, status);
    layer.receive(peer.invite().toWire(), hop);
    await clock.advance(32_000);
    expect([times(), layer.size]).toEqual([expected, 0]);
  });

  test('after the ACK, repeats are absorbed until Timer I', async () => {
    const { clock, peer, hop, layer, times } = bench('udp', 486);
    const invite = peer.invite().toWire();
    for (const wire of [invite, invite.replaceAll('INVITE', 'ACK'), invite]) layer.receive(wire, hop);
    await clock.advance(4999);
    expect([times(), layer.size]).toEqual([[0], 1]);
    await clock.advance(101);
    expect(layer.size).toBe(0);
  });

  test.each([
    ['192.0.2.5:5070;branch=z9hG4bK1', 5070, '192.0.2.5:5070;branch=z9hG4bK1'],
    ['192.0.2.5;rport;branch=z9hG4bK1', 40_000, '192.0.2.5;branch=z9hG4bK1;received=192.0.2.5;rport=40000'],
    ['10.0.0.1;maddr=10.0.0.2;received=10.0.0.3', 40_000, '10.0.0.1;maddr=10.0.0.2;received=192.0.2.5'],
  ])('with Via %s the response goes to the source address, port %i', (via, port, stamped) => {
    const { peer, hop, layer, sent } = bench('udp', 200);
    layer.receive(peer.request('OPTIONS', { headers: { Via: `SIP/2.0/UDP ${via}` } }).toWire(), {
      ...hop,
      port: 40_000,
    });
    expect(sent[0].to).toMatchObject({ address: '192.0.2.5', port });
    expect(sent[0].message.get('via')).toBe(`SIP/2.0/UDP ${stamped}`);
  });
});
