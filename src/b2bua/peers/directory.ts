import { type Hop, isLoopback } from '../../sip/network.js';
import type { PbxOptions, TrunkOptions } from './options.js';
import { Pbx, type Peer, Trunk } from './peer.js';

/** Who is who, by address. */
export class PeerDirectory {
  readonly pbx: Pbx;
  readonly trunks: Trunk[];

  constructor(options: { pbx: PbxOptions; trunks: TrunkOptions[] }) {
    this.pbx = new Pbx(options.pbx);
    this.trunks = options.trunks.map((trunk) => new Trunk(trunk));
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

  isKnown(address: string): boolean {
    return this.peers.some((peer) => peer.owns(address));
  }

  namesOf(address: string): string[] {
    return this.peers.filter((peer) => peer.owns(address)).flatMap(({ names }) => names);
  }

  isOwnName(host: string): boolean {
    return this.pbx.advertise?.host === host || this.trunks.some(({ advertise }) => advertise?.host === host);
  }

  /** The trunk that the Request-URI's host names, or else the first with a target. */
  trunkFor(host: string): Trunk | undefined {
    const usable = this.trunks.filter(({ targets }) => targets.length > 0);
    const named = (trunk: Trunk) => trunk.domain?.host === host || trunk.targets.some((it) => it.target.host === host);
    return usable.find(named) ?? usable[0];
  }
}
