// RFC 3550 section 5.1.
import { FAX, type Signal } from '../audio/tone-detector.js';

export interface RtpPacket {
  marker: boolean;
  payloadType: number;
  sequence: number;
  timestamp: number;
  ssrc: number;
  payload: Uint8Array;
}

const HEADER = 12;
const VERSION = 2;

export const isRtcpType = (payloadType: number) => payloadType >= 72 && payloadType <= 79;

/** The length of the header. Undefined for anything but RTP, such as STUN, or RTCP on the same port (RFC 5761). */
export function payloadStart(bytes: Buffer): number | undefined {
  if (bytes.length < HEADER) return undefined;
  const [first, payloadType] = [bytes.readUInt8(0), bytes.readUInt8(1) & 0x7f];
  if (first >> 6 !== VERSION || isRtcpType(payloadType)) return undefined;
  let start = HEADER + 4 * (first & 15);
  if (first & 0x10) {
    if (start + 4 > bytes.length) return undefined;
    start += 4 + 4 * bytes.readUInt16BE(start + 2);
  }
  return start <= bytes.length ? start : undefined;
}

export function readRtp(bytes: Buffer): RtpPacket | undefined {
  const start = payloadStart(bytes);
  if (start === undefined) return undefined;
  const [first, second] = [bytes.readUInt8(0), bytes.readUInt8(1)];
  const end = bytes.length - (first & 0x20 ? bytes.readUInt8(bytes.length - 1) : 0);
  if (start > end) return undefined;
  return {
    marker: second >= 0x80,
    payloadType: second & 0x7f,
    sequence: bytes.readUInt16BE(2),
    timestamp: bytes.readUInt32BE(4),
    ssrc: bytes.readUInt32BE(8),
    payload: bytes.subarray(start, end),
  };
}

/** The sequence number and the timestamp wrap. */
export function writeRtp({ marker, payloadType, sequence, timestamp, ssrc, payload }: RtpPacket): Buffer {
  const bytes = Buffer.allocUnsafe(HEADER + payload.length);
  bytes.writeUInt8(VERSION << 6, 0);
  bytes.writeUInt8((marker ? 0x80 : 0) | payloadType, 1);
  bytes.writeUInt16BE(sequence & 0xffff, 2);
  bytes.writeUInt32BE(timestamp >>> 0, 4);
  bytes.writeUInt32BE(ssrc, 8);
  bytes.set(payload, HEADER);
  return bytes;
}

// Keys sent as named events (RFC 4733). Each is reported many times, and any of the reports may be lost or late.
const KEYS = '0123456789*#ABCD';
/** CNG, in RFC 4734. */
const CALLING_TONE = 36;
const REPORT = 4;
const REMEMBERED = 16;

export function signalOfEvent(code: number): Signal | undefined {
  return code === CALLING_TONE ? FAX : KEYS[code];
}

/** Gateways send events under a dynamic type of their own, whatever the SDP says. No audio is this short. */
export const looksLikeEvent = ({ payloadType, payload }: RtpPacket) => payloadType >= 96 && payload.length === REPORT;

export class EventReader {
  /** An event is known by its source, its start and its code. */
  private readonly seen: string[] = [];

  /** The events that no earlier packet has reported. */
  read({ payload, ssrc, timestamp }: RtpPacket): Signal[] {
    const found: Signal[] = [];
    // Section 2.5.1.5: a packet may hold several, each starting where the last one ends.
    for (let at = 0, start = timestamp; at + REPORT <= payload.length; at += REPORT) {
      const [code = 0, , high = 0, low = 0] = payload.subarray(at, at + REPORT);
      const event = `${ssrc} ${start} ${code}`;
      start = (start + high * 256 + low) >>> 0;
      const signal = signalOfEvent(code);
      if (!signal || this.seen.includes(event)) continue;
      if (this.seen.push(event) > REMEMBERED) this.seen.shift();
      found.push(signal);
    }
    return found;
  }
}
