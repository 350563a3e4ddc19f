import { FetchError } from '../../base/http/exchange.js';
import { type Subnet, SubnetSet } from '../../base/subnets.js';
import { printable } from '../../base/text.js';
import { isPublicAddress } from './addresses.js';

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
