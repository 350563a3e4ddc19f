// What a call needs before stirgate can answer it: one of `challenge.max` places, and a port at an address to name.

import { isIP } from 'node:net';
import type { MediaSocket } from '../../media/rtp/ports.js';
import { type Offer, readOffer } from '../../media/sdp/answer.js';
import { sdpIn } from '../../media/sdp/streams.js';
import type { ChallengeSkipReason } from '../../policy/challenge-skip.js';
import { type Hop, unbracketed } from '../../sip/network.js';
import type { InviteServerTransaction } from '../../sip/server-transaction.js';
import type { CallContext } from '../calls/context.js';
import type { Peer } from '../peers/peer.js';

/** Closing its socket frees it. */
export interface MediaSlot {
  socket: MediaSocket;
  /** For our SDP. */
  address: string;
  offer: Offer;
}

export class MediaSlots {
  private taken = 0;

  constructor(private readonly context: CallContext) {}

  async take({ request, hop }: InviteServerTransaction, caller: Peer): Promise<MediaSlot | ChallengeSkipReason> {
    const family = isIP(hop.address);
    const offer = readOffer(sdpIn(request.get('content-type'), request.body), family);
    if (typeof offer === 'string') return offer;
    const { challenge } = this.context.options;
    const set = caller.kind === 'trunk' ? challenge.address : undefined;
    const host = set ?? unbracketed(caller.localAddress(this.context.network, hop).host);
    // `advertise` may be a name, which few carriers take in SDP.
    const address = caller.addressesOf(host).find((it) => isIP(it) === family);
    if (!address) return 'no-audio-path';

    if (this.taken >= challenge.max) return 'too-many';
    this.taken++;
    const socket = await this.open(address, hop);
    if (socket) {
      socket.onClose = () => this.taken--;
      return { socket, address, offer };
    }
    this.taken--;
    return 'no-port';
  }

  /** At the address that we name if this machine has it. Behind NAT it has not, and audio comes in where SIP does. */
  private async open(address: string, hop: Hop): Promise<MediaSocket | undefined> {
    const { ports, network, options } = this.context;
    const direct = network.isOnOwnNetwork(address) ? await ports.open(address, options.challenge.ports) : undefined;
    const everywhere = /\/\/\[?(0\.0\.0\.0|::)\]?:\d+$/.exec(hop.listener ?? '')?.[1];
    const local = everywhere ?? unbracketed(network.localAddress(hop).host);
    return direct ?? (local === address ? undefined : ports.open(local, options.challenge.ports));
  }
}
