import { BoundedMap } from '../base/bounded-map.js';
import type { IpPacket } from './ip.js';

interface Reassembly {
  since: number;
  pieces: Map<number, Buffer>;
  length: number | undefined;
}

const MAX_PARTIALS = 1024;
const MAX_PIECES = 256;
const MAX_DATAGRAM_BYTES = 65_535;
/** After this long, a sender may use the same identification again (RFC 791). */
const LIFETIME = 30_000;

/** Joins IP fragments, in any order and with duplicates. */
export class Fragments {
  private readonly partials = new BoundedMap<string, Reassembly>(MAX_PARTIALS, () => this.abandoned++);
  private abandoned = 0;

  /** Datagrams that are not, or never became, whole. */
  get incomplete(): number {
    return this.abandoned + this.partials.size;
  }

  /** The whole payload, once this packet completes it. */
  add({ source, destination, protocol, payload, fragment }: IpPacket, time: number): Buffer | undefined {
    if (!fragment) return payload;
    const key = `${source} ${destination} ${protocol} ${fragment.id}`;
    const partial = this.partialFor(key, time);
    const end = fragment.offset + payload.length;
    if (end > MAX_DATAGRAM_BYTES || partial.pieces.size === MAX_PIECES) return undefined;
    if (payload.length > 0) partial.pieces.set(fragment.offset, Buffer.from(payload));
    if (!fragment.more) partial.length = end;
    if (partial.length === undefined) return undefined;

    const ordered: Buffer[] = [];
    for (let offset = 0; offset < partial.length; ) {
      const piece = partial.pieces.get(offset);
      if (!piece) return undefined;
      ordered.push(piece);
      offset += piece.length;
    }
    this.partials.delete(key);
    return Buffer.concat(ordered, partial.length);
  }

  private partialFor(key: string, time: number): Reassembly {
    const known = this.partials.get(key);
    if (known && time - known.since <= LIFETIME) return known;
    if (known) this.abandoned++;
    const partial = { since: time, pieces: new Map(), length: undefined };
    this.partials.set(key, partial);
    return partial;
  }
}
