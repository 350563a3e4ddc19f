import { isIP } from 'node:net';
import { BoundedMap } from '../../base/bounded-map.js';
import { isPrivateAddress, type Subnet, SubnetSet } from '../../base/subnets.js';
import { DigestClient } from '../../sip/digest.js';
import type { Target } from '../../sip/locator.js';
import { type Header, header, type SipResponse } from '../../sip/message.js';
import {
  bracketed,
  describeHop,
  type Hop,
  type LocalAddress,
  type SipNetwork as Sockets,
  unbracketed,
} from '../../sip/network.js';
import { copyString } from '../../sip/syntax.js';
import { AUTO, type HostPort, type PbxOptions, type TrunkOptions } from './options.js';

/** One address of a target. */
export interface Destination {
  readonly peer: Peer;
  readonly target: Target;
  readonly hop: Hop;
  /** One that is not up is tried last. */
  up: boolean;
  /** Why it is down. It outlasts `up`, which may be set again only to give it another try. */
  failure?: string | undefined;
  lastHeard: number;
  /** It has answered an OPTIONS request, so that silence to one means something. */
  answersProbes?: boolean;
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

/** What the hosts that stand for us mean just now. */
export interface OwnAddresses {
  /** Of each host name in `advertise` and `media-address`. */
  readonly named: Map<string, string[]>;
  /** The public address that any registrar has seen. */
  seenByRegistrar(): string | undefined;
}

const MAX_REMEMBERED = 4096;

abstract class PeerBase {
  /** Set where we hold this peer's credentials. */
  abstract readonly digest: DigestClient | undefined;
  abstract readonly domain: HostPort | undefined;
  readonly trusted: boolean;
  readonly targets: TargetEntry[] = [];
  /** The addresses of each source that is a host name. */
  readonly namedSources = new Map<string, string[]>();
  private readonly networks: { set: SubnetSet; hostBits: number }[] = [];
  private readonly remembered = new BoundedMap<string, number>(MAX_REMEMBERED);

  constructor(
    readonly options: TrunkOptions | PbxOptions,
    protected readonly own: OwnAddresses,
  ) {
    this.trusted = options.trusted;
    for (const source of options.sources) {
      if (typeof source === 'string') this.namedSources.set(source, []);
      else this.networks.push({ set: new SubnetSet([source]), hostBits: hostBits(source) });
    }
  }

  /** Undefined also for `auto`, until a registrar has answered. */
  get advertise(): HostPort | undefined {
    const { advertise } = this.options;
    if (advertise?.host !== AUTO) return advertise;
    const [address] = this.addressesOf(AUTO);
    return address === undefined ? undefined : { host: bracketed(address), port: advertise.port };
  }

  /** What an address, a host name or `auto` in our own settings stands for. */
  addressesOf(host: string): string[] {
    if (isIP(host)) return [host];
    const address = host === AUTO ? this.publicAddress : undefined;
    return address ? [address] : (this.own.named.get(host) ?? []);
  }

  protected get publicAddress(): string | undefined {
    return this.own.seenByRegistrar();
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
    const { advertise } = this;
    return advertise ? { transport: local.transport, host: advertise.host, port: advertise.port ?? local.port } : local;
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

  /** The public address that our requests came from, as its last answer said. */
  seenFrom: string | undefined = undefined;
  /** The server that holds the registration, and the route that it asks for (RFC 3608). */
  registrar: { destination: Destination; serviceRoute: string[] } | undefined = undefined;
  /** When SDP with SRTP keys last went between TLS and a plain transport. */
  keysInClearAt: number | undefined = undefined;

  constructor(
    override readonly options: TrunkOptions,
    own: OwnAddresses,
  ) {
    super(options, own);
    this.name = options.name;
    this.digest = options.credentials && new DigestClient(options.credentials);
    this.domain = options.domain;
    this.addTargets(options.targets);
  }

  get isDown(): boolean {
    return this.destinations().every(({ up }) => !up);
  }

  /** Many carriers take a call only at the server that holds the registration. */
  destinations(): Destination[] {
    const bound = this.registrar?.destination;
    const all = inTurns(this.targets.map(({ destinations }) => destinations));
    return bound?.up ? [bound, ...all.filter(({ hop }) => describeHop(hop) !== describeHop(bound.hop))] : all;
  }

  /** For a REGISTER: it stays with its server, unless DNS has dropped that, or an earlier target is up again. */
  registrars(): Destination[] {
    const all = this.destinations();
    const listed = bestFirst(this.targets);
    const stays = listed[0]?.target === all[0]?.target && listed.some(({ hop }) => hop.address === all[0]?.hop.address);
    return stays ? all : inTurns(this.targets.map(({ destinations }) => destinations));
  }

  registeredAt(destination: Destination, response: SipResponse): void {
    this.registrar = { destination, serviceRoute: response.list('service-route').map(copyString) };
  }

  /** For a request outside any dialog. */
  routeTo(destination: Destination): Header[] {
    const { registrar } = this;
    return registrar?.destination === destination ? registrar.serviceRoute.map((route) => header('Route', route)) : [];
  }

  protected override get publicAddress(): string | undefined {
    return this.options.register ? this.seenFrom : super.publicAddress;
  }
}

export class Pbx extends PeerBase {
  readonly kind = 'pbx';
  readonly digest = undefined;
  readonly domain = undefined;
  private readonly usual: TargetEntry[];
  private readonly byDomain = new Map<string, TargetEntry[]>();

  constructor(
    override readonly options: PbxOptions,
    own: OwnAddresses,
  ) {
    super(options, own);
    this.usual = this.addTargets(options.targets);
    for (const [domain, targets] of options.domains) this.byDomain.set(domain, this.addTargets(targets));
  }

  /** A public address that is not on our networks is a NAT router's, and few routers send their own LAN's packets back. */
  override localAddress(sockets: Sockets, hop: Hop): LocalAddress {
    const host = unbracketed(this.options.inheritsAdvertise ? (this.advertise?.host ?? '') : '');
    const isRouters = isIP(host) !== 0 && !isPrivateAddress(host) && !sockets.isOnOwnNetwork(host);
    const sameSideOfNat = isRouters && sockets.isOnOwnNetwork(hop.address);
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

/** As `bestFirst`. A list of many dead servers must not hold up the next list, so two of each come before the rest. */
export function inTurns(lists: Destination[][]): Destination[] {
  const byHealth = (up: boolean) => lists.map((list) => list.filter((each) => each.up === up));
  return [byHealth(true), byHealth(false)].flatMap((parts) => [
    ...parts.flatMap((part) => part.slice(0, 2)),
    ...parts.flatMap((part) => part.slice(2)),
  ]);
}

function hostBits({ family, prefix }: Subnet): number {
  return (family === 'ipv4' ? 32 : 128) - prefix;
}
