import { BlockList, isIP } from 'node:net';
import { BoundedMap } from './bounded-map.js';

export interface Subnet {
  address: string;
  prefix: number;
  family: 'ipv4' | 'ipv6';
}

/** Reads `192.0.2.0/24`, `2001:db8::/32` or a single address. */
export function parseSubnet(text: string): Subnet | undefined {
  const [written = '', prefixText, ...surplus] = text.trim().split('/');
  const address = written.replace(/^\[(.*)\]$/, '$1');
  const version = isIP(address);
  if (!version || surplus.length > 0) return undefined;
  const bits = version === 4 ? 32 : 128;
  if (prefixText !== undefined && !/^\d{1,3}$/.test(prefixText)) return undefined;
  const prefix = prefixText === undefined ? bits : Number(prefixText);
  return prefix <= bits ? { address, prefix, family: version === 4 ? 'ipv4' : 'ipv6' } : undefined;
}

const MOST_ANSWERS = 64;

export class SubnetSet {
  private readonly list = new BlockList();
  /** The list makes a native object for each question, and the same few addresses are asked about in every call. */
  private readonly answers = new BoundedMap<string, boolean>(MOST_ANSWERS);

  constructor(networks: Iterable<Subnet>) {
    for (const { address, prefix, family } of networks) this.list.addSubnet(address, prefix, family);
  }

  has(address: string): boolean {
    const known = this.answers.get(address);
    if (known !== undefined) return known;
    const version = isIP(address);
    if (version === 0) return false;
    const answer = this.list.check(address, version === 4 ? 'ipv4' : 'ipv6');
    this.answers.set(address, answer);
    return answer;
  }
}

const PRIVATE = new SubnetSet(
  [
    ...['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '100.64.0.0/10', '127.0.0.0/8', '169.254.0.0/16'],
    ...['fc00::/7', 'fe80::/10', '::1'],
  ].map((text) => parseSubnet(text) as Subnet),
);

/** A LAN's, a carrier-grade NAT's, link-local or loopback: one that the internet does not route. */
export function isPrivateAddress(address: string): boolean {
  return PRIVATE.has(address);
}
