import { describe, expect, test } from 'vitest';
import { Prober } from '../../../src/b2bua/peers/health.js';
import { SDP } from '../../support/peer.js';
import { PBX, ringingCall, simulated } from '../simulated.js';

const SECOND = '192.0.2.11';

async function twoTargets(pbx = {}) {
  const world = await simulated({ settings: { pbx: { targets: [`udp://${PBX}`, `udp://${SECOND}`], ...pbx } } });
  return { ...world, first: world.pbx, second: world.peerAt(SECOND) };
}

describe('failover', () => {
  test('on 503 is at once, and the caller sees none of it', async () => {
    const { carrier, first, second } = await twoTargets();
    carrier.send(carrier.invite());
    first.reply(await first.next('INVITE'), 503);
    second.reply(await second.next('INVITE'), 200);
    expect(await carrier.heard()).toEqual([100, 200]);
  });

  test('on silence is within 2 s, and the next call starts with the target that works', async () => {
    const { carrier, first, second, clock } = await twoTargets();
    carrier.send(carrier.invite());
    await clock.advance(1500);
    second.reply(await second.next('INVITE'), 180);
    await first.heard();
    carrier.send(carrier.invite());
    expect([await second.heard(), await first.heard()]).toEqual([['INVITE'], []]);
  });

  test('a target that answers after it was passed over gets ACK and BYE', async () => {
    const { carrier, first, second, clock } = await twoTargets();
    carrier.send(carrier.invite());
    await clock.advance(1500);
    second.reply(await second.next('INVITE'), 180);
    const late = await first.next('INVITE');
    await first.heard();
    first.reply(late, 200, { body: SDP });
    expect([await first.heard(), await carrier.heard()]).toEqual([
      ['ACK', 'BYE'],
      [100, 180],
    ]);
  });

  test('a slow first target still gets the call if the second is dead', async () => {
    const { carrier, first, clock } = await twoTargets();
    const invite = carrier.send(carrier.invite());
    await clock.advance(3000);
    first.reply(await first.next('INVITE'), 200);
    expect((await carrier.final(invite)).status).toBe(200);
  });

  test.each([180, 404, 486])('never follows a %i', async (status) => {
    const { carrier, first, second, clock } = await twoTargets();
    await ringingCall(carrier, first, undefined, status);
    await clock.advance(60_000);
    expect(await second.heard()).toEqual([]);
  });

  test('when all fail, the caller gets the 503', async () => {
    const { carrier, first, second, expectNothingLeft } = await twoTargets();
    const invite = carrier.send(carrier.invite());
    first.reply(await first.next('INVITE'), 503);
    second.reply(await second.next('INVITE'), 503);
    expect((await carrier.final(invite)).status).toBe(503);
    await expectNothingLeft();
  });
});

test('with every target known to be down, a call is still tried, but gets 503 after 4 s', async () => {
  const { carrier, pbx, clock, gate, expectNothingLeft } = await simulated();
  gate.directory.pbx.destinations('')[0].up = false;
  carrier.send(carrier.invite());
  await clock.advance(4000);
  expect([await pbx.heard(), await carrier.heard()]).toEqual([Array(4).fill('INVITE'), [100, 503]]);
  await ringingCall(carrier, pbx);
  await clock.advance(60_000);
  expect(gate.calls.active).toBe(1);
  await clock.advance(600_000);
  await expectNothingLeft();
});

test('probes take a target out, and bring it back', async () => {
  const { carrier, first, second, clock, gate, log } = await twoTargets();
  first.answersProbes = false;
  new Prober(gate).start();
  await clock.advance(2000);
  await ringingCall(carrier, second);
  first.answersProbes = true;
  await clock.advance(5000);
  await ringingCall(carrier, first);
  expect(log.lines.map(({ message }) => message)).toEqual(['target is down', 'target is up']);
});

test('a called domain and its subdomains have their own targets', async () => {
  const { carrier, first, second } = await twoTargets({ domains: { 'Sales.Example': `udp://${SECOND}` } });
  const { received } = await ringingCall(carrier, second, carrier.invite({ uri: 'sip:1@east.sales.example' }));
  expect(received.uri).toBe('sip:1@east.sales.example');
  await ringingCall(carrier, first, carrier.invite({ uri: 'sip:1@notsales.example' }));
});

test('names are resolved by SRV ahead of calls, and a DNS failure keeps the last addresses', async () => {
  const records = { 'a.example': [PBX], 'b.example': [SECOND], 'carrier.example': ['198.51.100.1'] };
  let lookups = 0;
  const dns = {
    services: async (name) =>
      name === '_sip._udp.pbx.example'
        ? [
            { name: 'a.example', port: 5060, priority: 20, weight: 0 },
            { name: 'b.example', port: 5070, priority: 10, weight: 0 },
          ]
        : [],
    addresses: async (name) => (++lookups && records[name]) || Promise.reject(new Error('SERVFAIL')),
  };
  const settings = { pbx: { targets: 'udp://pbx.example' }, trunk: { sources: 'carrier.example' } };
  const { carrier, peerAt, clock, log } = await simulated({ settings, dns });
  const preferred = peerAt(SECOND, 5070);
  const before = lookups;
  await ringingCall(carrier, preferred);
  expect(lookups).toBe(before);
  for (const name of Object.keys(records)) delete records[name];
  await clock.advance(61_000);
  expect(log.lines.map(({ name }) => name).sort()).toEqual(['carrier.example', 'pbx.example']);
  await ringingCall(carrier, preferred);
});

test('a name that has an address is used although no name server answers for SRV', async () => {
  let address = PBX;
  const dns = {
    services: () => Promise.reject(Object.assign(new Error('SERVFAIL'), { code: 'ESERVFAIL' })),
    addresses: async () => [address],
  };
  const { carrier, pbx, peerAt, clock } = await simulated({ settings: { pbx: { targets: 'udp://pbx' } }, dns });
  await ringingCall(carrier, pbx);
  address = SECOND;
  await clock.advance(61_000);
  await ringingCall(carrier, peerAt(SECOND));
});

test('a source whose name gives other addresses each time keeps the earlier ones for a while', async () => {
  let address = '198.51.100.1';
  const dns = { services: async () => [], addresses: async () => [address] };
  const { carrier, pbx, clock } = await simulated({ settings: { trunk: { sources: 'carrier.example' } }, dns });
  address = '198.51.100.2';
  await clock.advance(61_000);
  await ringingCall(carrier, pbx);
  await clock.advance(15 * 60_000);
  expect((await carrier.final(carrier.send(carrier.invite()))).status).toBe(403);
});
