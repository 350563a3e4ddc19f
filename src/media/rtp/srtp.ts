// RFC 3711 with AES-CM-128 and HMAC-SHA1. The libraries for Node have neither replay protection nor the 32-bit tag.
import { createCipheriv, createHmac, timingSafeEqual } from 'node:crypto';
import { BoundedMap } from '../../base/bounded-map.js';
import { payloadStart } from './packet.js';

export interface SrtpParameters {
  /** The master key, and then its salt. */
  master: Buffer;
  /** In bytes. That of SRTCP is always 10. */
  tagLength: number;
  /** The master key identifier that each packet carries; mostly empty. */
  mki: Buffer;
  /** SRTCP is only authenticated. */
  plainControl: boolean;
}

export interface SessionKeys {
  cipher: Buffer;
  authentication: Buffer;
  salt: Buffer;
}

export const MASTER_LENGTH = 30;
const CONTROL_HEADER = 8;
const CONTROL_TAG = 10;
const ENCRYPTED = 2 ** 31;
const WINDOW = 64;
const MOST_SOURCES = 16;

/** Section 4.1.1. It encrypts and decrypts. */
export function counterMode(key: Buffer, salt: Buffer, ssrc: number, index: number, data: Uint8Array): Buffer {
  const counter = Buffer.alloc(16);
  counter.writeUInt32BE(ssrc, 4);
  counter.writeUIntBE(index, 8, 6);
  for (const [place, byte] of salt.entries()) counter[place] = (counter[place] as number) ^ byte;
  return createCipheriv('aes-128-ctr', key, counter).update(data);
}

/** Section 4.3. The labels of SRTP start at 0, and those of SRTCP at 3. A label lies over the SSRC's last byte. */
export function sessionKeys(master: Buffer, firstLabel: 0 | 3): SessionKeys {
  const derive = (label: number, length: number) =>
    counterMode(master.subarray(0, 16), master.subarray(16), firstLabel + label, 0, Buffer.alloc(length));
  return { cipher: derive(0, 16), authentication: derive(1, 20), salt: derive(2, 14) };
}

/** The indexes that one source has used (section 3.3.2). */
class ReplayList {
  highest = -1;
  private seen = 0n;

  /** False for an index that is used, or too old to tell. */
  add(index: number): boolean {
    const ahead = index - this.highest;
    if (ahead > 0) {
      this.seen = ahead < WINDOW ? BigInt.asUintN(WINDOW, this.seen << BigInt(ahead)) : 0n;
      this.highest = index;
    }
    const age = this.highest - index;
    if (age >= WINDOW || (this.seen >> BigInt(age)) & 1n) return false;
    this.seen |= 1n << BigInt(age);
    return true;
  }

  /** Section 3.3.1: the index with this sequence number that is nearest to the highest. */
  indexOf(sequence: number): number {
    return sequence + 0x10000 * Math.max(0, Math.round((this.highest - sequence) / 0x10000));
  }
}

/** One direction of a stream: it either protects packets, or checks them. */
export class SrtpContext {
  private readonly media: SessionKeys;
  private readonly control: SessionKeys;
  private readonly mediaSources = new BoundedMap<number, ReplayList>(MOST_SOURCES);
  private readonly controlSources = new BoundedMap<number, ReplayList>(MOST_SOURCES);
  private controlIndex = 0;

  /** All but the master key may be changed later. */
  constructor(public parameters: SrtpParameters) {
    this.media = sessionKeys(parameters.master, 0);
    this.control = sessionKeys(parameters.master, 3);
  }

  protect(packet: Buffer): Buffer {
    const [ssrc, start] = [packet.readUInt32BE(8), payloadStart(packet) as number];
    const source = listOf(this.mediaSources, ssrc);
    const index = source.indexOf(packet.readUInt16BE(2));
    source.add(index);
    const body = crypt(this.media, ssrc, index, packet, start);
    return Buffer.concat([body, this.parameters.mki, this.mediaTag(body, index)]);
  }

  /** Undefined for a packet that is forged, damaged or repeated. Such a one changes nothing here. */
  unprotect(packet: Buffer): Buffer | undefined {
    const { body, tag } = this.split(packet, this.parameters.tagLength);
    const start = payloadStart(body);
    if (start === undefined) return undefined;
    const [ssrc, sequence] = [body.readUInt32BE(8), body.readUInt16BE(2)];
    const source = this.mediaSources.get(ssrc);
    // A new source's sequence number may have wrapped before its first packet got through.
    const guesses = source ? [source.indexOf(sequence)] : [sequence, sequence + 0x10000];
    const index = guesses.find((guess) => timingSafeEqual(tag, this.mediaTag(body, guess)));
    if (index === undefined || !listOf(this.mediaSources, ssrc).add(index)) return undefined;
    return crypt(this.media, ssrc, index, body, start);
  }

  /** Section 3.4. */
  protectControl(packet: Buffer): Buffer {
    const { plainControl, mki } = this.parameters;
    const index = this.controlIndex++;
    const content = plainControl ? packet : crypt(this.control, packet.readUInt32BE(4), index, packet, CONTROL_HEADER);
    const body = Buffer.concat([content, word(index + (plainControl ? 0 : ENCRYPTED))]);
    return Buffer.concat([body, mki, tagOf(this.control, body, CONTROL_TAG)]);
  }

  unprotectControl(packet: Buffer): Buffer | undefined {
    const { body, tag } = this.split(packet, CONTROL_TAG);
    if (body.length < CONTROL_HEADER + 4 || !timingSafeEqual(tag, tagOf(this.control, body, CONTROL_TAG)))
      return undefined;
    const [content, ssrc, trailer] = [body.subarray(0, -4), body.readUInt32BE(4), body.readUInt32BE(body.length - 4)];
    const index = trailer % ENCRYPTED;
    if (!listOf(this.controlSources, ssrc).add(index)) return undefined;
    return trailer < ENCRYPTED ? content : crypt(this.control, ssrc, index, content, CONTROL_HEADER);
  }

  /** There is one master key, so its identifier is passed over. */
  private split(packet: Buffer, tagLength: number): { body: Buffer; tag: Buffer } {
    return { body: packet.subarray(0, -tagLength - this.parameters.mki.length), tag: packet.subarray(-tagLength) };
  }

  private mediaTag(body: Buffer, index: number): Buffer {
    return tagOf(this.media, Buffer.concat([body, word(Math.floor(index / 0x10000))]), this.parameters.tagLength);
  }
}

function listOf(sources: BoundedMap<number, ReplayList>, ssrc: number): ReplayList {
  const list = sources.get(ssrc) ?? new ReplayList();
  sources.set(ssrc, list);
  return list;
}

function crypt({ cipher, salt }: SessionKeys, ssrc: number, index: number, packet: Buffer, start: number): Buffer {
  return Buffer.concat([packet.subarray(0, start), counterMode(cipher, salt, ssrc, index, packet.subarray(start))]);
}

function tagOf({ authentication }: SessionKeys, bytes: Buffer, length: number): Buffer {
  return createHmac('sha1', authentication).update(bytes).digest().subarray(0, length);
}

function word(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}
