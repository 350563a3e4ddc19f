import { isIP } from 'node:net';
import { BoundedMap } from '../../base/bounded-map.js';
import { isPrivateAddress, type Subnet, SubnetSet } from '../../base/subnets.js';
import { DigestClient } from '../../sip/digest.js';
import type { Target } from '../../sip/locator.js';
import { type Hop, type LocalAddress, type SipNetwork as Sockets, unbracketed } from '../../sip/network.js';
import type { HostPort, PbxOptions, TrunkOptions } from './options.js';

/** One address of a target. */
export interface Destination {
  readonly peer: Peer;
  readonly target: Target;
  readonly hop: Hop;
  up: boolean;
  lastHeard: number;
}

/** A configured target and the addresses that it has now. */
export interface TargetEntry {
  readonly target: Target;
  destinations: Destination[];
}

/** A private address in SDP that went to a trunk at a public one. */
export interface PrivateMedia {
  at: number;
  address: string;
}

const MAX_REMEMBERED = 4096;

abstract class PeerBase {
  /** Set where we hold this peer's credentials. */
  abstract readonly digest: DigestClient | undefined;
  abstract readonly domain: HostPort | undefined;
  readonly advertise: HostPort | undefined;
  readonly trusted: boolean;
  readonly targets: TargetEntry[] = [];
  /** The addresses of each source that is a host name. */
  readonly namedSources = new Map<string, string[]>();
  private readonly networks: { set: SubnetSet; hostBits: number }[] = [];
  private readonly remembered = new BoundedMap<string, number>(MAX_REMEMBERED);

  constructor(options: TrunkOptions | PbxOptions) {
    this.advertise = options.advertise;
    this.trusted = options.trusted;
    for (const source of options.sources) {
      if (typeof source === 'string') this.namedSources.set(source, []);
      else this.networks.push({ set: new SubnetSet([source]), hostBits: hostBits(source) });
    }
  }

  /** How loosely `sources` names this address: 0 for itself alone, infinite for not at all. */
  sourceBreadth(address: string): number {
    let breadth = this.remembered.get(address);
    if (breadth !== undefined) return breadth;
    const named = [...this.namedSources.values()].some((addresses) => addresses.includes(address));
    breadth = named ? 0 : Math.min(...this.networks.filter(({ set }) => set.has(address)).map((it) => it.hostBits));
    this.remembered.set(address, breadth);
    return breadth;
  }

  setSourceAddresses(name: string, addresses: string[]): void {
    this.namedSources.set(name, addresses);
    this.remembered.clear();
  }

  hasTargetAt(address: string, port?: number): boolean {
    for (const { destinations } of this.targets) {
      for (const { hop } of destinations) if (hop.address === address && (port ?? hop.port) === hop.port) return true;
    }
    return false;
  }

  /** Whether requests may go to this address, and come from it within a call. */
  owns(address: string): boolean {
    return this.hasTargetAt(address) || (isIP(address) !== 0 && this.sourceBreadth(address) < Infinity);
  }

  /** The host names by which the settings know it. */
  get names(): string[] {
    const hosts = [...this.targets.map(({ target }) => target.host), ...this.namedSources.keys(), this.domain?.host];
    return hosts.filter((host): host is string => host !== undefined && !isIP(unbracketed(host)));
  }

  /** What our Via and Contact say to this peer. */
  localAddress(sockets: Sockets, hop: Hop): LocalAddress {
    const local = sockets.localAddress(hop);
    if (!this.advertise) return local;
    return { transport: local.transport, host: this.advertise.host, port: this.advertise.port ?? local.port };
  }

  /** The one node that holds a dialog. */
  destinationsAt(hop: Hop): Destination[] {
    const all = this.targets.flatMap(({ destinations }) => destinations);
    const there = all.filter((destination) => destination.hop.address === hop.address);
    const exact = there.filter((destination) => destination.hop.port === hop.port);
    return [exact, there, all].find((candidates) => candidates.length > 0) ?? [];
  }

  protected addTargets(targets: Target[]): TargetEntry[] {
    const entries = targets.map((target) => ({ target, destinations: [] }));
    this.targets.push(...entries);
    return entries;
  }
}

export class Trunk extends PeerBase {
  readonly kind = 'trunk';
  readonly name: string;
  readonly digest: DigestClient | undefined;
  readonly domain: HostPort | undefined;
  lastHeard: number | undefined = undefined;
  privateMedia: PrivateMedia | undefined = undefined;
  privateMediaWarnedAt = -Infinity;

  constructor(readonly options: TrunkOptions) {
    super(options);
    this.name = options.name;
    this.digest = options.credentials && new DigestClient(options.credentials);
    this.domain = options.domain;
    this.addTargets(options.targets);
  }

  destinations(): Destination[] {
    return bestFirst(this.targets);
  }
}

export class Pbx extends PeerBase {
  readonly kind = 'pbx';
  readonly digest = undefined;
  readonly domain = undefined;
  private readonly usual: TargetEntry[];
  private readonly byDomain = new Map<string, TargetEntry[]>();
  /** The top-level `advertise`, where it applies to the PBX and is a public IP address. */
  private readonly publicAddress: string | undefined;

  constructor(options: PbxOptions) {
    super(options);
    const host = unbracketed(options.advertise?.host ?? '');
    this.publicAddress = options.inheritsAdvertise && isIP(host) && !isPrivateAddress(host) ? host : undefined;
    this.usual = this.addTargets(options.targets);
    for (const [domain, targets] of options.domains) this.byDomain.set(domain, this.addTargets(targets));
  }

  /** A public address that is not on our networks is a NAT router's, and few routers send their own LAN's packets back. */
  override localAddress(sockets: Sockets, hop: Hop): LocalAddress {
    const { publicAddress } = this;
    const sameSideOfNat =
      publicAddress !== undefined && !sockets.isOnOwnNetwork(publicAddress) && sockets.isOnOwnNetwork(hop.address);
    return sameSideOfNat ? sockets.localAddress(hop) : super.localAddress(sockets, hop);
  }

  /** Our addresses as the PBX may write them: the one that it is given, and the advertised one. */
  knowsUsAs(sockets: Sockets, hop: Hop): LocalAddress[] {
    return [this.localAddress(sockets, hop), super.localAddress(sockets, hop)];
  }

  /** A domain's targets also serve its subdomains. */
  destinations(calledDomain: string): Destination[] {
    for (
      let name = this.byDomain.size > 0 ? calledDomain.slice(-255) : '';
      name;
      name = name.replace(/^[^.]*\.?/, '')
    ) {
      const entries = this.byDomain.get(name);
      if (entries) return bestFirst(entries);
    }
    return bestFirst(this.usual);
  }
}

export type Peer = Trunk | Pbx;

/** Those that are down come last but are still tried: a probe may be wrong, and a call must not be lost to it. */
function bestFirst(entries: TargetEntry[]): Destination[] {
  const all =
    entries.length === 1 ? (entries[0] as TargetEntry).destinations : entries.flatMap((it) => it.destinations);
  return all.length < 2 ? all : [...all.filter(({ up }) => up), ...all.filter(({ up }) => !up)];
}

function hostBits({ family, prefix }: Subnet): number {
  return (family === 'ipv4' ? 32 : 128) - prefix;
}
