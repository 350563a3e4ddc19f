// The whole SIP side, with its connections and its journal, between two simulated peers that fail at random.
import { expect, onTestFinished, test, vi } from 'vitest';
import { Findings } from '../../src/base/findings.js';
import { silentLog } from '../../src/base/log.js';
import { openScreen } from '../../src/service/wiring/screen.js';
import { SipService } from '../../src/service/wiring/sip.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { header } from '../../src/sip/message.js';
import { RefusalStats } from '../../src/sip/refusals.js';
import { SocketNetwork } from '../../src/sip/sockets/socket-network.js';
import { Traces } from '../../src/sip/trace/traces.js';
import { parseUri } from '../../src/sip/uri.js';
import { tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { memoryLog } from '../support/live-service.js';
import { wires } from '../support/memory-sockets.js';
import { CARRIER, GATE, PBX } from './simulated.js';
import { SimulatedPhone, seededRandom } from './simulated-phone.js';

vi.mock('node:net', async (actual) => {
  const { connect, createServer } = await import('../support/memory-sockets.js');
  return { ...(await actual()), connect, createServer };
});
vi.mock('node:dgram', () => import('../support/memory-sockets.js'));

const BINDING = 60_000;
const RETRY_AFTER = 20;
/** Half a binding until its renewal, a REGISTER's 32 s, and the longest wait after an outage. */
const RECOVERY = 95_000;
const FAULTS = 60;
const ACCOUNTS = ['acme', 'branch'];
/** Only the registrar's answers show it: the simulated network has no router. */
let publicAddress;

/** It reaches us only by the way that our REGISTER came, as through NAT. */
class Registrar extends SimulatedPhone {
  fault = undefined;
  /** By account. */
  bindings = new Map();

  /** The accounts that are bound to our present public address. */
  get bound() {
    const holds = ({ until, contact }) => this.clock.monotonic() < until && contact.includes(`@${publicAddress}:`);
    return ACCOUNTS.filter((account) => this.bindings.has(account) && holds(this.bindings.get(account)));
  }

  request(server, source) {
    const { request } = server;
    const via = request.headers.findIndex(({ key }) => key === 'via');
    request.headers[via] = header(
      'Via',
      `${request.get('via').replace(/;received=[^;]*/, '')};received=${publicAddress}`,
    );
    if (request.method !== 'REGISTER') return super.request(server);
    const refuse = () => server.respond({ status: 503, headers: [header('Retry-After', String(RETRY_AFTER))] });
    if (this.fault === 'silent') return void this.clock.after(33_000, refuse);
    if (this.fault) return refuse();
    this.toGate = source;
    const contact = request.contact.uri;
    this.bindings.set(parseUri(contact).user, { contact, until: this.clock.monotonic() + BINDING });
    server.respond({ status: 200, headers: [header('Expires', String(BINDING / 1000))] });
  }
}

async function startPeer(Phone, address, transport, clock, random) {
  const parts = { clock, log: silentLog, refusals: new RefusalStats(clock, silentLog), idleTimeout: 900_000 };
  const receive = (wire, source) => phone.layer.receive(wire, source);
  const trusting = { isKnown: () => true, maxConnections: 1000, hopsInUse: () => new Set(), namesOf: () => [] };
  const network = new SocketNetwork({ ...parts, ...trusting, receive, lost() {} });
  const phone = new Phone({ clock, attach: () => network }, address, random, transport);
  await network.listen(transport, address, 5060);
  return Object.assign(phone, { network });
}

async function site(trunkBy, pbxBy, random) {
  const clock = new FakeClock();
  wires.reset(clock);
  const log = memoryLog();
  publicAddress = '203.0.113.1';
  // The first target of each is dead throughout.
  const target = [5070, 5060].map((port) => `${trunkBy}://${CARRIER}:${port}`);
  const trunk = { sources: CARRIER, target, advertise: 'auto', register: 'true', 'register-for': '60s' };
  const settings = settingsFrom(
    {
      listen: ['udp', 'tcp'].map((transport) => `${transport}://${GATE.address}:5060`),
      trunks: Object.fromEntries(ACCOUNTS.map((name) => [name, { ...trunk, 'register-as': name }])),
      pbx: { targets: [5070, 5060].map((port) => `${pbxBy}://${PBX}:${port}`) },
      limits: { 'longest-call': '5m', 'longest-ring': '1m', 'idle-connection': '2m' },
    },
    tempFolder(),
  );
  const { screen, close } = await openScreen(settings, { clock, log: silentLog, offline: true });
  const observer = { inbound() {}, outbound() {}, ended() {} };
  const starters = {
    carrier: () => startPeer(Registrar, CARRIER, trunkBy, clock, random),
    pbx: () => startPeer(SimulatedPhone, PBX, pbxBy, clock, random),
    async gate() {
      const gate = new SipService(settings, {
        clock,
        log,
        screen,
        observer,
        findings: new Findings(log),
        traces: new Traces(clock),
      });
      await gate.bind();
      await gate.start();
      return gate;
    },
  };
  const world = {
    clock,
    log,
    carrier: await starters.carrier(),
    pbx: await starters.pbx(),
    gate: await starters.gate(),
  };
  world.restart = async (name, address) => {
    if (random() < 0.5) wires.crash(address);
    await (name === 'gate' ? world.gate : world[name].network).close();
    await clock.advance(random() * 20_000);
    world[name] = await starters[name]();
  };
  onTestFinished(() => Promise.all([world.gate.close(), close()]));
  return world;
}

function faultsOf(world, random) {
  const failLinks = (fault) => () => {
    for (const { link } of wires.links) if (random() < 0.7) link.fault ??= fault;
  };
  const failRegistrar = (fault) => () => {
    const { carrier } = world;
    carrier.fault = fault;
    world.clock.after(random() * 60_000, () => Object.assign(carrier, { fault: undefined }));
  };
  const silenceCarrier = () => {
    wires.cutOff = CARRIER;
    world.clock.after(random() * 60_000, () => Object.assign(wires, { cutOff: undefined }));
  };
  return [
    silenceCarrier,
    () => {
      publicAddress = `203.0.113.${1 + Math.floor(random() * 200)}`;
    },
    failLinks('silent'),
    failLinks('reset'),
    failRegistrar('silent'),
    failRegistrar('busy'),
    () => world.restart('carrier', CARRIER),
    () => world.restart('pbx', PBX),
    () => world.restart('gate', GATE.address),
    () => world.clock.step((random() - 0.5) * 7_200_000),
  ];
}

const ARRANGEMENTS = [
  ['tcp', 'tcp'],
  ['tcp', 'udp'],
  ['udp', 'tcp'],
  ['udp', 'udp'],
];
const SEEDS = Number(process.env.SIMULATION_SEEDS ?? 8);

test.each(Array.from({ length: SEEDS }, (_, seed) => [...ARRANGEMENTS[seed % 4], seed + 1]))(
  `with the trunk on %s and the PBX on %s, all works ${RECOVERY / 1000} s after the last fault (seed %i)`,
  async (trunkBy, pbxBy, seed) => {
    const random = seededRandom(seed);
    const world = await site(trunkBy, pbxBy, random);
    const { clock } = world;
    const faults = faultsOf(world, random);
    let [calls, standing] = [0, 0];
    for (let round = 0; round < FAULTS; round++) {
      for (const phone of [world.carrier, world.carrier, world.pbx]) phone.dial(calls++);
      await clock.advance(random() ** 2 * 20_000);
      standing += world.pbx.standingCalls().size;
      await faults[Math.floor(random() * faults.length)]();
    }
    expect(standing, 'the faults met standing calls').toBeGreaterThan(FAULTS / 2);

    const { carrier, pbx, gate } = world;
    carrier.fault = wires.cutOff = undefined;
    await clock.advance(RECOVERY);
    const trunks = ACCOUNTS.map((name) => ({ name, registration: 'registered', failure: undefined }));
    expect(gate.status()).toMatchObject({ trunks });
    expect(carrier.bound).toEqual(ACCOUNTS);
    carrier.dial('in', true);
    pbx.dial('out', true);
    await clock.advance(8000);
    for (const phone of [carrier, pbx])
      expect([...phone.standingCalls().keys()]).toEqual(expect.arrayContaining(['in', 'out']));

    for (const phone of [carrier, pbx]) phone.hangUpAll();
    // A call that both ends have forgotten stands until limits.longest-call.
    await clock.advance(400_000);
    // A probe or a renewal may be under way.
    for (let waited = 0; gate.status().transactions > 0 && waited < 10_000; waited += 100) await clock.advance(100);
    expect(gate.status()).toMatchObject({ activeCalls: 0, transactions: 0, trunks });
    expect(gate.status().connections).toBeLessThanOrEqual(4);
    expect(carrier.bound).toEqual(ACCOUNTS);
    expect(world.log.lines.filter(({ level }) => level === 'error')).toEqual([]);
  },
);
