import type { Timer } from '../../base/clock.js';
import { RtpSession } from '../../media/rtp-session.js';
import { answerTo, type Offer, readOffer } from '../../media/sdp/answer.js';
import { continuedByUs, newSession, type SdpSession } from '../../media/sdp/session.js';
import { isProtected, requiresSrtp } from '../../media/sdp/streams.js';
import { ignoreResponses } from '../../sip/client-transaction.js';
import { dialogAsServer } from '../../sip/dialog.js';
import { type Header, header, type SipRequest } from '../../sip/message.js';
import { refusal } from '../../sip/responses.js';
import { InviteServerTransaction, type ServerTransaction } from '../../sip/server-transaction.js';
import type { DialogContext, DialogOwner } from '../dialogs/dialog-table.js';
import { Leg } from '../dialogs/leg.js';
import { ownContact, reasonsOf } from '../headers/relay-headers.js';
import type { Peer } from '../peers/peer.js';
import { keyIn } from './key-in-request.js';
import type { MediaSlot } from './media-slots.js';
import { ReInvite, SDP_TYPE, sdpOf, withSdp } from './re-invite.js';
import { acceptedTimer } from './session-timer.js';

export interface CallerEvents {
  /** The ACK has come, and the line is sending. */
  ready(): void;
  /** The caller hung up, or never acknowledged our answer. */
  left(reasons: readonly Header[]): void;
}

/** Without UPDATE, which the caller would then use to refresh a call whose PBX may not know it. */
const ALLOW = header('Allow', 'INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, REFER, NOTIFY');
/** RFC 3261 section 14.1 gives the side that did not choose the Call-ID up to 2 s. */
const AFTER_GLARE = 1000;
/** By then our answer has been sent five times. A flood that never acknowledges must not hold the ports for 32 s. */
const ACK_WAIT = 8000;
const NO_ACK = 'SIP;cause=408;text="The answer was never acknowledged"';
export const STOPPING = 'SIP;cause=503;text="stirgate is stopping"';
const familyOf = (address: string) => (address.includes(':') ? 6 : 4);

/** A call that stirgate answers itself: one dialog, and its audio. */
export class AnsweredCall implements DialogOwner {
  readonly leg: Leg;
  readonly line: RtpSession;
  /** Each INVITE is answered at once, so there is never one to cancel. */
  readonly pendingInvite = undefined;
  /** `given-up` has no audio, and waits only to send its BYE: RFC 3261 section 15 allows none before the ACK or its time-out. */
  private state: 'answering' | 'given-up' | 'established' | 'over' = 'answering';
  private ackWait: Timer | undefined = undefined;
  /** The caller's latest SDP for us. */
  offer: Offer;
  private readonly session: SdpSession;
  private unacknowledged: InviteServerTransaction | undefined = undefined;
  /** The SDP of another, to whom the caller is to listen in our place, and of the one to whom he does. */
  private speaker: { wanted?: string | undefined; present?: string | undefined } = {};
  private reInvite: ReInvite | undefined = undefined;
  private afterReInvite: (() => void) | undefined = undefined;

  constructor(
    private readonly context: DialogContext,
    private readonly invite: InviteServerTransaction,
    caller: Peer,
    private readonly slot: MediaSlot,
    private readonly events: CallerEvents,
  ) {
    const { request, hop, tag } = invite;
    this.offer = slot.offer;
    this.session = newSession(`IN IP${familyOf(slot.address)} ${slot.address}`);
    this.leg = new Leg(context, caller, dialogAsServer(request, tag), hop);
    this.leg.sdp = this.session;
    const owner = { address: hop.address, owns: (address: string) => caller.owns(address) };
    this.line = new RtpSession(context.clock, slot.socket, owner, slot.offer.terms);
  }

  get legs(): Leg[] {
    return [this.leg];
  }

  farLeg(): undefined {
    return undefined;
  }

  answer(headers: readonly Header[]): void {
    const routes = this.invite.request.headers.filter(({ key }) => key === 'record-route');
    this.context.dialogs.add(this);
    this.accept(this.invite, true, [...routes, ...headers]);
    this.ackWait = this.context.clock.after(ACK_WAIT, () => {
      this.state = 'given-up';
      this.line.close();
      this.events.left([]);
    });
  }

  hangUp(reason: string): void {
    if (this.state === 'over') return;
    this.close();
    this.leg.send(this.leg.request('BYE').add('Reason', reason), ignoreResponses);
  }

  /** Turns the caller to another's audio, or without `sdp` back to ours. If he refuses, he stays where he is. */
  listenTo(sdp: string | undefined): void {
    const unsafe = sdp !== undefined && requiresSrtp(this.offer.sdp) && !isProtected(sdp);
    this.speaker.wanted = unsafe ? undefined : sdp;
    this.turnCaller();
  }

  /** Gives up the dialog, for a bridge to own. The line stays open. */
  release(): Leg {
    this.state = 'over';
    this.ackWait?.cancel();
    this.unacknowledged?.acknowledged();
    this.context.dialogs.remove(this);
    return this.leg;
  }

  /** A dialog has one INVITE at a time. */
  whenFree(then: () => void): void {
    if (this.reInvite) this.afterReInvite = then;
    else then();
  }

