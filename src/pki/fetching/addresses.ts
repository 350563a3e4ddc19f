import { isIP } from 'node:net';
import { parseSubnet, type Subnet, SubnetSet } from '../../base/subnets.js';

const networks = (...written: string[]) => new SubnetSet(written.map((text) => parseSubnet(text) as Subnet));

// IANA's special-purpose registry (RFC 6890), multicast, and Azure's host agent.
const SPECIAL_V4 = networks(
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '168.63.129.16/32',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.0.2.0/24',
  '192.88.99.0/24',
  '192.168.0.0/16',
  '198.18.0.0/15',
  '198.51.100.0/24',
  '203.0.113.0/24',
  '224.0.0.0/3',
);
// Loopback, local, multicast and IPv4-mapped addresses all lie outside this.
const GLOBAL_V6 = networks('2000::/3');
// Protocol assignments with Teredo, documentation, 6to4.
const SPECIAL_V6 = networks('2001::/23', '2001:db8::/32', '2002::/16', '3fff::/20');
const NAT64 = networks('64:ff9b::/96');

export function isPublicAddress(address: string): boolean {
  const version = address.includes('%') ? 0 : isIP(address);
  if (version !== 6) return version === 4 && !SPECIAL_V4.has(address);
  // An IPv6-only site reaches IPv4 repositories this way, so the address inside decides.
  if (NAT64.has(address)) return isPublicAddress(embeddedV4(address));
  return GLOBAL_V6.has(address) && !SPECIAL_V6.has(address);
}

function embeddedV4(address: string): string {
  const groups = new URL(`http://[${address}]`).hostname.slice(1, -1).split(':').slice(-2);
  return groups
    .map((group) => Number.parseInt(group || '0', 16))
    .flatMap((group) => [group >> 8, group & 0xff])
    .join('.');
}
