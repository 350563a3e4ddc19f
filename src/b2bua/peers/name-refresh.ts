import { isIP } from 'node:net';
import type { Clock, Timer } from '../../base/clock.js';
import { messageOf } from '../../base/input-error.js';
import type { Log } from '../../base/log.js';
import { addressesOf, type Dns, locate } from '../../sip/locator.js';
import { defaultPort, describeHop, type Hop } from '../../sip/network.js';
import type { PeerDirectory } from './directory.js';
import type { Peer, TargetEntry } from './peer.js';

const REFRESH_INTERVAL = 60_000;
/** For our own names, whose change must be followed within a minute. */
const OWN_REFRESH_INTERVAL = 30_000;
const RETRY_INTERVAL = 5000;
/** A name server may give only some of a name's addresses each time, and a carrier moves its calls over slowly. */
const SOURCE_GRACE = 15 * 60_000;

export interface NameRefreshOptions {
  clock: Clock;
  log: Log;
  dns: Dns;
  /** Makes sure that there is a socket to reach the hop by. */
  prepareFor(hop: Hop): Promise<void>;
  onOwnAddress?(): void;
}

/** Keeps the addresses of targets and sources current, so that no call waits for DNS. A failure keeps the old ones. */
export class NameRefresh {
  private readonly timers = new Set<Timer>();
  /** Those for which a name server has said whether there are SRV records. */
  private readonly located = new Set<TargetEntry>();
  private preparing: Promise<unknown> = Promise.resolve();
  private stopped = false;

  constructor(private readonly options: NameRefreshOptions) {}

  /** Resolves when every name has been tried once. */
  async start({ peers, named }: PeerDirectory): Promise<void> {
    await Promise.all([
      ...[...named.keys()].map((name) =>
        this.keepCurrent(name, () => this.refreshOwn(named, name), OWN_REFRESH_INTERVAL),
      ),
      ...peers.flatMap((peer) => [
        ...peer.targets.map((entry) => this.keepCurrent(entry.target.host, () => this.refreshTarget(peer, entry))),
        ...[...peer.namedSources.keys()].map((name) => {
          const lastSeen = new Map<string, number>();
          return this.keepCurrent(name, () => this.refreshSource(peer, name, lastSeen));
        }),
      ]),
    ]);
  }

  stop(): void {
    this.stopped = true;
    for (const timer of this.timers) timer.cancel();
  }

  private async keepCurrent(
    name: string,
    refresh: () => Promise<void>,
    interval = REFRESH_INTERVAL,
    failing = false,
  ): Promise<void> {
    const { clock, log } = this.options;
    const failed = await refresh().then(
      () => false,
      (error) => {
        if (!failing)
          log.warn('cannot resolve a name; its last addresses stay in use', { name, cause: messageOf(error) });
        return true;
      },
    );
    if (this.stopped || isIP(name)) return;
    const timer = clock.after(failed ? RETRY_INTERVAL : interval, () => {
      this.timers.delete(timer);
      void this.keepCurrent(name, refresh, interval, failed);
    });
    this.timers.add(timer);
  }

  private async refreshOwn(named: Map<string, string[]>, name: string): Promise<void> {
    const [before = [], addresses] = [named.get(name), (await this.options.dns.addresses(name)).sort()];
    if (addresses.join() === before.join()) return;
    if (before.length > 0)
      this.options.log.warn('our public address has changed', {
        name,
        address: addresses.join(),
        before: before.join(),
      });
    named.set(name, addresses);
    this.options.onOwnAddress?.();
  }

  private async refreshSource(peer: Peer, name: string, lastSeen: Map<string, number>): Promise<void> {
    const { clock, dns } = this.options;
    for (const address of await addressesOf(name, dns)) lastSeen.set(address, clock.monotonic());
    for (const [address, time] of lastSeen) if (clock.monotonic() - time >= SOURCE_GRACE) lastSeen.delete(address);
    peer.setSourceAddresses(name, [...lastSeen.keys()]);
  }

  /** A name from a hosts file or a container network has an address although its SRV query fails. */
  private async hopsOf(entry: TargetEntry): Promise<Hop[]> {
    const { target } = entry;
    try {
      const hops = await locate(target, this.options.dns);
      this.located.add(entry);
      return hops;
    } catch (error) {
      if (target.port !== undefined || this.located.has(entry)) throw error;
      return locate({ ...target, port: defaultPort(target.transport) }, this.options.dns);
    }
  }

  private async refreshTarget(peer: Peer, entry: TargetEntry): Promise<void> {
    const hops = await this.hopsOf(entry);
    // One at a time, so that two targets do not each open a socket. A family that this machine lacks fails on send.
    for (const hop of hops) this.preparing = this.preparing.then(() => this.options.prepareFor(hop)).catch(() => {});
    await this.preparing;
    const bound =
      peer.kind === 'trunk' && peer.registrar?.destination.target === entry.target ? [peer.registrar.destination] : [];
    const known = new Map(
      [...entry.destinations, ...bound].map((destination) => [describeHop(destination.hop), destination]),
    );
    entry.destinations = hops.map(
      (hop) => known.get(describeHop(hop)) ?? { peer, target: entry.target, hop, up: true, lastHeard: -Infinity },
    );
  }
}
