import { isIP } from 'node:net';
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os';
import { parseSubnet, SubnetSet } from '../../base/subnets.js';
import { bracketed, type Hop, isLoopback, type Transport } from '../network.js';

export interface Listener {
  readonly transport: Transport;
  readonly address: string;
  readonly port: number;
  /** As `udp://address:port`. */
  readonly name: string;
  close(): Promise<void>;
}

export function isWildcard(address: string): boolean {
  return address === '0.0.0.0' || address === '::';
}

/** The listener that suits a peer best: its transport first, then one on the peer's own network. */
export function chooseListener<L extends Listener>(listeners: readonly L[], hop: Hop): L | undefined {
  const facing = facingAddress(hop.address);
  const merit = ({ transport, address, name }: Listener) =>
    (name === hop.listener ? 16 : 0) +
    (transport === hop.transport ? 8 : 0) +
    (isWildcard(address) || isLoopback(address) === isLoopback(hop.address) ? 4 : 0) +
    (isWildcard(address) || address === facing ? 2 : 0);
  return listeners.filter(({ address }) => isIP(address) === isIP(hop.address)).sort((a, b) => merit(b) - merit(a))[0];
}

/** Our host for Via and Contact. */
export function localHost(listener: Listener | undefined, peer: string): string {
  return bracketed(listener && !isWildcard(listener.address) ? listener.address : facingAddress(peer));
}

export function isOnOwnNetwork(address: string): boolean {
  return isLoopback(address) || ownInterfaces().some((entry) => isOnSubnet(address, entry));
}

/** This machine's address on the peer's network, or else its first one that is not loopback. */
function facingAddress(peer: string): string {
  const loopback = isIP(peer) === 4 ? '127.0.0.1' : '::1';
  if (isLoopback(peer)) return loopback;
  const own = ownInterfaces().filter(
    ({ internal, address }) => !internal && isIP(address) === isIP(peer) && !address.startsWith('fe80'),
  );
  return (own.find((entry) => isOnSubnet(peer, entry)) ?? own[0])?.address ?? loopback;
}

function ownInterfaces(): NetworkInterfaceInfo[] {
  return Object.values(networkInterfaces()).flatMap((entries) => entries ?? []);
}

function isOnSubnet(peer: string, { address, cidr }: NetworkInterfaceInfo): boolean {
  const subnet = parseSubnet(cidr ?? address);
  return subnet !== undefined && new SubnetSet([subnet]).has(peer);
}
