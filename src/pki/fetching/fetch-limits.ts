import { isIP } from 'node:net';
import { FetchError } from '../../base/http/exchange.js';
import { parseSubnet, type Subnet, SubnetSet } from '../../base/subnets.js';
import { printable } from '../../base/text.js';

export const URL_FEATURES = ['http', 'userinfo', 'query', 'fragment'] as const;

/** The `fetch` settings. */
export interface FetchLimits {
  allow: Subnet[];
  ports: number[];
  permit: (typeof URL_FEATURES)[number][];
  redirects: number;
  timeout: number;
  'list-timeout': number;
  'max-size': number;
  'max-list-size': number;
  'max-in-flight': number;
  'max-per-host': number;
}

export const LONGEST_URL = 2048;

/** A URL as it may be told: short, printable, and without a password. */
export function shown(url: string): string {
  const cut = url.length > 200 ? `${url.slice(0, 200)}...` : url;
  return printable(cut.replace(/^([^/]*\/\/)[^/]*@/, '$1***@'));
}

export class FetchGuard {
  private readonly allowed: SubnetSet;

  constructor(private readonly limits: FetchLimits) {
    this.allowed = new SubnetSet(limits.allow);
  }

  /** All that can be told before DNS. */
  checkUrl(text: string): URL {
    const refuse = (cause: string) => new FetchError('url-refused', cause);
    if (text.length > LONGEST_URL) throw refuse(`it is longer than ${LONGEST_URL} characters`);
    // The URL parser forgives much that other readers of the same text would take differently.
    if (!/^https?:\/\/[!-[\]-~]+$/i.test(text) || !URL.canParse(text)) throw refuse('it is not an HTTPS URL');
    const url = new URL(text);
    const has = {
      http: url.protocol === 'http:',
      userinfo: /^[^/]*\/\/[^/?#]*@/.test(text) || url.username !== '' || url.password !== '',
      query: /^[^#]*\?/.test(text),
      fragment: text.includes('#'),
    };
    const feature = URL_FEATURES.find((name) => has[name] && !this.limits.permit.includes(name));
    if (feature) throw refuse(`fetch.permit does not allow ${feature === 'http' ? 'plain http' : `its ${feature}`}`);
    const port = portOf(url);
    if (this.limits.allow.length === 0 && !this.isOpen(port)) throw closedPort(port);
    return url;
  }

  /** Those of a host's addresses to which a connection may be made. */
  checkAddresses(addresses: string[], port: number): string[] {
    const usable = addresses.filter(
      (address) => this.allowed.has(address) || (this.isOpen(port) && isPublicAddress(address)),
    );
    if (usable.length > 0) return usable;
    if (addresses.some(isPublicAddress)) throw closedPort(port);
    throw new FetchError('address-refused', `${addresses[0]} is not a public address, and is not in fetch.allow`);
  }

  private isOpen(port: number): boolean {
    return this.limits.ports.includes(port) || (port === 80 && this.limits.permit.includes('http'));
  }
}

const closedPort = (port: number) => new FetchError('url-refused', `port ${port} is not in fetch.ports`);

export const portOf = ({ port, protocol }: { port: string; protocol: string }) =>
  Number(port || (protocol === 'http:' ? 80 : 443));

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
