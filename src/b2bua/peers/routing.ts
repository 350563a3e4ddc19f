// Addressing a new request to one destination.

import { isIP } from 'node:net';
import { type Address, formatAddress, parseAddressList } from '../../sip/address.js';
import type { Header, SipRequest, SipResponse } from '../../sip/message.js';
import {
  bracketed,
  defaultPort,
  type Hop,
  type LocalAddress,
  type SipNetwork,
  unbracketed,
} from '../../sip/network.js';
import { refusal } from '../../sip/responses.js';
import { formatUri, parseUri, type Uri } from '../../sip/uri.js';
import type { PeerDirectory } from './directory.js';
import type { HostPort } from './options.js';
import type { Destination, Trunk } from './peer.js';

/** These told the sender how to reach us. */
export const HOP_PARAMS = /^(transport|maddr|ttl|lr|ob)$/i;

export function hostOf(uri: string): string {
  return unbracketed(parseUri(uri)?.host ?? '')
    .toLowerCase()
    .replace(/\.$/, '');
}

/** An address, or a name of ours, says only where the request was sent. A domain says whom it is for. */
function namesAHop(directory: PeerDirectory, host: string): boolean {
  const name = host.toLowerCase();
  return isIP(unbracketed(name)) !== 0 || name === 'localhost' || directory.isOwnName(name);
}

/** Whether the URI is one of the addresses by which a peer knows us. */
export function namesUs(uri: Uri, locals: readonly LocalAddress[]): boolean {
  const host = uri.host.toLowerCase();
  return locals.some((local) => host === local.host && (uri.port ?? defaultPort(local.transport)) === local.port);
}

export function hostFor({ peer, target, hop }: Destination): HostPort {
  const port = target.port === defaultPort(hop.transport) ? undefined : target.port;
  return peer.domain ?? { host: bracketed(target.host), port };
}

export const SIPS_NEEDS_TLS = refusal(480, 'A sips: request needs a tls:// target');

/** RFC 3261 section 26.2.2: a `sips:` request never travels in the clear. */
export function allowedForScheme(uri: string, destinations: readonly Destination[]): readonly Destination[] {
  return /^sips:/i.test(uri) ? destinations.filter(({ hop }) => hop.transport === 'tls') : destinations;
}

export function requestUriFor(directory: PeerDirectory, text: string, destination: Destination): string {
  const uri = parseUri(text);
  if (!uri?.host) return text;
  const { transport } = destination.hop;
  const { host, port } = namesAHop(directory, uri.host) ? hostFor(destination) : uri;
  const scheme = transport === 'tls' ? uri.scheme : 'sip';
  const params = uri.params.filter(([name]) => !HOP_PARAMS.test(name));
  if (transport !== 'udp' && scheme === 'sip') params.push(['transport', transport]);
  return formatUri({ scheme, user: uri.user, host, port, params, headers: undefined });
}

/** A carrier with a `domain` expects it in From and To, where the PBX has put addresses. */
export function useTrunkDomain(directory: PeerDirectory, request: SipRequest, domain: HostPort): void {
  const inDomain = (address: Address) => {
    const uri = parseUri(address.uri);
    if (!uri?.host || !namesAHop(directory, uri.host)) return formatAddress(address);
    return formatAddress({ ...address, uri: formatUri({ ...uri, host: domain.host, port: undefined }) });
  };
  request.set('From', inDomain(request.from)).set('To', inDomain(request.to));
}

/** The PBX has written one carrier's name, and the call leaves by another, which would refuse that name. */
export function withOtherCarrier(request: SipRequest, named: Trunk, taken: Trunk): SipRequest {
  const [destination] = taken.destinations();
  const moved = (text: string) => {
    const uri = parseUri(text);
    const foreign = named.names.includes(hostOf(text)) && !taken.names.includes(hostOf(text));
    return uri && destination && foreign ? formatUri({ ...uri, ...hostFor(destination) }) : text;
  };
  const changed = request.clone();
  changed.uri = moved(request.uri);
  for (const [name, address] of [
    ['From', request.from],
    ['To', request.to],
  ] as const)
    changed.set(name, formatAddress({ ...address, uri: moved(address.uri) }));
  return changed;
}

/**
 * The PBX knows the carrier by our address, and names outside numbers there when it transfers or redirects a call.
 * A carrier that took this at its word would send the call back to the PBX.
 */
export function rewriteForCarrier(
  { directory, network }: { directory: PeerDirectory; network: SipNetwork },
  field: Header,
  pbxHop: Hop,
  trunk: Trunk,
  trunkHop: Hop,
): Header {
  const locals = directory.pbx.knowsUsAs(network, pbxHop);
  const [destination] = trunk.destinations();
  const carrier = destination
    ? hostFor(destination)
    : (trunk.domain ?? { host: bracketed(trunkHop.address), port: undefined });
  const moved = (address: Address): Address => {
    const uri = parseUri(address.uri);
    if (!uri || !namesUs(uri, locals)) return address;
    const params = uri.params.filter(([name]) => !HOP_PARAMS.test(name));
    return { ...address, uri: formatUri({ ...uri, ...carrier, params }) };
  };
  const addresses = parseAddressList(field.value);
  const targets = addresses.map(moved);
  const same = targets.every((target, index) => target === addresses[index]);
  return same ? field : { ...field, value: targets.map(formatAddress).join(', ') };
}

/**
 * The INVITE for where a 302 points, if that is one of the PBX's own targets. Never a trunk, which would go round the
 * PBX's call barring. A Contact at our own address means an outside number.
 */
export function redirectionInPbx(
  { directory: { pbx }, network }: { directory: PeerDirectory; network: SipNetwork },
  invite: SipRequest,
  redirection: SipResponse,
  pbxHop: Hop,
): { invite: SipRequest; destinations: readonly Destination[] } | undefined {
  const text = redirection.addresses('contact')[0]?.uri ?? '';
  const uri = parseUri(text);
  if (!uri?.host || namesUs(uri, pbx.knowsUsAs(network, pbxHop))) return undefined;
  const isNamed = ({ target, hop }: Destination) =>
    [target.host, hop.address].includes(hostOf(text)) && (uri.port ?? hop.port) === hop.port;
  const destinations = allowedForScheme(text, pbx.targets.flatMap((entry) => entry.destinations).filter(isNamed));
  if (destinations.length === 0) return undefined;
  invite.uri = text;
  const diversions = redirection.headers.filter(({ key }) => key === 'diversion');
  if (diversions.length > 0)
    invite.headers = [...invite.headers.filter(({ key }) => key !== 'diversion'), ...diversions];
  return { invite, destinations };
}

/** `to` is a SIP URI, or a user part at the same host. */
export function divertTarget(original: string, to: string): string {
  if (/^sips?:/i.test(to)) return to;
  const uri = parseUri(original);
  // A tel URI has no host; an address is replaced by the target's own.
  return `${uri?.scheme === 'sips' ? 'sips' : 'sip'}:${to.replaceAll('#', '%23')}@${uri?.host || '0.0.0.0'}`;
}
