// Where audio may go, and whose packets count. The SDP is the caller's word, so it must not aim us at just anyone.
import { isIP, SocketAddress } from 'node:net';
import { isPrivateAddress, parseSubnet, type Subnet, SubnetSet } from '../../base/subnets.js';
import type { Endpoint } from './ports.js';

/** The trunk that the call came from. */
export interface MediaOwner {
  /** Where its INVITE came from. */
  address: string;
  owns(address: string): boolean;
}

const networks = (...texts: string[]) => new SubnetSet(texts.map((text) => parseSubnet(text) as Subnet));
/** Unspecified, multicast, reserved and broadcast. */
const NO_HOST = networks('0.0.0.0/8', '224.0.0.0/3', '::', 'ff00::/8');
const LOOPBACK = networks('127.0.0.0/8', '::1');
const LINK_LOCAL = networks('169.254.0.0/16', 'fe80::/10');
/** Packets in sequence that make another source believed (RFC 3550 appendix A.1), a few lost ones aside. */
const PROBATION = 2;
const MOST_LOST = 15;
/** The stream has moved once this many have come from another source, and none from the old one. */
const MOVED = 6;

export function maySendTo(address: string, trunkAddress: string): boolean {
  if (isIP(address) === 0 || NO_HOST.has(address)) return false;
  for (const near of [LOOPBACK, LINK_LOCAL]) if (near.has(address)) return near.has(trunkAddress);
  return !isPrivateAddress(address) || isPrivateAddress(trunkAddress);
}

const same = (one: Endpoint, other: Endpoint) => one.address === other.address && one.port === other.port;

/** An IPv6 address has many spellings, and a socket reports one. */
const asReported = ({ address, port }: Endpoint): Endpoint => ({
  address: isIP(address) === 6 ? new SocketAddress({ address, family: 'ipv6' }).address : address,
  port,
});

export class FarEnd {
  /** Where the caller's reports come from. */
  controlSource: Endpoint | undefined = undefined;
  private readonly named: Endpoint;
  private readonly namedAllowed: boolean;
  private heard: Endpoint | undefined = undefined;
  private candidate: { source: Endpoint; sequence: number; packets: number; alone: number } | undefined = undefined;

  constructor(
    named: Endpoint,
    private readonly namedControlPort: number,
    private readonly owner: MediaOwner,
  ) {
    this.named = asReported(named);
    this.namedAllowed = maySendTo(this.named.address, owner.address);
  }

  get destination(): Endpoint | undefined {
    return this.heard ?? (this.namedAllowed ? this.named : undefined);
  }

  get controlDestination(): Endpoint | undefined {
    const { destination, controlSource } = this;
    if (!destination) return undefined;
    if (controlSource?.address === destination.address) return controlSource;
    const port = same(destination, this.named) ? this.namedControlPort : destination.port + 1;
    return port > 0 && port <= 65535 ? { address: destination.address, port } : undefined;
  }

  /** The SDP's address, or one of the trunk's. */
  isOnTrunksSide({ address, port }: Endpoint): boolean {
    const { owner, named } = this;
    if (port === 0) return false;
    if (address === named.address) return this.namedAllowed;
    return (address === owner.address || owner.owns(address)) && maySendTo(address, owner.address);
  }

  /**
   * What a packet from the trunk's side is. Those from the SDP's address and port are always the stream. NAT, or a
   * gateway that moves the call, makes it come from elsewhere; and some gateways send keys from a port `beside` it.
   */
  roleOf(source: Endpoint, sequence: number): 'stream' | 'beside' | undefined {
    const last = this.candidate;
    if (same(source, this.named)) this.heard = this.named;
    if (this.heard && same(source, this.heard)) {
      if (last) last.alone = 0;
      return 'stream';
    }
    const follows = last && same(last.source, source) && ((sequence - last.sequence) & 0xffff) <= MOST_LOST + 1;
    const [packets, alone] = follows ? [last.packets + 1, last.alone + 1] : [1, 1];
    this.candidate = { source, sequence, packets, alone };
    if (packets < PROBATION) return undefined;
    if (this.heard && alone < MOVED) return 'beside';
    this.heard = source;
    return 'stream';
  }
}
