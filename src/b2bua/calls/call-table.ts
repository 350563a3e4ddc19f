import { ChurnMap } from '../../base/churn-map.js';
import { lacksCallerId } from '../../identity/parties/parties.js';
import { identitiesToForward } from '../../identity/verifying/carried.js';
import type { Decision } from '../../screen/decision.js';
import type { EndedBy } from '../../screen/outcome.js';
import type { SipRequest } from '../../sip/message.js';
import { describeHop, type Hop } from '../../sip/network.js';
import { copyString } from '../../sip/syntax.js';
import type { Bridge, BridgeObserver } from '../dialogs/bridge.js';
import type { InboundCall } from '../dialogs/call-info.js';
import type { DialogTable } from '../dialogs/dialog-table.js';
import type { Leg } from '../dialogs/leg.js';
import type { CallObserver } from './observer.js';
import type { CallSetup, SetupObserver } from './setup.js';

// The inbound calls that ring or stand, by the numbers that they show. The PBX may forward any of them.
export function inboundCallOf(request: SipRequest, { parties, verdict, action, facts }: Decision): InboundCall {
  const sound = verdict.status === 'verified' && !verdict.replayed && !verdict.retargeted;
  const level = verdict.attest ?? (verdict.verstat === 'TN-Validation-Passed' ? 'A' : undefined);
  return {
    numbers: [lacksCallerId(parties) ? '' : parties.caller, ...parties.otherCallers].map(copyString),
    called: copyString(parties.called),
    ownNumber: facts.ownNumber,
    attest: sound ? level : undefined,
    identities: identitiesToForward(request, verdict),
    label: action.type === 'label' ? action.text : undefined,
    ringing: true,
  };
}

export class InboundCalls {
  private readonly byNumber = new ChurnMap<string, Set<InboundCall>>();

  get size(): number {
    return this.byNumber.size;
  }

  add(arrival: InboundCall): void {
    for (const number of arrival.numbers) {
      if (number) this.byNumber.set(number, (this.byNumber.get(number) ?? new Set<InboundCall>()).add(arrival));
    }
  }

  remove(arrival: InboundCall | undefined): void {
    for (const number of arrival?.numbers ?? []) {
      const showing = this.byNumber.get(number);
      if (showing?.delete(arrival as InboundCall) && showing.size === 0) this.byNumber.delete(number);
    }
  }

  countShowing(number: string): number {
    return this.byNumber.get(number)?.size ?? 0;
  }

  /** Oldest first. */
  showing(number: string): InboundCall[] {
    return [...(this.byNumber.get(number) ?? [])];
  }
}

/** A call that stirgate has answered itself, and has not joined to the PBX. */
export interface IvrCall {
  readonly leg: Leg;
  stop(): void;
}

/** Hears of answered calls, to save them. */
export interface CallJournal {
  changed(call: Bridge | IvrCall): void;
  removed(call: Bridge | IvrCall): void;
}

/** Every call that is being set up or stands. */
export class CallTable implements SetupObserver, BridgeObserver {
  /** By what makes an INVITE the same one, whatever its path (RFC 3261 section 8.2.2.2). */
  readonly setups = new ChurnMap<string, CallSetup>();
  readonly established = new Set<Bridge>();
  readonly atIvr = new Set<IvrCall>();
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

  reachedIvr(call: IvrCall): void {
    this.atIvr.add(call);
    this.journal?.changed(call);
  }

  leftIvr(call: IvrCall): void {
    if (this.atIvr.delete(call)) this.journal?.removed(call);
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
