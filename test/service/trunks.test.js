// The whole service between carriers and a PBX, on a fake clock and sockets in memory.
import { createSocket } from 'node:dgram';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startService } from '../../src/service/service.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { memoryLog } from '../support/live-service.js';
import { wires } from '../support/memory-sockets.js';
import { answeredCall, ScriptedPeer, SDP } from '../support/peer.js';

vi.mock('node:dgram', () => import('../support/memory-sockets.js'));

const GATE = { address: '192.168.1.10', port: 5060 };
const [PBX, FIRST, SECOND] = ['192.168.1.30', '198.51.100.1', '203.0.113.1'];
const [OLD, NEW] = ['198.51.100.200', '198.51.100.201'];
const [OF_FIRST, OF_SECOND, STRANGER] = ['+12025550199', '+13125550199', '+14155550123'];
const LAN_SDP = SDP.replaceAll('127.0.0.1', PBX);

/** It grants every REGISTER. `seesUsAt` is what it writes into the Via of its responses. */
class MemoryPeer extends ScriptedPeer {
  silent = false;
  registers = [];
  granted = { Expires: 600 };

  constructor(address, port = 5060) {
    super('udp', address, port);
    this.remote = GATE;
    this.socket = createSocket().on('message', (bytes, source) => this.deliver(bytes.toString('latin1'), source));
    this.socket.bind(port, address);
  }

  deliver(wire, source) {
    if (this.silent) return;
    super.deliver(wire, source);
    const register = this.take('REGISTER');
    if (register) this.registers.push(register) && this.reply(register, 200, { headers: this.granted });
  }

  transmit(wire, { address, port }) {
    const sent =
      this.seesUsAt && wire.startsWith('SIP/') ? wire.replace(/^Via:.*(?=\r)/m, `$&;received=${this.seesUsAt}`) : wire;
    this.socket.send(Buffer.from(sent, 'latin1'), port, address);
  }

  async wait() {
    const before = this.inbox.length;
    for (let waited = 0; this.inbox.length === before && waited < 40_000; waited += 20) await wires.clock.advance(20);
    return this.inbox.length > before;
  }
}

const trunkAt = (address, more) => ({ sources: address, target: `udp://${address}:5060`, ...more });
const ACCOUNT = { register: 'true', 'register-as': 'acme' };

/** `prepare` is given the peers before the service starts. */
async function site(settings, { dns, prepare } = {}) {
  const clock = new FakeClock();
  wires.reset(clock);
  const peers = { pbx: new MemoryPeer(PBX), first: new MemoryPeer(FIRST), second: new MemoryPeer(SECOND) };
  prepare?.(peers);
  const log = memoryLog();
  const keys = { listen: `udp://${GATE.address}:5060`, pbx: { targets: peers.pbx.url }, country: 'US', ...settings };
  const service = await startService(settingsFrom(keys, tempFolder()), { log, clock, dns });
  onTestFinished(() => service.stop());
  await clock.advance(100);
  const dial = ({ called = STRANGER, caller = OF_FIRST, ...more } = {}) =>
    peers.pbx.send(peers.pbx.invite({ caller, uri: `sip:${called}@${GATE.address}`, body: LAN_SDP, ...more }));
  /** What `wait` gives, and how long it took. */
  const timed = async (wait) => {
    const start = clock.monotonic();
    return [await wait, clock.monotonic() - start];
  };
  const finding = (id) => service.findings().find((each) => each.id === id);
  const logged = (message) => log.lines.filter((line) => line.message === message);
  return { ...peers, service, clock, dial, timed, finding, logged };
}

const twoCarriers = (first, second, top) =>
  site({
    trunks: {
      first: trunkAt(FIRST, { numbers: [OF_FIRST], ...first }),
      second: trunkAt(SECOND, { numbers: [OF_SECOND], ...second }),
    },
    ...top,
  });

