import { isIP } from 'node:net';
import { canonicalParty, partyOfUri } from '../../identity/parties/party.js';
import type { SipRequest } from '../../sip/message.js';
import { type Hop, isLoopback, unbracketed } from '../../sip/network.js';
import { parseUri } from '../../sip/uri.js';
import { AUTO, type B2buaOptions } from './options.js';
import { type OwnAddresses, Pbx, type Peer, Trunk } from './peer.js';

/** Who is who, by address. */
export class PeerDirectory implements OwnAddresses {
  readonly pbx: Pbx;
  readonly trunks: Trunk[];

  readonly named = new Map<string, string[]>();

  constructor(private readonly options: B2buaOptions) {
    this.pbx = new Pbx(options.pbx, this);
    this.trunks = options.trunks.map((trunk) => new Trunk(trunk, this));
    for (const { advertise, mediaAddress } of [...options.trunks, { ...options.pbx, mediaAddress: undefined }]) {
      for (const host of [advertise?.host, mediaAddress]) {
        if (host !== undefined && host !== AUTO && !isIP(unbracketed(host))) this.named.set(host, []);
      }
    }
  }

  seenByRegistrar(): string | undefined {
    return this.trunks.find(({ options, seenFrom }) => options.register && seenFrom)?.seenFrom;
  }

  get peers(): Peer[] {
    return [this.pbx, ...this.trunks];
  }

  /**
   * The peer that names the sender most narrowly. Where the PBX and a trunk share an address, only the port of a
   * PBX target is the PBX: to take a trunk for it would let a stranger's call leave by a trunk.
   */
  identify({ address, port }: Hop): Peer | undefined {
    let trunk: Trunk | undefined;
    let breadth = Infinity;
    for (const candidate of this.trunks) {
      const own = candidate.sourceBreadth(address);
      if (own < breadth || (trunk && own === breadth && candidate.hasTargetAt(address, port))) {
        trunk = candidate;
        breadth = own;
      }
    }
    const { pbx } = this;
    if (pbx.hasTargetAt(address, port)) return pbx;
    if (this.trunks.some((any) => any.hasTargetAt(address, port))) return trunk;
    if (pbx.sourceBreadth(address) < breadth) return pbx;
    // Every local process can use any loopback address, so there the address alone proves nothing.
    const shared = trunk !== undefined && (breadth === 0 || isLoopback(address) || trunk.hasTargetAt(address));
    return !shared && pbx.hasTargetAt(address) ? pbx : trunk;
  }

  /** As `identify`, and tells apart several accounts at one carrier by what a request is for. */
  senderOf(request: SipRequest, source: Hop): Peer | undefined {
    const sender = this.identify(source);
    if (sender?.kind !== 'trunk' || this.trunks.length === 1) return sender;
    const { address, port } = source;
    const accounts = this.trunks.filter(
      (trunk) =>
        trunk.sourceBreadth(address) === sender.sourceBreadth(address) &&
        (trunk.hasTargetAt(address, port) || !sender.hasTargetAt(address, port) || trunk.targets.length === 0),
    );
    // The carrier writes the Request-URI. The caller may have written the others.
    const uris = [request.uri, ...request.addresses('p-called-party-id').map(({ uri }) => uri), request.to.uri];
    return this.holderOf(uris, [sender, ...accounts]) ?? sender;
  }

  isKnown(address: string): boolean {
    return this.peers.some((peer) => peer.owns(address));
  }

  namesOf(address: string): string[] {
    return this.peers.filter((peer) => peer.owns(address)).flatMap(({ names }) => names);
  }

  isOwnName(host: string): boolean {
    return this.pbx.advertise?.host === host || this.trunks.some(({ advertise }) => advertise?.host === host);
  }

  /** The trunk that the PBX has dialled: the one that the Request-URI's host names, or else the first with a target. */
  addressedBy(request: SipRequest): Trunk | undefined {
    return this.namedBy(request)[0];
  }

  /** The trunk by which a request of the PBX leaves. */
  trunkFor(request: SipRequest): Trunk | undefined {
    const candidates = this.namedBy(request);
    if (!this.options.byCaller || candidates.length < 2) return candidates[0];
    // A forwarded call shows a stranger's number, and ours only in Diversion.
    const shown = ['p-asserted-identity', 'from', 'p-preferred-identity', 'diversion'].flatMap((key) =>
      request.addresses(key),
    );
    return (
      this.holderOf(
        shown.map(({ uri }) => uri),
        candidates,
      ) ?? candidates[0]
    );
  }

  private namedBy({ uri }: SipRequest): Trunk[] {
    const host = unbracketed(parseUri(uri)?.host ?? '')
      .toLowerCase()
      .replace(/\.$/, '');
    const usable = this.trunks.filter(({ targets }) => targets.length > 0);
    const named = usable.filter(
      ({ domain, targets }) => domain?.host === host || targets.some((it) => it.target.host === host),
    );
    return named.length > 0 ? named : usable;
  }

  /** The first URI that is an account or a number of one of the trunks decides. */
  private holderOf(uris: string[], trunks: Trunk[]): Trunk | undefined {
    const { country } = this.options;
    for (const uri of uris) {
      const party = partyOfUri(uri, country);
      const holder =
        trunks.find(({ options }) => options.accounts.includes(party.user)) ??
        trunks.find(({ options }) => options.numbers.has(canonicalParty(party, country)));
      if (holder) return holder;
    }
    return undefined;
  }
}
