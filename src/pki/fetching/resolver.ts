// Host names come from callers. dns.lookup would let a slow name server hold threads of the pool on which
// signatures are checked, so names are resolved with c-ares, which needs none.
import { Resolver } from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { type Clock, waitAtMost } from '../../base/clock.js';

export interface HostResolver {
  resolve(host: string): Promise<string[]>;
  close(): void;
}

// RFC 8305 section 3: once one family has answered, the other gets only a moment more.
const RESOLUTION_DELAY = 50;

export function createResolver(clock: Clock, { servers, hosts = systemHosts() }: ResolverOptions = {}): HostResolver {
  const resolver = new Resolver({ timeout: 700, tries: 2 });
  if (servers) resolver.setServers(servers);
  const known = readHosts(`${hosts}\n127.0.0.1 localhost\n::1 localhost`);
  return {
    async resolve(host) {
      const listed = known.get(host.replace(/\.$/, ''));
      if (listed) return listed;
      const found: string[] = [];
      const queries = [resolver.resolve4(host), resolver.resolve6(host)].map(async (query) => {
        found.push(...(await query));
      });
      await Promise.any(queries).catch(({ errors }: AggregateError) => Promise.reject(errors[0]));
      await waitAtMost(clock, RESOLUTION_DELAY, Promise.allSettled(queries));
      return [...found];
    },
    close: () => resolver.cancel(),
  };
}

interface ResolverOptions {
  servers?: string[];
  /** The text of a hosts file, which c-ares queries do not consult. */
  hosts?: string;
}

function systemHosts(): string {
  try {
    return readFileSync('/etc/hosts', 'latin1');
  } catch {
    return '';
  }
}

function readHosts(text: string): Map<string, string[]> {
  const known = new Map<string, string[]>();
  for (const line of text.toLowerCase().split('\n')) {
    const [address = '', ...names] = line.replace(/#.*/, '').trim().split(/\s+/);
    if (!isIP(address)) continue;
    for (const name of names) known.set(name, [...new Set(known.get(name)).add(address)]);
  }
  return known;
}