describe('a silent carrier', () => {
  test('is found by its probes, and found again when it returns', async () => {
    const { first, clock, finding } = await site({ trunks: { first: trunkAt(FIRST) } });
    first.silent = true;
    await clock.advance(35_000);
    expect(finding('trunk-down')).toMatchObject({ level: 'error', text: expect.stringContaining('Trunk first') });
    first.silent = false;
    await clock.advance(30_000);
    expect(finding('trunk-down')).toBeUndefined();
  });

  test('costs the first call under 8 s, which is then a finding', async () => {
    const { first, pbx, dial, timed, finding } = await site({ trunks: { first: trunkAt(FIRST) } });
    first.silent = true;
    const [response, wait] = await timed(pbx.final(dial()));
    expect(response.status).toBe(503);
    expect(wait).toBeLessThan(8000);
    expect(finding('trunk-down')?.text).toContain('no answer to an INVITE');
  });

  test('is still tried when there is no other', async () => {
    const { first, pbx, clock, finding } = await site({ trunks: { first: trunkAt(FIRST) } });
    first.silent = true;
    await clock.advance(35_000);
    first.silent = false;
    expect((await answeredCall(pbx, first)).answer.status).toBe(200);
    expect(finding('trunk-down')).toBeUndefined();
  });

  test('is not one that merely never answers OPTIONS', async () => {
    const prepare = ({ first }) => Object.assign(first, { answersProbes: false });
    const trunks = { first: trunkAt(FIRST, { fallback: 'second' }), second: trunkAt(SECOND) };
    const { first, clock, dial, finding } = await site({ trunks }, { prepare });
    await clock.advance(300_000);
    expect(first.take('OPTIONS')).toBeDefined();
    expect(finding('trunk-down')).toBeUndefined();
    dial();
    await clock.advance(100);
    expect(first.take('INVITE')).toBeDefined();
  });

  test('gives its calls to its fallback: within 4 s at first, then at once, and takes them back', async () => {
    const { first, second, pbx, clock, dial, timed, finding } = await twoCarriers({ fallback: 'second' });
    const leavesBy = async (carrier) => {
      const invite = dial();
      const [received, wait] = await timed(carrier.next('INVITE'));
      carrier.reply(received, 486);
      expect([received.uri, (await pbx.final(invite)).status]).toEqual([`sip:${STRANGER}@${carrier.address}`, 486]);
      return wait;
    };
    first.silent = true;
    expect(await leavesBy(second)).toBeLessThan(4000);
    expect(await leavesBy(second)).toBeLessThan(100);
    expect(finding('trunk-down')).toMatchObject({ level: 'warning', text: expect.stringContaining('by trunk second') });
    await clock.advance(40_000);
    first.silent = false;
    await clock.advance(30_000);
    expect(await leavesBy(first)).toBeLessThan(100);
  });

  test('and a silent fallback cost under 8 s together', async () => {
    const { first, second, pbx, dial, timed } = await twoCarriers({ fallback: 'second' });
    first.silent = second.silent = true;
    const [response, wait] = await timed(pbx.final(dial()));
    expect(response.status).toBe(503);
    expect(wait).toBeLessThan(8000);
  });

  test('does not hold up 911, which gets no 503 of ours when every trunk is silent', async () => {
    const { first, second, pbx, dial, timed } = await twoCarriers();
    first.silent = true;
    dial({ called: '911' });
    const [received, wait] = await timed(second.next('INVITE'));
    second.reply(received, 180);
    expect(wait).toBeLessThan(2000);
    second.silent = true;
    expect((await pbx.final(dial({ called: '911' }))).status).toBe(408);
  });
});

test.each([
  [503, 200],
  [486, 486],
])('after a %i from a trunk with a fallback, the PBX gets %i', async (status, expected) => {
  const { first, second, pbx, clock, dial } = await twoCarriers(
    { fallback: 'second', 'dial-prefix': '77*' },
    { 'dial-prefix': '88*' },
  );
  const invite = dial({ called: `77*${STRANGER}` });
  first.reply(await first.next('INVITE'), status);
  await clock.advance(100);
  const received = second.take('INVITE');
  if (received) second.reply(received, 200, { body: SDP });
  expect((await pbx.final(invite)).status).toBe(expected);
  expect(received?.uri).toBe(status === 503 ? `sip:88*${STRANGER}@${second.address}` : undefined);
});

test.each([
  ['by-caller', OF_SECOND, STRANGER, 'second'],
  ['by-caller', '3125550199', '911', 'second'],
  ['by-caller', OF_FIRST, '911', 'first'],
  ['by-caller', STRANGER, STRANGER, 'first'],
  [undefined, OF_SECOND, STRANGER, 'first'],
])('with outbound: %s, a call from %s to %s leaves by the %s trunk', async (outbound, caller, called, name) => {
  const world = await twoCarriers({}, {}, { outbound });
  world.dial({ caller, called });
  await world.clock.advance(100);
  expect(['first', 'second'].filter((each) => world[each].take('INVITE'))).toEqual([name]);
});

