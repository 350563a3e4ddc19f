import { expect, onTestFinished } from 'vitest';
import { B2bua } from '../../src/b2bua/b2bua.js';
import { NameRefresh } from '../../src/b2bua/peers/name-refresh.js';
import { b2buaOptions } from '../../src/service/wiring/b2bua-options.js';
import { openScreen } from '../../src/service/wiring/screen.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { RefusalStats } from '../../src/sip/refusals.js';
import { Traces } from '../../src/sip/trace/traces.js';
import { memorySocket } from '../media/support.js';
import { tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { memoryLog } from '../support/live-service.js';
import { ScriptedPeer } from '../support/peer.js';

export const GATE = { address: '192.0.2.1', port: 5060 };
export const CARRIER = '198.51.100.1';
export const PBX = '192.0.2.10';

/** A network in memory: no byte leaves the process. `delays` gives one delay for each copy that arrives. */
export class SimulatedNetwork {
  hosts = new Map();
  /** Where the B2BUA sent to, with nobody there. */
  strays = [];
  delays = () => [0];

  constructor(clock) {
    this.clock = clock;
  }

  attach({ address, port }, receive) {
    this.hosts.set(`${address} ${port}`, receive);
    return {
      localAddress: (hop) => ({ transport: hop.transport, host: address, port }),
      isOnOwnNetwork: (other) => other.replace(/\d+$/, '') === address.replace(/\d+$/, ''),
      send: (hop, wire) => {
        const deliver = this.hosts.get(`${hop.address} ${hop.port}`);
        if (!deliver) return void this.strays.push({ hop, wire });
        const source = { transport: hop.transport ?? 'udp', address, port };
        for (const delay of this.delays()) this.clock.after(delay, () => deliver(wire, source));
      },
    };
  }
}

class SimulatedPeer extends ScriptedPeer {
  constructor(network, address, port, transport) {
    super(transport, address, port);
    this.clock = network.clock;
    this.remote = GATE;
    this.link = network.attach(this, (wire, source) => this.deliver(wire, source));
  }

  transmit(wire, { address, port }) {
    this.link.send({ transport: this.transport, address, port }, wire);
  }

  /** Lets everything happen that takes no time. */
  async wait() {
    const before = this.inbox.length;
    await this.clock.advance(0);
    return this.inbox.length > before;
  }

  /** Empties the inbox, giving each method or status. */
  async heard() {
    await this.wait();
    return this.inbox.splice(0).map((message) => message.method ?? message.status);
  }
}

/**
 * The B2BUA with the real screen on a fake clock and network. `wrapScreen` may replace `screen` and the like.
 * A `turn` of the event loop takes that many milliseconds.
 */
export async function simulated({
  settings: { trunk, pbx, ...top } = {},
  files,
  wrapScreen,
  signer,
  dns,
  turn = 0,
} = {}) {
  const clock = new FakeClock();
  const network = new SimulatedNetwork(clock);
  const log = memoryLog();
  const keys = {
    trunks: { carrier: { sources: CARRIER, target: `udp://${CARRIER}:5060`, ...trunk } },
    pbx: { targets: `udp://${PBX}:5060`, ...pbx },
    country: 'US',
    ...top,
  };
  const settings = settingsFrom(keys, tempFolder(files));
  const opened = await openScreen(settings, { clock, log: memoryLog(), offline: true });
  // The trust store's periodic upkeep belongs to no call.
  const upkeep = clock.pending;
  const screen = Object.fromEntries(
    ['screen', 'priorityOf', 'failOpen', 'inspect', 'noteOutbound', 'noteOutboundAnswer'].map((name) => [
      name,
      opened.screen[name].bind(opened.screen),
    ]),
  );
  const seen = { inbound: [], outbound: [], ended: [] };
  const observer = {
    inbound: (decision, outcome) => seen.inbound.push({ decision, outcome }),
    outbound: (call, outcome) => seen.outbound.push({ call, outcome }),
    ended: (call, duration) => seen.ended.push({ call, duration }),
  };
  /** Every media socket that was opened. None is free while `full`. */
  const ports = {
    opened: [],
    full: false,
    async open(address) {
      if (this.full || address !== GATE.address) return undefined;
      this.opened.push(memorySocket(clock, 40000 + 2 * this.opened.length));
      return this.opened.at(-1);
    },
  };
  const gate = new B2bua({
    ports,
    clock,
    log,
    options: b2buaOptions(settings),
    network: network.attach(GATE, (wire, source) => gate.receive(wire, source)),
    refusals: new RefusalStats(clock, log),
    nextTurn: (run) => clock.after(turn, run),
    screen: { ...screen, ...wrapScreen?.(screen) },
    signer,
    observer,
    traces: new Traces(clock),
  });
  await new NameRefresh({ clock, log, dns, prepareFor: async () => {} }).start(gate.directory);
  onTestFinished(() => opened.close());
  const peerAt = (address, port = 5060, transport = 'udp') => new SimulatedPeer(network, address, port, transport);

  async function expectNothingLeft() {
    await clock.advance(300_000);
    const { calls, layer } = gate;
    const left = {
      calls: calls.active,
      dialogs: calls.dialogs,
      arrivals: calls.inbound.size,
      transactions: layer.size,
      timers: clock.pending - upkeep,
      ports: ports.opened.filter(({ closed }) => !closed).length,
    };
    expect(left).toEqual({ calls: 0, dialogs: 0, arrivals: 0, transactions: 0, timers: 0, ports: 0 });
    expect(log.lines.filter(({ level }) => level === 'error')).toEqual([]);
  }

  return {
    gate,
    clock,
    network,
    log,
    seen,
    ports,
    peerAt,
    carrier: peerAt(CARRIER),
    pbx: peerAt(PBX),
    expectNothingLeft,
  };
}

/** Sends an INVITE and lets the callee ring. */
export async function ringingCall(caller, callee, invite = caller.invite(), status = 180, options = {}) {
  caller.send(invite);
  const received = await callee.next('INVITE');
  const sent = callee.reply(received, status, options);
  await caller.next(100);
  const ringing = await caller.next(status);
  return { invite, received, ringing, a: caller.dialog(invite, ringing), b: callee.dialog(received, sent) };
}

/** Sends a request in a dialog and answers it. */
export async function exchange(dialog, sender, receiver, method, { status = 200, reply, ...options } = {}) {
  const request = dialog.send(method, options);
  const received = await receiver.next(method);
  receiver.reply(received, status, reply);
  return { request, received, response: await sender.final(request) };
}
