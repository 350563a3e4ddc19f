import { shown } from '../fetching/fetch-limits.js';
import { isAdministratorsCrl } from '../roots/countries.js';
import type { Path } from '../validation/path.js';
import type { CrlSupply } from '../validation/validate-chain.js';
import type { Crl } from '../x509/crl.js';
import { RemoteCrl, type RemoteCrlOptions } from './remote-crl.js';

const MOST_URLS = 256;
const MOST_URLS_PER_CERTIFICATE = 3;

/** The CRLs that come over the network: those that the settings name, and those that trusted paths name. */
export class CrlStore {
  private readonly remotes = new Map<string, RemoteCrl>();

  constructor(
    private readonly configured: readonly string[],
    private readonly options: RemoteCrlOptions,
  ) {
    for (const url of configured) this.remote(url);
  }

  get all(): RemoteCrl[] {
    return [...this.remotes.values()];
  }

  /**
   * What is at hand for a path. First fetches that are worth waiting for go into `pending`. `useless` are the URLs of
   * an administrator's CRL where no administrator is set: no call waits for those, and a known one is not fetched.
   */
  supply(path: Path, pending: Promise<void>[], useless: readonly string[]): CrlSupply {
    const named = path.slice(0, -1).flatMap(({ distributionPoints }) =>
      distributionPoints
        .flatMap(({ urls }) => urls)
        .filter((url) => /^https?:/i.test(url) && !(useless.includes(url) && isAdministratorsCrl(url)))
        .slice(0, MOST_URLS_PER_CERTIFICATE),
    );
    const remotes = [...new Set([...this.configured, ...named])].map((url) => this.remote(url));
    for (const { firstLoad, url } of remotes) if (firstLoad && !useless.includes(url)) pending.push(firstLoad);
    const copy = remotes.flatMap((remote) => remote.copies);
    const failing = remotes.find(({ error, copies }) => error !== undefined || copies.length === 0);
    return {
      crls: copy.map(({ crl }) => crl),
      signers: copy.flatMap(({ signers }) => signers),
      trouble: failing && `Cannot use ${shown(failing.url)}: ${failing.error ?? 'it has not arrived yet'}.`,
    };
  }

  confirm(crl: Crl): void {
    for (const remote of this.remotes.values()) remote.confirm(crl);
  }

  close(): void {
    for (const remote of this.remotes.values()) remote.close();
  }

  remote(url: string): RemoteCrl {
    const known = this.remotes.get(url);
    if (known) return Object.assign(known, { neededAt: this.options.clock.monotonic() });
    if (this.remotes.size >= MOST_URLS) this.evict();
    const remote = new RemoteCrl(
      url,
      this.configured.includes(url) ? this.options : { ...this.options, blocked: undefined },
    );
    this.remotes.set(url, remote);
    return remote;
  }

  private evict(): void {
    const [victim] = this.all
      .filter(({ url }) => !this.configured.includes(url))
      .sort((a, b) => Number(a.proven !== undefined) - Number(b.proven !== undefined) || a.neededAt - b.neededAt);
    if (!victim) return;
    victim.close();
    this.remotes.delete(victim.url);
    // Results that rest on it would otherwise never learn of a later revocation.
    this.options.onChange();
  }
}