test.each([
  ['the registered Contact', { uri: `sip:one@${GATE.address}` }, 'one'],
  ['the other Contact', { uri: `sip:two@${GATE.address}` }, 'two'],
  ['a number', { called: OF_FIRST }, 'one'],
  ['the other number', { called: OF_SECOND }, 'two'],
  ['a Contact, whatever To says', { uri: `sip:one@${GATE.address}`, headers: { To: `<tel:${OF_SECOND}>` } }, 'one'],
])('of two accounts at one address, a call for %s is its own trunk’s', async (_, options, trunk) => {
  const account = (name, number) => trunkAt(FIRST, { ...ACCOUNT, 'register-as': name, numbers: [number] });
  const { first, pbx, logged } = await site({
    trunks: { one: account('one', OF_FIRST), two: account('two', OF_SECOND) },
  });
  await answeredCall(first, pbx, first.invite(options));
  expect(logged('call')).toMatchObject([{ trunk }]);
});

test('of twenty equal SRV records, calls go to the one that holds the binding, by its Service-Route', async () => {
  const route = ['<sip:edge.carrier.example;lr>', '<sip:core.carrier.example;lr>'];
  let servers;
  const prepare = () => {
    servers = Array.from({ length: 20 }, (_, place) => new MemoryPeer(`198.51.100.${place + 10}`));
    for (const server of servers) server.granted['Service-Route'] = route.join(', ');
  };
  const dns = {
    services: async () =>
      servers.map(({ address }) => ({ name: `${address}.example`, port: 5060, priority: 1, weight: 1 })),
    addresses: async (name) => [name.replace('.example', '')],
  };
  const trunk = { sources: '198.51.100.0/24', target: 'udp://carrier.example', ...ACCOUNT };
  const { pbx, clock, dial } = await site({ trunks: { trunk } }, { dns, prepare });
  // Each refresh of the name shuffles the records, and the binding is renewed meanwhile.
  for (let minute = 0; minute < 7; minute++) {
    const holders = servers.filter(({ registers }) => registers.length > 0);
    expect(holders).toHaveLength(1);
    const invite = dial();
    const received = await holders[0].next('INVITE');
    expect(received.list('route')).toEqual(route);
    holders[0].reply(received, 486);
    pbx.ackFailure(invite, await pbx.final(invite));
    await clock.advance(60_000);
  }
});

describe('a public address that changes', () => {
  const behindNat = (address, { dns, answersProbes = true, trunk = ACCOUNT } = {}) =>
    site(
      { advertise: address, trunks: { first: trunkAt(FIRST, { ...trunk, 'media-address': address }) } },
      { dns, prepare: ({ first }) => Object.assign(first, { seesUsAt: OLD, answersProbes }) },
    );
  /** The addresses that the carrier is given: in the binding, and in a call's Contact and SDP. */
  async function told({ first, dial }) {
    dial();
    const invite = await first.next('INVITE');
    first.reply(invite, 486);
    const hosts = [first.registers.at(-1), invite].map(({ contact }) => /@?([\w.]+):5060/.exec(contact.uri)[1]);
    return [...hosts, /c=IN IP4 (\S+)/.exec(invite.body)[1]];
  }

  test.each([true, false])('is followed within a minute by auto (OPTIONS answered: %s)', async (answersProbes) => {
    const world = await behindNat('auto', { answersProbes });
    const { first, clock, logged, service } = world;
    expect(await told(world)).toEqual([OLD, OLD, OLD]);
    await clock.advance(46_000);
    first.seesUsAt = NEW;
    await clock.advance(55_000);
    expect(await told(world)).toEqual([NEW, NEW, NEW]);
    const withdrawn = first.registers.flatMap((it) => it.list('contact')).filter((it) => it.endsWith(';expires=0'));
    expect(withdrawn.at(-1)).toContain(OLD);
    expect(logged('our public address has changed')).toMatchObject([{ address: NEW, before: OLD }]);
    expect(service.findings().filter(({ id }) => id === 'address-changed')).toEqual([]);
  });

  test.each(['10.0.0.9', '127.0.0.1', '0.0.0.0', '224.0.0.1', '2001:db8::1', 'x.example'])(
    'is never taken to be %s',
    async (address) => {
      const world = await behindNat('auto');
      world.first.seesUsAt = address;
      await world.clock.advance(120_000);
      expect(await told(world)).toEqual([OLD, OLD, OLD]);
    },
  );

  test('is not believed from a call’s responses, or from a caller’s request', async () => {
    const world = await behindNat('auto');
    const { first, pbx } = world;
    first.seesUsAt = NEW;
    await answeredCall(pbx, first);
    const Via = `SIP/2.0/UDP ${first.hostPort};branch=z9hG4bKx;received=${NEW}`;
    await answeredCall(first, pbx, first.invite({ headers: { Via } }));
    expect(await told(world)).toEqual([OLD, OLD, OLD]);
  });

  test('is followed within a minute by a host name', async () => {
    let address = OLD;
    const world = await behindNat('office.example', { dns: { addresses: async () => [address] } });
    expect(await told(world)).toEqual(['office.example', 'office.example', OLD]);
    const before = world.first.registers.length;
    address = world.first.seesUsAt = NEW;
    await world.clock.advance(40_000);
    expect(await told(world)).toEqual(['office.example', 'office.example', NEW]);
    expect([world.first.registers.length - before, world.finding('address-changed')]).toEqual([1, undefined]);
  });

  test.each([ACCOUNT, {}])('is a warning where the settings hold the old one (%j)', async (trunk) => {
    const { first, clock, finding } = await behindNat(OLD, { trunk });
    expect(finding('address-changed')).toBeUndefined();
    first.seesUsAt = NEW;
    await clock.advance(31_000);
    expect(finding('address-changed')).toMatchObject({
      level: 'warning',
      text: expect.stringContaining(`sees stirgate at ${NEW}, but is told ${OLD}`),
      fix: expect.stringContaining(`advertise and media-address to ${NEW}`),
    });
  });
});

