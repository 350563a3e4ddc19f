import { isCredential } from '../../sip/digest.js';
import type { SipResponse } from '../../sip/message.js';
import type { Leg } from '../dialogs/leg.js';
import type { OutgoingRequest } from '../peers/outgoing.js';

/** The ACK for a 2xx to an INVITE of our own. It repeats that INVITE's credentials (RFC 3261 section 13.2.2.4). */
export function acknowledge(leg: Leg, outgoing: OutgoingRequest, response: SipResponse): void {
  leg.inviteOut = response.sequence;
  const ack = leg.request('ACK', undefined, response.sequence);
  if (leg.peer.digest) ack.headers.push(...outgoing.request.headers.filter(isCredential));
  outgoing.finished.acknowledge(leg.hop, leg.ackToWire(ack));
}
