import type { Timer } from '../../base/clock.js';
import type { MidCallVerdict } from '../../screen/decision.js';
import type { EndedBy } from '../../screen/outcome.js';
import type { SipMessage, SipRequest } from '../../sip/message.js';
import { refusal } from '../../sip/responses.js';
import { InviteServerTransaction, type ServerTransaction } from '../../sip/server-transaction.js';
import { badExtension } from '../headers/option-tags.js';
import { hopsLeft, saysUnwanted } from '../headers/relay-headers.js';
import type { CallInfo } from './call-info.js';
import type { DialogContext, DialogOwner } from './dialog-table.js';
import { HangUp, type TeardownBridge } from './hang-up.js';
import { MidCallVerifier, rejectionReply } from './inspection.js';
import type { InviteRelay } from './invite-relay.js';
import type { Leg } from './leg.js';
import { type RelayBridge, relayInvite, relayRequest } from './mid-call.js';
import type { ReferCSeqs } from './references.js';

/** Hears of a bridge from its answer to its hang-up. */
export interface BridgeObserver {
  answered(bridge: Bridge): void;
  changed(bridge: Bridge): void;
  hungUp(bridge: Bridge, duration: number, by: EndedBy): void;
}

export interface BridgeContext extends DialogContext {
  readonly calls: BridgeObserver;
}

/** stirgate's own re-INVITEs, by which it leaves the audio path of a call that it answered. */
export interface MediaHandover {
  /** One is under way, so that neither end may make an offer. */
  readonly offering: boolean;
  /** The two ends have exchanged SDP themselves, or the call is over. */
  stop(): void;
}

export type BridgeState =
  /** `onBye` says whether the whole call has thereby been cancelled. */
  | { name: 'early'; onBye(bridge: Bridge): boolean }
  /** Both times are monotonic. `sessionEnds` is when the session timer (RFC 4028) runs out. */
  | { name: 'confirmed'; answeredAt: number; sessionEnds: number | undefined; reaper: Timer | undefined }
  | { name: 'closing'; hangUp: HangUp }
  | { name: 'ended' };

/** The two ends send BYE before their session timer runs out; this long after it, neither is there. */
const SESSION_GRACE = 5000;
/** Only so that one whose BYE was lost does not stand for ever. */
const LONGEST_EMERGENCY = 7 * 86_400_000;
const OUTLIVES_CALL = ['NOTIFY', 'SUBSCRIBE'];

/** A caller's dialog joined to a callee's: an answered call, or one fork of a ringing one. */
export class Bridge implements DialogOwner, RelayBridge, TeardownBridge {
  /** The INVITE that is under way, until its ACK or failure. */
  invite: InviteRelay | undefined = undefined;
  referrals: ReferCSeqs[] = [];
  /** Taken over from an earlier run, which may have owed the callee an ACK. */
  restored = false;
  joining: MediaHandover | undefined = undefined;
  readonly inspector: MidCallVerifier;

  constructor(
    readonly context: BridgeContext,
    readonly call: CallInfo,
    readonly caller: Leg,
    readonly callee: Leg,
    public state: BridgeState,
  ) {
    this.inspector = new MidCallVerifier(context, call);
  }

  /** For two dialogs that are confirmed already. Both times are as in its state. */
  static established(
    context: BridgeContext,
    call: CallInfo,
    [caller, callee]: [Leg, Leg],
    answeredAt: number,
    sessionEnds?: number,
  ): Bridge {
    const bridge = new Bridge(context, call, caller, callee, {
      name: 'confirmed',
      answeredAt,
      sessionEnds,
      reaper: undefined,
    });
    context.dialogs.add(bridge);
    context.calls.answered(bridge);
    bridge.armReaper();
    return bridge;
  }

  get legs(): Leg[] {
    return [this.caller, this.callee];
  }

  get pendingInvite(): InviteServerTransaction | undefined {
    return this.invite?.server;
  }

  farLeg(leg: Leg): Leg | undefined {
    return this.state.name === 'closing' ? undefined : this.other(leg);
  }

  changed(): void {
    if (this.state.name === 'confirmed') this.context.calls.changed(this);
  }

  other(leg: Leg): Leg {
    return leg === this.caller ? this.callee : this.caller;
  }

  confirm(answeredAt: number): void {
    this.state = { name: 'confirmed', answeredAt, sessionEnds: undefined, reaper: undefined };
    this.context.calls.answered(this);
    this.armReaper();
  }

  /** A 2xx to INVITE or UPDATE replaces the session timer, or without Session-Expires ends it. */
  refreshSession(message: SipMessage): void {
    if (this.state.name !== 'confirmed') return;
    const seconds = Number.parseInt(message.get('session-expires') ?? '', 10);
    const sessionEnds = seconds > 0 ? this.context.clock.monotonic() + seconds * 1000 : undefined;
    if (sessionEnds === this.state.sessionEnds) return;
    this.state.sessionEnds = sessionEnds;
    this.armReaper();
  }

  /** The far end refused a re-INVITE or an UPDATE, or never answered it (RFC 3261 section 12.2.1.2). */
  changeFailed(request: SipRequest, status: number): void {
    // Whether an emergency call is worth keeping after a timeout is for its two ends to say.
    if (status === 481 || (status === 408 && !this.call.emergency)) {
      return this.hangUp(`${request.method === 'INVITE' ? 'A re-INVITE' : 'An UPDATE'} ended with ${status}`);
    }
    // Some devices take any answer to a refresh as a sign of life. Those that do not will send their own BYE.
    const timed = this.state.name === 'confirmed' && this.state.sessionEnds !== undefined;
    if (!timed || request.get('session-expires') === undefined) return;
    this.refreshSession(request);
    this.changed();
  }

