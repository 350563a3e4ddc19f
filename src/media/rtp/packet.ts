// RFC 3550 section 5.1.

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

/** Undefined for anything else, such as STUN, or RTCP on the same port (RFC 5761 section 4). */
export function readRtp(bytes: Buffer): RtpPacket | undefined {
  if (bytes.length < HEADER) return undefined;
  const [first, second] = [bytes.readUInt8(0), bytes.readUInt8(1)];
  const payloadType = second & 0x7f;
  if (first >> 6 !== VERSION || (payloadType >= 72 && payloadType <= 79)) return undefined;

  let start = HEADER + 4 * (first & 15);
  if (first & 0x10) {
    if (start + 4 > bytes.length) return undefined;
    start += 4 + 4 * bytes.readUInt16BE(start + 2);
  }
  const end = bytes.length - (first & 0x20 ? bytes.readUInt8(bytes.length - 1) : 0);
  if (start > end) return undefined;
  return {
    marker: second >= 0x80,
    payloadType,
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
