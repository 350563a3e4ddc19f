import { ChurnMap } from '../../base/churn-map.js';
import type { EndedBy } from '../../screen/outcome.js';
import { describeHop, type Hop } from '../../sip/network.js';
import type { Bridge, BridgeObserver } from '../dialogs/bridge.js';
import type { DialogTable } from '../dialogs/dialog-table.js';
import { InboundCalls } from './inbound-calls.js';
import type { CallObserver } from './observer.js';
import type { CallSetup, SetupObserver } from './setup.js';

/** Hears of answered calls, to save them. */
export interface CallJournal {
  changed(bridge: Bridge): void;
  removed(bridge: Bridge): void;
}

/** Every call that is being set up or stands. */
export class CallTable implements SetupObserver, BridgeObserver {
  /** By what makes an INVITE the same one, whatever its path (RFC 3261 section 8.2.2.2). */
  readonly setups = new ChurnMap<string, CallSetup>();
  readonly established = new Set<Bridge>();
  /** Those that stirgate has answered itself, and has not joined to the PBX. */
  readonly atIvr = new Set<{ stop(): void }>();
  readonly inbound = new InboundCalls();
  journal: CallJournal | undefined = undefined;

  constructor(
    private readonly dialogTable: DialogTable,
    private readonly observer: Pick<CallObserver, 'ended'>,
  ) {}

  get active(): number {
    return this.setups.size + this.atIvr.size + this.established.size;
  }

  get dialogs(): number {
    return this.dialogTable.size;
  }

  started(setup: CallSetup): void {
    this.setups.set(setup.key, setup);
  }

  finished({ key, call, outcome }: CallSetup): void {
    this.setups.delete(key);
    if (outcome?.result !== 'answered') this.inbound.remove(call.arrival);
  }

  answered(bridge: Bridge): void {
    this.established.add(bridge);
    if (bridge.call.arrival) bridge.call.arrival.ringing = false;
    this.journal?.changed(bridge);
  }

  changed(bridge: Bridge): void {
    this.journal?.changed(bridge);
  }

  hungUp(bridge: Bridge, duration: number, by: EndedBy): void {
    this.established.delete(bridge);
    this.inbound.remove(bridge.call.arrival);
    this.journal?.removed(bridge);
    this.observer.ended(bridge.call, duration, by);
  }

  /** The connections that calls rest on, as `describeHop` writes them. */
  connectionsInUse(): Set<string> {
    const hops = new Set<string>();
    const note = (hop: Hop) => hop.transport !== 'udp' && hops.add(describeHop(hop));
    for (const { server } of this.setups.values()) note(server.hop);
    for (const { hop } of this.dialogTable.legs()) note(hop);
    return hops;
  }
}