  /** Waits for the ACK of the 2xx that `relay` has passed on. */
  awaitAck(relay: InviteRelay): void {
    relay.server.onUnacknowledged = () => {
      this.hangUp('The answer was never acknowledged');
      this.inviteDone(relay);
    };
  }

  inviteDone(relay: InviteRelay): void {
    relay.stopRepeating();
    if (this.invite !== relay) return;
    this.invite = undefined;
    if (this.state.name === 'closing') this.state.hangUp.inviteDone();
  }

  /** Ends an answered call with a BYE of our own on each leg. */
  hangUp(why: string, cause = 408): void {
    if (this.state.name !== 'confirmed') return;
    this.context.log.warn('ending a call', { callId: this.caller.dialog.callId, cause: why });
    this.close('stirgate').byUs(`SIP;cause=${cause};text="${why}"`);
  }

  /** Drops it without a word to either end. */
  end(): void {
    this.joining?.stop();
    if (this.state.name === 'confirmed') this.state.reaper?.cancel();
    this.invite?.stopRepeating();
    this.state = { name: 'ended' };
    this.context.dialogs.remove(this);
  }

  receiveAck(leg: Leg, ack: SipRequest): void {
    const relay = this.invite;
    if (ack.sequence !== leg.inviteIn) return;
    if (relay?.from === leg && relay.server.state === 'accepted') {
      relay.server.acknowledged();
      relay.acknowledge(ack);
      if (ack.body && leg.sdp) this.changed();
      this.inviteDone(relay);
    } else if (this.restored && !relay) {
      const to = this.other(leg);
      this.context.network.send(to.hop, to.ackToWire(to.request('ACK', ack, to.inviteOut)));
    }
  }

  receiveRequest(leg: Leg, server: ServerTransaction): void {
    const { request } = server;
    // RFC 3261 section 12.2.2. A BYE is taken whatever its number: refusing it would leave the call established.
    if (request.sequence <= leg.dialog.remoteSequence && request.method !== 'BYE') {
      return server.respond(refusal(500, 'CSeq is out of order'));
    }
    leg.dialog.remoteSequence = request.sequence;
    if (server instanceof InviteServerTransaction) server.respond({ status: 100 });
    this.inspector.pass(request, leg.peer, (inspection) => this.handle(leg, server, inspection));
  }

  private handle(leg: Leg, server: ServerTransaction, inspection: MidCallVerdict | undefined): void {
    const { request } = server;
    const { state } = this;
    if (state.name === 'ended') return server.respond({ status: 481 });
    if (request.method === 'BYE') return this.receiveBye(leg, server, inspection);
    if (inspection?.rejection) return server.respond(rejectionReply(inspection.rejection));
    if (state.name === 'closing' && !(this.referrals.length > 0 && OUTLIVES_CALL.includes(request.method))) {
      return server.respond({ status: 481 });
    }
    const offers = request.method === 'INVITE' || (request.method === 'UPDATE' && request.body !== '');
    if (offers && this.joining?.offering) return server.respond({ status: 491 });
    const objection = hopsLeft(request) === 0 && request.method !== 'OPTIONS' ? { status: 483 } : badExtension(request);
    if (objection && !this.call.emergency) server.respond(objection);
    else if (hopsLeft(request) === 0 && request.method === 'OPTIONS') server.respond({ status: 200 });
    else if (server instanceof InviteServerTransaction) relayInvite(this, leg, server, inspection);
    else relayRequest(this, leg, server, inspection);
  }

  /** A BYE whose signature fails still ends the call, with its verdict: it named the dialog, from the right address. */
  private receiveBye(leg: Leg, server: ServerTransaction, inspection: MidCallVerdict | undefined): void {
    const { state } = this;
    if (state.name === 'closing') return state.hangUp.anotherBye(leg, server);
    if (state.name === 'early' && state.onBye(this)) return server.respond({ status: 200 });
    if (leg.peer.kind === 'pbx' && saysUnwanted(server.request)) this.call.unwanted = true;
    this.close(leg.peer.kind === 'pbx' ? 'pbx' : 'caller').byParty(leg, server, inspection);
  }

  private close(by: EndedBy): HangUp {
    this.joining?.stop();
    const { state, context } = this;
    const hangUp = new HangUp(context.clock, this);
    this.state = { name: 'closing', hangUp };
    if (state.name === 'confirmed') {
      state.reaper?.cancel();
      context.calls.hungUp(this, Math.round(context.clock.monotonic() - state.answeredAt), by);
    }
    return hangUp;
  }

  private armReaper(): void {
    const { state, context } = this;
    if (state.name !== 'confirmed') return;
    const { emergency } = this.call;
    const longest = state.answeredAt + Math.max(context.options.longestCall, emergency ? LONGEST_EMERGENCY : 0);
    const due = emergency ? longest : Math.min(longest, (state.sessionEnds ?? Infinity) + SESSION_GRACE);
    state.reaper?.cancel();
    // Node keeps a list for each distinct delay, so delays are whole seconds.
    state.reaper = context.clock.after(Math.ceil(Math.max(0, due - context.clock.monotonic()) / 1000) * 1000, () =>
      this.hangUp(due === longest ? 'The call reached the longest call time' : 'The session timer ran out'),
    );
  }
}
