import type { Signal } from '../../media/audio/tone-detector.js';
import { signalOfEvent } from '../../media/rtp/packet.js';
import { RtpSession } from '../../media/rtp-session.js';
import { answerTo, type Offer, readOffer } from '../../media/sdp/answer.js';
import { continuedByUs, newSession, type SdpSession } from '../../media/sdp/session.js';
import { sdpIn } from '../../media/sdp/streams.js';
import { ignoreResponses } from '../../sip/client-transaction.js';
import { dialogAsServer } from '../../sip/dialog.js';
import { type Header, header, type SipMessage, type SipRequest } from '../../sip/message.js';
import { refusal } from '../../sip/responses.js';
import { InviteServerTransaction, type ServerTransaction } from '../../sip/server-transaction.js';
import type { DialogContext, DialogOwner } from '../dialogs/dialog-table.js';
import { Leg } from '../dialogs/leg.js';
import { ownContact, reasonsOf } from '../headers/relay-headers.js';
import type { Peer } from '../peers/peer.js';
import type { MediaSlot } from './media-slots.js';
import { acceptedTimer } from './session-timer.js';

export interface CallerEvents {
  /** The ACK has come, and the line is sending. */
  ready(): void;
  /** The caller hung up, or never acknowledged our answer. */
  left(reasons: readonly Header[]): void;
}

/** Without UPDATE, which the caller would then use to refresh a call whose PBX may not know it. */
const ALLOW = header('Allow', 'INVITE, ACK, CANCEL, BYE, OPTIONS, INFO, REFER, NOTIFY');
export const SDP_TYPE = header('Content-Type', 'application/sdp');
export const STOPPING = 'SIP;cause=503;text="stirgate is stopping"';
const familyOf = (address: string) => (address.includes(':') ? 6 : 4);

/** A call that stirgate answers itself: one dialog, and its audio. */
export class AnsweredCall implements DialogOwner {
  readonly leg: Leg;
  readonly line: RtpSession;
  /** Each INVITE is answered at once, so there is never one to cancel. */
  readonly pendingInvite = undefined;
  private state: 'answering' | 'established' | 'over' = 'answering';
  private offer: Offer;
  private readonly session: SdpSession;
  private unacknowledged: InviteServerTransaction | undefined = undefined;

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
  }

  hangUp(reason: string): void {
    if (this.state === 'over') return;
    this.close();
    this.leg.send(this.leg.request('BYE').add('Reason', reason), ignoreResponses);
  }

  /** Gives up the dialog, for a bridge to own. The line stays open. */
  release(): Leg {
    this.state = 'over';
    this.unacknowledged?.acknowledged();
    this.context.dialogs.remove(this);
    return this.leg;
  }

  receiveAck(leg: Leg, ack: SipRequest): void {
    const server = this.unacknowledged;
    if (!server || ack.sequence !== leg.inviteIn) return;
    if (!sdpOf(server.request)) this.takeUp(sdpOf(ack));
    this.acknowledged();
  }

  receiveRequest(leg: Leg, server: ServerTransaction): void {
    const { request } = server;
    const { method } = request;
    if (method === 'BYE') {
      server.respond({ status: 200 });
      this.close();
      return this.events.left(reasonsOf(request));
    }
    if (request.sequence <= leg.dialog.remoteSequence) return server.respond(refusal(500, 'CSeq is out of order'));
    leg.dialog.remoteSequence = request.sequence;
    // Its sender has seen our 2xx, so the ACK was lost or overtaken.
    this.acknowledged();
    if (method === 'INVITE' || method === 'UPDATE') return this.renegotiate(server);
    if (method !== 'INFO' && method !== 'OPTIONS') return server.respond(refusal(403, 'The call is not connected yet'));
    server.respond({ status: 200 });
    const key = method === 'INFO' ? keyIn(request) : undefined;
    if (key) this.line.onSignal?.(key);
  }

  private acknowledged(): void {
    this.unacknowledged?.acknowledged();
    this.unacknowledged = undefined;
    if (this.state !== 'answering') return;
    this.state = 'established';
    this.events.ready();
    this.line.start();
  }

  private renegotiate(server: ServerTransaction): void {
    const { request } = server;
    const sdp = sdpOf(request);
    if (sdp && !this.takeUp(sdp))
      return server.respond(refusal(488, 'Only G.711 can be used until the call is connected'));
    this.leg.refreshTarget(request);
    this.accept(server, sdp !== undefined || request.method === 'INVITE', []);
  }

  /** The PBX gets the first offer, so a later one must have the same streams for the PBX's answer to fit. */
  private takeUp(sdp: string | undefined): boolean {
    const offer = readOffer(sdp, familyOf(this.slot.address));
    if (typeof offer === 'string' || offer.streams.length !== this.offer.streams.length) return false;
    this.offer = offer;
    this.line.change(offer.terms);
    return true;
  }

  private accept(server: ServerTransaction, withSdp: boolean, more: readonly Header[]): void {
    const { leg, slot, context } = this;
    const contact = ownContact(leg.peer.localAddress(context.network, leg.origin), undefined);
    const headers = [contact, ALLOW, ...acceptedTimer(server.request), ...more, ...(withSdp ? [SDP_TYPE] : [])];
    const here = { address: slot.address, port: slot.socket.port };
    server.respond({
      status: 200,
      headers,
      body: withSdp ? continuedByUs(this.session, answerTo(this.offer, here)) : '',
    });
    if (!(server instanceof InviteServerTransaction)) return;
    leg.inviteIn = server.request.sequence;
    this.unacknowledged = server;
    server.onUnacknowledged = () => {
      this.hangUp('SIP;cause=408;text="The answer was never acknowledged"');
      this.events.left([]);
    };
  }

  private close(): void {
    this.release();
    this.line.close();
  }
}

export function sdpOf(message: SipMessage): string | undefined {
  return sdpIn(message.get('content-type'), message.body);
}

/** No RFC defines these two bodies. Both may give * and # as their event codes. */
function keyIn(info: SipRequest): Signal | undefined {
  const type = /^\s*application\/dtmf(-relay)?\s*(;|$)/i.exec(info.get('content-type') ?? '');
  const key = type && (type[1] ? /^signal[ \t]*=[ \t]*(\d\d?|[*#A-D])/im : /^\s*(\d\d?|[*#A-D])/i).exec(info.body)?.[1];
  if (!key) return undefined;
  return /\d/.test(key) ? signalOfEvent(Number(key)) : key.toUpperCase();
}
