import { ChurnMap } from '../../base/churn-map.js';
import type { Clock } from '../../base/clock.js';
import { describeHop, type Hop } from '../../sip/network.js';
import { Arrivals } from './arrivals.js';
import type { Bridge } from '../dialogs/bridge.js';
import type { Leg } from '../dialogs/leg.js';
import { Retries } from './retries.js';
import type { Setup } from './setup.js';

/** Hears of answered calls, to save them. */
export interface CallJournal {
  changed(bridge: Bridge): void;
  removed(bridge: Bridge): void;
}

export interface FoundLeg {
  bridge: Bridge;
  leg: Leg;
}

/** Every call that is being set up or stands. */
export class CallTable {
  /** By what makes an INVITE the same one, whatever its path (RFC 3261 section 8.2.2.2). */
  readonly setups = new ChurnMap<string, Setup>();
  readonly standing = new Set<Bridge>();
  readonly arrivals = new Arrivals();
  readonly retries: Retries;
  journal: CallJournal | undefined = undefined;
  /** By our own tag, which the forks of one INVITE share. */
  private readonly byTag = new ChurnMap<string, Bridge[]>();

  constructor(clock: Clock) {
    this.retries = new Retries(clock);
  }

  get active(): number {
    return this.setups.size + this.standing.size;
  }

  /** Includes the dialogs of ended calls that are still owed something. */
  get dialogs(): number {
    return this.byTag.size;
  }

  find(callId: string, localTag: string, remoteTag: string): FoundLeg | undefined {
    for (const bridge of this.byTag.get(localTag) ?? []) {
      const leg = bridge.caller.dialog.localTag === localTag ? bridge.caller : bridge.callee;
      if (leg.dialog.remoteTag === remoteTag && leg.dialog.callId === callId) return { bridge, leg };
    }
    return undefined;
  }

  add(bridge: Bridge): void {
    for (const { dialog } of [bridge.caller, bridge.callee]) {
      const sharing = this.byTag.get(dialog.localTag);
      if (sharing) sharing.push(bridge);
      else this.byTag.set(dialog.localTag, [bridge]);
    }
  }

  remove(bridge: Bridge): void {
    for (const { dialog } of [bridge.caller, bridge.callee]) {
      const sharing = this.byTag.get(dialog.localTag) ?? [];
      const place = sharing.indexOf(bridge);
      if (place >= 0 && sharing.length === 1) this.byTag.delete(dialog.localTag);
      else if (place >= 0) sharing.splice(place, 1);
    }
  }

  answered(bridge: Bridge): void {
    this.standing.add(bridge);
    if (bridge.call.arrival) bridge.call.arrival.ringing = false;
    this.journal?.changed(bridge);
  }

  changed(bridge: Bridge): void {
    if (bridge.state.name === 'confirmed') this.journal?.changed(bridge);
  }

  hungUp(bridge: Bridge): void {
    this.standing.delete(bridge);
    this.arrivals.remove(bridge.call.arrival);
    this.journal?.removed(bridge);
  }

  /** The connections that calls rest on, as `describeHop` writes them. */
  connectionsInUse(): Set<string> {
    const hops = new Set<string>();
    const note = (hop: Hop) => hop.transport !== 'udp' && hops.add(describeHop(hop));
    for (const { server } of this.setups.values()) note(server.hop);
    for (const bridges of this.byTag.values())
      for (const { caller, callee } of bridges) [caller.hop, callee.hop].forEach(note);
    return hops;
  }
}
