// A carrier writes into the Via of its response where our request came from (RFC 3261 section 18.2.1).
import { isIP } from 'node:net';
import { isPrivateAddress } from '../../base/subnets.js';
import type { SipResponse } from '../../sip/message.js';
import { unbracketed } from '../../sip/network.js';
import { receivedFrom } from '../../sip/via.js';
import type { PeerContext } from './context.js';
import { AUTO } from './options.js';
import type { Destination, Trunk } from './peer.js';

/** Unspecified, multicast, reserved or IPv4-mapped. */
const NO_HOST = /^(0\.|22[4-9]\.|2[3-5]\d\.|::|ff[\da-f]{2}:)/i;

/** For the response to a request of our own. */
export function notePublicAddress(
  { log }: PeerContext,
  trunk: Trunk,
  { hop }: Destination,
  response: SipResponse,
): void {
  const address = unbracketed(receivedFrom(response) ?? '');
  if (address === trunk.seenFrom || isIP(address) !== isIP(hop.address)) return;
  if (isPrivateAddress(address) || NO_HOST.test(address)) return;
  const fields = { trunk: trunk.name, address, before: trunk.seenFrom };
  if (trunk.seenFrom === undefined) log.info('the carrier sees our public address', fields);
  else log.warn('our public address has changed', fields);
  trunk.seenFrom = address;
}

/** The settings whose address is not the one that the carrier sees. */
export function staleAddresses(trunk: Trunk): { key: string; host: string }[] {
  const { seenFrom, options } = trunk;
  const advertised = unbracketed(trunk.advertise?.host ?? '');
  const addresses = trunk.addressesOf(advertised).filter((address) => isIP(address) === isIP(seenFrom ?? ''));
  if (!seenFrom || addresses.length === 0 || addresses.includes(seenFrom) || options.advertise?.host === AUTO)
    return [];
  // The PBX's audio may have a public address of its own.
  const media = options.mediaAddress === advertised ? [{ key: 'media-address', host: advertised }] : [];
  return [{ key: 'advertise', host: advertised }, ...media];
}