test('a stop waits for the ACK of a call that was answered a moment ago', async () => {
  const { first, pbx, service, clock } = await site({ trunks: { first: trunkAt(FIRST) } });
  const invite = first.send(first.invite());
  pbx.reply(await pbx.next('INVITE'), 200, { body: SDP });
  const answer = await first.final(invite);
  const drained = vi.fn();
  void service.drain().then(drained);
  await clock.advance(400);
  expect(drained).not.toHaveBeenCalled();
  first.dialog(invite, answer).ack();
  await clock.advance(100);
  expect(drained).toHaveBeenCalled();
});

test.each([
  [{}, { 'dial-prefix': '9' }, 'sip:911@192.168.1.10', [`sip:911@${FIRST}`, `sip:9911@${SECOND}`]],
  [{}, { 'dial-prefix': '55*' }, 'urn:service:sos', ['urn:service:sos', 'urn:service:sos']],
  [{ domain: 'a.example' }, { domain: 'b.example' }, 'sip:911@a.example', ['sip:911@a.example', 'sip:911@b.example']],
])('with the trunks %j and %j, an emergency call to %s is written as each wants it', async (one, other, uri, uris) => {
  const { first, second, dial } = await twoCarriers(one, other);
  dial({ uri });
  const received = [await first.next('INVITE'), await second.next('INVITE')];
  expect(received.map((invite) => invite.uri)).toEqual(uris);
});

test('a target with many dead servers does not keep a call from the next target', async () => {
  const dns = { addresses: async () => Array.from({ length: 20 }, (_, place) => `198.51.100.${place + 10}`) };
  const trunk = { sources: SECOND, target: ['udp://dead.example:5060', `udp://${SECOND}:5060`] };
  const { pbx, second } = await site({ trunks: { trunk } }, { dns });
  expect((await answeredCall(pbx, second)).answer.status).toBe(200);
});

test('a registration follows DNS to a new server, though the old one still answers', async () => {
  let address = FIRST;
  const trunk = { sources: 'sip.example', target: 'udp://sip.example:5060', ...ACCOUNT };
  const { second, clock } = await site({ trunks: { trunk } }, { dns: { addresses: async () => [address] } });
  address = SECOND;
  await clock.advance(301_000);
  expect(second.registers).toHaveLength(1);
});

test('with two accounts, a transfer belongs to the account whose call it replaces', async () => {
  const trunks = { one: trunkAt(FIRST, { numbers: [OF_FIRST] }), two: trunkAt(FIRST, { numbers: [OF_SECOND] }) };
  const { first, pbx } = await site({ trunks });
  const { invite, answer, received } = await answeredCall(first, pbx, first.invite({ called: OF_FIRST }));
  const Replaces = `${invite.callId};to-tag=${answer.toTag};from-tag=${invite.fromTag}`;
  first.send(first.invite({ uri: answer.contact.uri, headers: { Replaces } }));
  expect((await pbx.next('INVITE')).get('replaces')).toContain(received.callId);
});

test('trunk-down ends with an inbound call, where probes cannot tell', async () => {
  const { first, pbx, dial, finding } = await site({ trunks: { first: trunkAt(FIRST, { 'probe-every': '0s' }) } });
  await pbx.final(dial());
  expect(finding('trunk-down')).toBeDefined();
  await answeredCall(first, pbx);
  expect(finding('trunk-down')).toBeUndefined();
});

test('a stop does not wait for a call that it leaves standing', async () => {
  const { first, pbx, service, clock } = await site({ trunks: { first: trunkAt(FIRST) } });
  await answeredCall(first, pbx);
  let drained = false;
  void service.drain().then(() => {
    drained = true;
  });
  await clock.advance(100);
  expect([drained, service.status().activeCalls]).toEqual([true, 1]);
});