  receiveAck(leg: Leg, ack: SipRequest): void {
    const server = this.unacknowledged;
    if (!server || ack.sequence !== leg.inviteIn) return;
    if (!sdpOf(server.request) && this.state !== 'given-up') this.takeUp(sdpOf(ack));
    this.acknowledged();
    this.turnCaller();
  }

  receiveRequest(leg: Leg, server: ServerTransaction): void {
    const { request } = server;
    const { method } = request;
    if (method === 'BYE') {
      server.respond({ status: 200 });
      this.close();
      return this.events.left(reasonsOf(request));
    }
    if (this.state === 'given-up') {
      server.respond({ status: 481 });
      return this.hangUp(NO_ACK);
    }
    if (request.sequence <= leg.dialog.remoteSequence) return server.respond(refusal(500, 'CSeq is out of order'));
    leg.dialog.remoteSequence = request.sequence;
    // Its sender has seen our 2xx, so the ACK was lost or overtaken. One that holds an answer is still needed.
    const answerIsDue = this.unacknowledged && !sdpOf(this.unacknowledged.request);
    if (!answerIsDue || method === 'INVITE' || sdpOf(request)) this.acknowledged();
    if (method === 'INVITE' || method === 'UPDATE') return this.renegotiate(server);
    const key = method === 'INFO' || method === 'NOTIFY' ? keyIn(request) : undefined;
    if (!key && method !== 'INFO' && method !== 'OPTIONS')
      return server.respond(refusal(403, 'The call is not connected yet'));
    server.respond({ status: 200 });
    if (key) this.line.onSignal?.(key);
  }

  private acknowledged(): void {
    this.unacknowledged?.acknowledged();
    this.unacknowledged = undefined;
    this.ackWait?.cancel();
    if (this.state === 'given-up') this.hangUp(NO_ACK);
    if (this.state !== 'answering') return;
    this.state = 'established';
    this.events.ready();
    this.line.start();
  }

  private renegotiate(server: ServerTransaction): void {
    const { request } = server;
    const sdp = sdpOf(request);
    const negotiates = sdp !== undefined || request.method === 'INVITE';
    if (negotiates && this.reInvite) return server.respond({ status: 491 });
    if (sdp && !this.takeUp(sdp))
      return server.respond(refusal(488, 'Only G.711 can be used until the call is connected'));
    this.leg.refreshTarget(request);
    if (negotiates) this.turned(undefined);
    this.accept(server, negotiates, []);
    this.turnCaller();
  }

  private turnCaller(): void {
    const { leg, speaker } = this;
    const { wanted } = speaker;
    if (this.state !== 'established' || this.reInvite || this.unacknowledged || wanted === speaker.present) return;
    const invite = leg.request('INVITE', withSdp('INVITE', wanted, [ALLOW, ...(wanted ? [] : [SDP_TYPE])]));
    // Ours is not the PBX's audio, which `media-address` is for.
    if (!wanted) invite.body = continuedByUs(this.session, this.ownSdp('offer'));
    this.reInvite = new ReInvite(this.context.clock, leg, invite, (status, response) => {
      this.reInvite = undefined;
      if (this.state === 'over') return this.afterReInvite?.();
      if (status === 491) return void this.context.clock.after(AFTER_GLARE, () => this.turnCaller());
      if (response && status < 300) {
        if (!wanted) this.takeUp(sdpOf(response));
        this.turned(wanted);
      } else if (speaker.wanted === wanted) speaker.wanted = speaker.present;
      this.turnCaller();
    });
  }

  private turned(sdp: string | undefined): void {
    this.speaker.present = sdp;
    this.line.muted = sdp !== undefined;
  }

  /** RFC 6337 section 5.3: an offer says what we can do, whoever has held the call. */
  private ownSdp(role: 'offer' | 'answer'): string {
    const { offer, slot } = this;
    const terms = role === 'offer' ? { ...offer.terms, sends: true, receives: true } : offer.terms;
    return answerTo({ ...offer, terms }, { address: slot.address, port: slot.socket.port });
  }

  /** The PBX may have an earlier offer, so a later one must have the same streams for the PBX's answer to fit. */
  private takeUp(sdp: string | undefined): boolean {
    const offer = readOffer(sdp, familyOf(this.slot.address), this.offer.terms.crypto?.ours.master);
    if (typeof offer === 'string' || offer.streams.length !== this.offer.streams.length) return false;
    this.offer = offer;
    this.line.change(offer.terms);
    return true;
  }

  private accept(server: ServerTransaction, hasSdp: boolean, more: readonly Header[]): void {
    const { leg, context } = this;
    const contact = ownContact(leg.peer.localAddress(context.network, leg.origin), undefined);
    const headers = [contact, ALLOW, ...acceptedTimer(server.request), ...more, ...(hasSdp ? [SDP_TYPE] : [])];
    const sdp = hasSdp ? this.ownSdp(sdpOf(server.request) ? 'answer' : 'offer') : '';
    server.respond({ status: 200, headers, body: sdp && continuedByUs(this.session, sdp) });
    if (!(server instanceof InviteServerTransaction)) return;
    leg.inviteIn = server.request.sequence;
    this.unacknowledged = server;
    server.onUnacknowledged = () => {
      this.hangUp(NO_ACK);
      this.events.left([]);
    };
  }

  private close(): void {
    this.release();
    this.reInvite?.abandon();
    this.line.close();
  }
}
