// The bytes of a capture in, the SIP messages in it out.
import { BoundedMap } from '../base/bounded-map.js';
import { CaptureFile, type Packet } from './capture-file.js';
import { Fragments } from './fragments.js';
import { type IpPacket, isKnownLink, mayHoldSip, readIpPacket, TCP, tunnelled, UDP } from './ip.js';
import { TcpStream } from './tcp-stream.js';

export interface PacketOrigin {
  /** The packet that holds the message's end. */
  packet: number;
  /** Milliseconds. */
  time: number | undefined;
  transport: 'udp' | 'tcp';
  /** Address and port. */
  source: string;
  destination: string;
}

export interface CapturedMessage extends PacketOrigin {
  wire: string;
}

const SIP_START = /^[\r\n]*(?:[A-Z]+ [a-zA-Z]{3,4}:|SIP\/2\.0 )/;
const SYN = 0x02;
const MAX_STREAMS = 4096;
const DEEPEST_TUNNEL = 4;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a record begins with its type and its version
const TLS_RECORD = /^[\x14-\x17]\x03[\0-\x04]/;

export class CaptureReader {
  private readonly file = new CaptureFile();
  private readonly fragments = new Fragments();
  private readonly streams = new BoundedMap<string, { initial: number; stream: TcpStream<PacketOrigin> }>(
    MAX_STREAMS,
    ({ stream }) => this.finishStream(stream),
  );
  private readonly unknownLinks = new Set<number>();
  private found: CapturedMessage[] = [];
  private truncated = 0;
  private gaps = 0;
  private sawTls = false;
  private sawSip = false;

  push(chunk: Buffer): CapturedMessage[] {
    for (const packet of this.file.push(chunk)) this.readPacket(packet);
    this.sawSip ||= this.found.length > 0;
    return this.found.splice(0);
  }

  /** The messages that waited behind a missing segment. */
  finish(): CapturedMessage[] {
    this.file.finish();
    for (const key of this.streams.keys()) this.closeStream(key);
    return this.found.splice(0);
  }

  /** After `finish`: each reason why a message may have been missed. */
  get warnings(): string[] {
    const { incomplete } = this.fragments;
    return [
      this.file.fault,
      this.sawTls && !this.sawSip && 'the capture has TLS, and SIP inside that cannot be read',
      this.unknownLinks.size > 0 && `link type ${[...this.unknownLinks].slice(0, 8).join(', ')} is not supported`,
      this.truncated > 0 && `${this.truncated} packet(s) were cut short; capture whole packets (tcpdump -s 0)`,
      incomplete > 0 && `${incomplete} datagram(s) lack an IP fragment; a port filter drops these, so filter by host`,
      this.gaps > 0 && `SIP over TCP has ${this.gaps} gap(s) where the capture missed a segment`,
    ].filter((warning) => typeof warning === 'string');
  }

  private readPacket(packet: Packet, depth = 0): void {
    if (!isKnownLink(packet.linkType)) this.unknownLinks.add(packet.linkType);
    const ip = readIpPacket(packet.linkType, packet.bytes);
    if (!ip || !mayHoldSip(ip.protocol)) return;
    if (ip.truncated) {
      this.truncated++;
      return;
    }
    const bytes = this.fragments.add(ip, packet.time ?? 0);
    if (!bytes || bytes.length < (ip.protocol === UDP ? 8 : 20)) return;
    const inner = depth < DEEPEST_TUNNEL && tunnelled(ip.protocol, bytes);
    if (inner) return this.readPacket({ ...packet, linkType: inner[0], bytes: inner[1] }, depth + 1);
    if (ip.protocol === TCP && TLS_RECORD.test(bytes.toString('latin1', (bytes.readUInt8(12) >> 4) * 4)))
      this.sawTls = true;
    if (ip.protocol === TCP) this.readSegment(bytes, sightingOf(packet, ip, bytes));
    else if (ip.protocol === UDP && SIP_START.test(bytes.toString('latin1', 8, 48))) {
      this.found.push({ ...sightingOf(packet, ip, bytes), wire: bytes.toString('latin1', 8) });
    }
  }

  private readSegment(bytes: Buffer, place: PacketOrigin): void {
    const key = `${place.source} ${place.destination}`;
    const opens = (bytes.readUInt8(13) & SYN) !== 0;
    const sequence = (bytes.readUInt32BE(4) + (opens ? 1 : 0)) >>> 0;
    const data = bytes.toString('latin1', (bytes.readUInt8(12) >> 4) * 4);
    if (opens && this.streams.get(key)?.initial !== sequence) this.closeStream(key);
    let known = this.streams.get(key);
    if (!known) {
      if (!opens && !data) return;
      const stream = new TcpStream<PacketOrigin>(sequence, (wire, end) => this.found.push({ ...end, wire }));
      known = { initial: sequence, stream };
    }
    // Set anew, so that the longest silent stream makes room.
    this.streams.set(key, known);
    known.stream.add({ sequence, data, place });
  }

  private closeStream(key: string): void {
    const stream = this.streams.get(key)?.stream;
    if (stream) this.finishStream(stream);
    this.streams.delete(key);
  }

  private finishStream(stream: TcpStream<PacketOrigin>): void {
    stream.finish();
    this.gaps += stream.gaps;
  }
}

function sightingOf({ number, time }: Packet, ip: IpPacket, bytes: Buffer): PacketOrigin {
  return {
    packet: number,
    time,
    transport: ip.protocol === TCP ? 'tcp' : 'udp',
    source: `${ip.source}:${bytes.readUInt16BE(0)}`,
    destination: `${ip.destination}:${bytes.readUInt16BE(2)}`,
  };
}
