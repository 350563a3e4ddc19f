// Audio flows past us, so the SDP that a trunk gets must name an address at which the carrier can reach the PBX.
import { isIPv6 } from 'node:net';
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import { isPrivateAddress } from '../../base/subnets.js';
import { privateMediaAddress, withMediaAddress } from '../../media/sdp/streams.js';
import type { SipMessage } from '../../sip/message.js';
import { type Hop, isLoopback } from '../../sip/network.js';
import type { Peer, Trunk } from './peer.js';

const WARNING_INTERVAL = 3_600_000;

/** The body of a message from the other side, as this peer gets it. */
export function bodyFor(to: Peer, content: SipMessage): string {
  if (to.kind !== 'trunk' || !to.options.mediaAddress) return content.body;
  const addresses = to.addressesOf(to.options.mediaAddress);
  const address = addresses.find((each) => isIPv6(each) === /^c=IN IP6/m.test(content.body)) ?? addresses[0];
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

/** SDES keys (RFC 4568) are in the SDP as they are, so they are secret only while every hop is encrypted. */
export function watchForKeysInClear(
  { clock }: { clock: Clock },
  trunk: Trunk,
  hops: [Hop, Hop],
  offer: SipMessage,
): void {
  const plain = hops.filter(({ transport }) => transport !== 'tls');
  if (plain.length === 1 && !isLoopback(plain[0]?.address ?? '') && /^a=crypto:/m.test(offer.body))
    trunk.keysInClearAt = clock.now();
}
