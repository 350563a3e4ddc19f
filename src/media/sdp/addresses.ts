// The private addresses in SDP. Lines are edited in place: a parser would write the others back in its own way.
import { isIPv6 } from 'node:net';
import { isPrivateAddress } from '../../base/subnets.js';
import type { SipMessage } from '../../sip/message.js';
import { unbracketed } from '../../sip/network.js';
import { editSdpParts } from './parts.js';

/**
 * `c=` and `a=rtcp` (RFC 3605) say where media goes, and `o=` names the sender. ICE candidates are left alone: a peer
 * that finds `c=` in none of them does without ICE, and uses `c=` (RFC 8839).
 */
const ADDRESS_LINE = /^((?:c=[ \t]*|a=rtcp:[ \t]*\d+[ \t]+|o=.*[ \t])IN[ \t]+)IP[46]([ \t]+)([^\s/]+)/gim;

/** The body with `address` in place of each private one. Hold's 0.0.0.0 is not private, and stays. */
export function withMediaAddress(message: SipMessage, address: string): string {
  const type = isIPv6(address) ? 'IP6' : 'IP4';
  // `o=` changes even where `c=` does not, since it must be the same all through a call (RFC 3264 section 8).
  const replaced = (line: string, start: string, space: string, old: string) =>
    isPrivateAddress(unbracketed(old)) ? start + type + space + address : line;
  return editSdpParts(message.get('content-type'), message.body, (sdp) => sdp.replace(ADDRESS_LINE, replaced));
}

/** A private address to which the message asks for media to be sent, if there is one. */
export function privateMediaAddress(message: SipMessage): string | undefined {
  let found: string | undefined;
  editSdpParts(message.get('content-type'), message.body, (sdp) => {
    for (const [line, , , written = ''] of sdp.matchAll(ADDRESS_LINE)) {
      const address = unbracketed(written);
      if (!found && !/^o/i.test(line) && isPrivateAddress(address)) found = address;
    }
    return sdp;
  });
  return found;
}
