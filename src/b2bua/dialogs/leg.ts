import { continued, type SdpSession } from '../../media/sdp/session.js';
import { editSdpParts } from '../../media/sdp/streams.js';
import type { ResponseHandler } from '../../sip/client-transaction.js';
import { contactUri, type Dialog, dialogRequest, nextHopUri } from '../../sip/dialog.js';
import { isCredential } from '../../sip/digest.js';
import type { Header, SipMessage, SipRequest, SipResponse } from '../../sip/message.js';
import { defaultPort, type Hop, unbracketed } from '../../sip/network.js';
import type { Reply } from '../../sip/responses.js';
import { parseUri } from '../../sip/uri.js';
import { withoutForgedVerdict } from '../headers/forged-verdicts.js';
import { honourPrivacy, isRedirection, maxForwards, ownContact, relayedHeaders } from '../headers/relay-headers.js';
import type { PeerContext } from '../peers/context.js';
import { bodyFor, watchForPrivateMedia } from '../peers/media-address.js';
import { OutgoingRequest } from '../peers/outgoing.js';
import type { Peer } from '../peers/peer.js';

const NEGOTIATING = ['INVITE', 'UPDATE', 'ACK', 'PRACK'];

/** One dialog with one peer. It knows nothing of the other leg. */
export class Leg {
  /** The CSeq of the last INVITE that this leg received, and of the last that it sent. */
  inviteIn = -1;
  inviteOut = -1;
  /** Set once stirgate has sent its own SDP on this leg. Relayed SDP then continues that session. */
  sdp: SdpSession | undefined = undefined;
  private nextHop: Hop | undefined = undefined;

  constructor(
    private readonly context: PeerContext,
    readonly peer: Peer,
    readonly dialog: Dialog,
    /** Where the dialog's first request came from, or went. */
    public origin: Hop,
  ) {}

  get hop(): Hop {
    this.nextHop ??= this.findHop();
    return this.nextHop;
  }

  /** RFC 3261 section 12.2: the remote target changes, the route set does not. */
  refreshTarget(message: SipMessage): void {
    this.dialog.remoteTarget = contactUri(message) ?? this.dialog.remoteTarget;
    this.nextHop = undefined;
  }

  /** A peer that connected again, as after a restart, is best reached by its new connection. */
  heardFrom(source: Hop): void {
    const { origin } = this;
    const moved = origin.redialPort !== undefined && origin.port !== source.port;
    if (!moved || source.transport !== origin.transport || source.address !== origin.address) return;
    this.origin = { ...origin, port: source.port };
    this.nextHop = undefined;
  }

  /** A request in this dialog, with the content of one from the other leg. */
  request(method: string, content?: SipRequest, sequence?: number): SipRequest {
    const request = dialogRequest(this.dialog, method, sequence);
    request.headers.push(maxForwards(content));
    if (!content) return request;
    if (method === 'INVITE' || content.get('contact') !== undefined) request.headers.push(this.contact(content));
    request.headers.push(...honourPrivacy(relayedHeaders(content, this.peer), this.peer));
    request.body = this.inSession(method, content, bodyFor(this.peer, content));
    watchForPrivateMedia(this.context, this.peer, this.origin, content);
    return request;
  }

  /** A response for this leg, with the content of one from the other leg. */
  reply(content: SipResponse): Reply & { headers: Header[] } {
    const reply = replyFrom(content, this.peer);
    const { status } = content;
    const needed = content.get('contact') !== undefined || content.sequenceMethod === 'INVITE';
    if (status < 300 && needed) reply.headers.unshift(this.contact(content));
    if (status < 300) watchForPrivateMedia(this.context, this.peer, this.origin, content);
    if (status < 300) reply.body = this.inSession(content.sequenceMethod, content, reply.body ?? '');
    reply.tag = this.dialog.localTag;
    return reply;
  }

  send(request: SipRequest, handler: ResponseHandler): OutgoingRequest {
    return new OutgoingRequest(this.context, this.peer, this.hop, request, handler, this.dialog);
  }

  /** Sends the ACK for a 2xx. It repeats the INVITE's credentials (RFC 3261 section 13.2.2.4). */
  acknowledge(
    invite: OutgoingRequest,
    { sequence }: SipResponse,
    ack = this.request('ACK', undefined, sequence),
  ): void {
    this.inviteOut = sequence;
    if (this.peer.digest) ack.headers.push(...invite.request.headers.filter(isCredential));
    invite.finished.acknowledge(this.hop, this.ackToWire(ack));
  }

  ackToWire(ack: SipRequest): string {
    return this.context.layer.ackToWire(ack, this.hop, this.peer.localAddress(this.context.network, this.hop));
  }

  private inSession(method: string, content: SipMessage, body: string): string {
    const { sdp } = this;
    if (!sdp || !NEGOTIATING.includes(method)) return body;
    return editSdpParts(content.get('content-type'), body, (text) => continued(sdp, text));
  }

  private contact(content: SipMessage): Header {
    return ownContact(this.peer.localAddress(this.context.network, this.origin), content.contact);
  }

  /** Route and Contact are followed only to the peer's own addresses, and by the transport that is known to work. */
  private findHop(): Hop {
    const { origin } = this;
    const uri = parseUri(nextHopUri(this.dialog));
    const address = unbracketed(uri?.host ?? '');
    if (address !== origin.address && !this.peer.owns(address)) return origin;
    const port = uri?.port ?? defaultPort(origin.transport);
    if (port === 0 || (address === origin.address && port === origin.port)) return origin;
    const named = uri?.params.find(([name]) => name.toLowerCase() === 'transport')?.[1]?.toLowerCase();
    const transport = uri?.scheme === 'sips' ? 'tls' : (named ?? 'udp');
    if (transport !== origin.transport) return origin;
    if (transport !== 'udp' && address === origin.address) {
      return origin.redialPort === undefined ? origin : { ...origin, redialPort: port };
    }
    const hop = {
      transport: origin.transport,
      address,
      port,
      listener: origin.listener,
      serverName: origin.serverName,
    };
    // On a shared address, that port may be the other peer's.
    const owner = this.context.directory.pbx.hasTargetAt(address, port) ? this.context.directory.pbx : this.peer;
    return owner === this.peer ? hop : origin;
  }
}

/** A response's content, for the peer that asked. */
export function replyFrom(content: SipResponse, to: Peer): Reply & { headers: Header[] } {
  const { status, phrase } = content;
  const headers = honourPrivacy(relayedHeaders(content, to), to);
  if (isRedirection(status)) {
    const targets = content.headers.filter(({ key }) => key === 'contact');
    headers.push(...(to.kind === 'pbx' ? targets.flatMap((field) => withoutForgedVerdict(field) ?? []) : targets));
  }
  return { status, phrase, headers, body: bodyFor(to, content), tag: undefined };
}
