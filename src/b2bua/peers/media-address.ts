// Audio flows past us, so the SDP that a trunk gets must name an address at which the carrier can reach the PBX.
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import { isPrivateAddress } from '../../base/subnets.js';
import { privateMediaAddress, withMediaAddress } from '../../media/sdp/streams.js';
import type { SipMessage } from '../../sip/message.js';
import type { Hop } from '../../sip/network.js';
import type { Peer } from './peer.js';

const WARNING_INTERVAL = 3_600_000;

/** The body of a message from the other side, as this peer gets it. */
export function bodyFor(to: Peer, content: SipMessage): string {
  const address = to.kind === 'trunk' ? to.options.mediaAddress : undefined;
  return address ? withMediaAddress(content, address) : content.body;
}

/** Warns of a private address in SDP. Such a call connects without audio, and shows no other error. */
export function watchForPrivateMedia(
  { clock, log }: { clock: Clock; log: Log },
  to: Peer,
  hop: Hop,
  content: SipMessage,
): void {
  if (to.kind !== 'trunk' || to.options.mediaAddress || !content.body || isPrivateAddress(hop.address)) return;
  const address = privateMediaAddress(content);
  if (!address) return;
  to.privateMedia = { at: clock.now(), address };
  if (clock.monotonic() - to.privateMediaWarnedAt < WARNING_INTERVAL) return;
  to.privateMediaWarnedAt = clock.monotonic();
  log.warn('the PBX asks the carrier to send audio to a private address, so calls may be silent', {
    trunk: to.name,
    address,
    fix: `set trunks.${to.name}.media-address to the public address of the PBX's audio`,
  });
}
