import { type FinishedInvite, ignoreResponses, type LateAnswerHandler } from '../../sip/client-transaction.js';
import { dialogAsClient } from '../../sip/dialog.js';
import type { Header, SipRequest, SipResponse } from '../../sip/message.js';
import type { Hop } from '../../sip/network.js';
import type { PeerContext } from '../peers/context.js';
import type { Peer } from '../peers/peer.js';
import { Leg } from './leg.js';

/** Ends a call that nobody wants: a 2xx that crossed our CANCEL, or came from a second fork. */
export class Stray2xxHandler implements LateAnswerHandler {
  constructor(
    private readonly context: PeerContext,
    private readonly peer: Peer,
    private readonly hop: Hop,
    /** The INVITE had no offer, so the 2xx has one. */
    private readonly offerDue: boolean,
    private readonly reasons: readonly Header[] | undefined,
  ) {}

  lateAnswer(response: SipResponse, invite: FinishedInvite): void {
    const dialog = dialogAsClient(response);
    // Its early dialog may have carried PRACKs and UPDATEs. A gap is allowed (RFC 3261 section 12.2.2).
    dialog.localSequence += 100;
    const leg = new Leg(this.context, this.peer, dialog, this.hop);
    const ack = leg.request('ACK', undefined, response.sequence);
    invite.acknowledge(leg.hop, leg.ackToWire(this.offerDue ? declineOffer(ack, response) : ack));
    const bye = leg.request('BYE');
    bye.headers.push(...(this.reasons ?? []));
    leg.send(bye, ignoreResponses);
  }
}

/** RFC 3261 section 13.2.2.4: an offer in a 2xx needs an answer, so this one refuses each stream (RFC 3264 section 6). */
export function declineOffer(ack: SipRequest, offer: SipResponse): SipRequest {
  const streams = [...offer.body.matchAll(/^m=(\S+) \S+ (\S+ \S+)/gm)].map(
    ([, media, format]) => `m=${media} 0 ${format}`,
  );
  if (streams.length === 0) return ack;
  ack.body = ['v=0', 'o=- 0 0 IN IP4 0.0.0.0', 's=-', 'c=IN IP4 0.0.0.0', 't=0 0', ...streams, ''].join('\r\n');
  return ack.add('Content-Type', 'application/sdp');
}
