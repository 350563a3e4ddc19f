// A trace as a pcap file. Each message becomes one UDP datagram, so that Wireshark also reads what went by TLS.
import { isIPv4 } from 'node:net';
import type { TracedMessage } from '../sip/trace/traces.js';
import { RAW_IP, UDP } from './ip.js';

const MAGIC = 0xa1b2c3d4;
const VERSION = 0x0002_0004;
const SNAP_LENGTH = 262_144;
const HOP_LIMIT = 64;

function words(bytes: 2 | 4, ...values: number[]): Buffer {
  const buffer = Buffer.alloc(bytes * values.length);
  for (const [place, value] of values.entries()) buffer.writeUIntBE(value, bytes * place, bytes);
  return buffer;
}

function addressBytes(host: string): Buffer {
  if (isIPv4(host)) return Buffer.from(host.split('.').map(Number));
  // The URL parser turns a dotted end into groups.
  const halves = new URL(`http://${host.replace(/%.*\]/, ']')}`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.match(/\w+/g) ?? []);
  const groups = [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail];
  return words(2, ...groups.map((group) => Number.parseInt(group, 16)));
}

function endOf(text: string): { address: Buffer; port: number } {
  const colon = text.lastIndexOf(':');
  return { address: addressBytes(text.slice(0, colon)), port: Number(text.slice(colon + 1)) };
}

/** RFC 1071. */
function checksum(bytes: Buffer): number {
  let sum = 0;
  for (const [place, byte] of bytes.entries()) sum += place % 2 === 0 ? byte * 256 : byte;
  return 0xffff - (sum % 0xffff);
}

function packetOf({ from, to, text }: TracedMessage): Buffer {
  const [source, destination] = [endOf(from), endOf(to)];
  const addresses = Buffer.concat([source.address, destination.address]);
  const length = 8 + Buffer.byteLength(text);
  const datagram = Buffer.concat([words(2, source.port, destination.port, length, 0), Buffer.from(text)]);
  datagram.writeUInt16BE(checksum(Buffer.concat([addresses, words(2, UDP, length), datagram])), 6);
  if (addresses.length > 8) {
    return Buffer.concat([words(2, 0x6000, 0, length, UDP * 256 + HOP_LIMIT), addresses, datagram]);
  }
  const head = Buffer.concat([words(2, 0x4500, 20 + length, 0, 0, HOP_LIMIT * 256 + UDP, 0), addresses]);
  head.writeUInt16BE(checksum(head), 10);
  return Buffer.concat([head, datagram]);
}

export function pcapOf(messages: TracedMessage[]): Buffer {
  const records = messages.flatMap((message) => {
    const packet = packetOf(message);
    const microseconds = Math.floor((message.at % 1000) * 1000);
    return [words(4, Math.floor(message.at / 1000), microseconds, packet.length, packet.length), packet];
  });
  return Buffer.concat([words(4, MAGIC, VERSION, 0, 0, SNAP_LENGTH, RAW_IP), ...records]);
}
