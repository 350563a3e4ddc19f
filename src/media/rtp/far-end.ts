// Where audio may go, and whose packets count. The SDP is the caller's word, so it must not aim us at just anyone.
import { isIP, SocketAddress } from 'node:net';
import { isPrivateAddress, parseSubnet, type Subnet, SubnetSet } from '../../base/subnets.js';
import type { RtpPacket } from './packet.js';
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
/** Audio packets in sequence that make another source believed (RFC 3550 appendix A.1). */
const PROBATION = 2;

export function maySendTo(address: string, trunkAddress: string): boolean {
  if (isIP(address) === 0 || NO_HOST.has(address)) return false;
  for (const near of [LOOPBACK, LINK_LOCAL]) if (near.has(address)) return near.has(trunkAddress);
  return !isPrivateAddress(address) || isPrivateAddress(trunkAddress);
}

const same = (one: Endpoint, other: Endpoint) => one.address === other.address && one.port === other.port;

export class FarEnd {
  private readonly named: Endpoint;
  private readonly namedAllowed: boolean;
  private heard: Endpoint | undefined = undefined;
  private candidate: { source: Endpoint; sequence: number; packets: number } | undefined = undefined;

  constructor(
    { address, port }: Endpoint,
    private readonly owner: MediaOwner,
  ) {
    // An IPv6 address has many spellings, and a socket reports one.
    const usual = isIP(address) === 6 ? new SocketAddress({ address, family: 'ipv6' }).address : address;
    this.named = { address: usual, port };
    this.namedAllowed = maySendTo(usual, owner.address);
  }

  get destination(): Endpoint | undefined {
    return this.heard ?? (this.namedAllowed ? this.named : undefined);
  }

  /**
   * Whether a packet is the caller's. Those from the SDP's address and port always are. Until one comes, NAT may be at
   * work, so steady audio from another port there, or from one of the trunk's addresses, takes their place.
   */
  accepts(source: Endpoint, { sequence }: RtpPacket, isAudio: boolean): boolean {
    if (this.namedAllowed && same(source, this.named)) this.heard = this.named;
    if (this.heard) return same(source, this.heard);
    if (!isAudio || !this.isPlausible(source)) return false;
    const last = this.candidate;
    const follows = last && same(last.source, source) && ((last.sequence + 1) & 0xffff) === sequence;
    this.candidate = { source, sequence, packets: follows ? last.packets + 1 : 1 };
    if (this.candidate.packets >= PROBATION) this.heard = source;
    return this.heard !== undefined;
  }

  private isPlausible({ address, port }: Endpoint): boolean {
    const { owner, named } = this;
    const related = address === named.address || address === owner.address || owner.owns(address);
    return related && port > 0 && maySendTo(address, owner.address);
  }
}
