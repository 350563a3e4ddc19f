// From a link-layer frame to the IP packet in it.

export const TCP = 6;
export const UDP = 17;

export interface IpPacket {
  /** An IPv6 address has brackets. */
  source: string;
  destination: string;
  protocol: number;
  payload: Buffer;
  /** The capture kept less than the whole packet. */
  truncated: boolean;
  fragment: { id: number; offset: number; more: boolean } | undefined;
}

/** By LINKTYPE number: where the EtherType is, if there is one, and where the header ends. */
const LINKS = new Map<number, { typeAt?: number; length: number }>([
  [0, { length: 4 }], // BSD loopback
  [1, { typeAt: 12, length: 14 }], // Ethernet
  [12, { length: 0 }], // raw IP, by its older number
  [101, { length: 0 }], // raw IP
  [108, { length: 4 }], // OpenBSD loopback
  [113, { typeAt: 14, length: 16 }], // Linux cooked
  [228, { length: 0 }], // IPv4
  [229, { length: 0 }], // IPv6
  [276, { typeAt: 0, length: 20 }], // Linux cooked, version 2
]);
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const IP_TYPES = [0x0800, 0x86dd];
const PPPOE_SESSION = 0x8864;
const IPV6_OPTION_HEADERS = [0, 43, 60];
const IPV6_FRAGMENT_HEADER = 44;

export function isKnownLink(linkType: number): boolean {
  return LINKS.has(linkType);
}

export function readIpPacket(linkType: number, frame: Buffer): IpPacket | undefined {
  const link = LINKS.get(linkType);
  if (!link || frame.length < link.length) return undefined;
  let start = link.length;
  if (link.typeAt !== undefined) {
    let type = frame.readUInt16BE(link.typeAt);
    for (; VLAN_TYPES.includes(type) && start + 4 <= frame.length; start += 4) type = frame.readUInt16BE(start + 2);
    if (type === PPPOE_SESSION) start += 8;
    else if (!IP_TYPES.includes(type)) return undefined;
  }
  const bytes = frame.subarray(start);
  const version = (bytes[0] ?? 0) >> 4;
  if (version === 4 && bytes.length >= 20) return readIpv4(bytes);
  return version === 6 && bytes.length >= 40 ? readIpv6(bytes) : undefined;
}

const ETHERNET = 1;
export const RAW_IP = 101;
const IP_IN_IP = [4, 41];
const GRE = 47;
const GRE_TYPES = { ethernet: 0x6558, erspan: 0x88be, erspan3: 0x22eb };
const GRE_FLAGS = { checksum: 0x8000, key: 0x2000, sequence: 0x1000 };
const PORTS = { vxlan: [4789, 8472], geneve: 6081, tzsp: 37008 };

export const mayHoldSip = (protocol: number) => [TCP, UDP, GRE, ...IP_IN_IP].includes(protocol);

/** The frame inside a tunnel's payload, as a switch or a cloud sends a mirrored port's traffic. */
export function tunnelled(protocol: number, payload: Buffer): [linkType: number, frame: Buffer] | undefined {
  if (IP_IN_IP.includes(protocol)) return [RAW_IP, payload];
  if (payload.length < 32) return undefined;
  if (protocol === GRE) return inGre(payload);
  const [port, data] = [protocol === UDP ? payload.readUInt16BE(2) : 0, payload.subarray(8)];
  // RFC 7348, and RFC 8926 with its options.
  if (PORTS.vxlan.includes(port) && data[0] === 0x08) return [ETHERNET, data.subarray(8)];
  if (port === PORTS.geneve && data.readUInt8(0) < 0x40) {
    return [data.readUInt16BE(2) === GRE_TYPES.ethernet ? ETHERNET : RAW_IP, data.subarray(8 + data.readUInt8(0) * 4)];
  }
  if (port !== PORTS.tzsp || data[0] !== 1) return undefined;
  // Tags with a length follow the header. Tag 0 is padding, and tag 1 ends them.
  let at = 4;
  while (at < data.length && data[at] !== 1) at += data[at] === 0 ? 1 : 2 + (data[at + 1] ?? 0);
  return [ETHERNET, data.subarray(at + 1)];
}

/** RFC 2784 and RFC 2890. ERSPAN of type I has no sequence number, and no header of its own. */
function inGre(packet: Buffer): [linkType: number, frame: Buffer] | undefined {
  const [flags, type] = [packet.readUInt16BE(0), packet.readUInt16BE(2)];
  const rest = packet.subarray(4 + 4 * Object.values(GRE_FLAGS).filter((flag) => flags & flag).length);
  if (IP_TYPES.includes(type)) return [RAW_IP, rest];
  if (type === GRE_TYPES.ethernet) return [ETHERNET, rest];
  if (type === GRE_TYPES.erspan) return [ETHERNET, rest.subarray(flags & GRE_FLAGS.sequence ? 8 : 0)];
  if (type !== GRE_TYPES.erspan3) return undefined;
  const isIp = ((rest.readUInt8(10) >> 2) & 0x1f) === 2;
  return [isIp ? RAW_IP : ETHERNET, rest.subarray(rest.readUInt8(11) & 1 ? 20 : 12)];
}

function readIpv4(bytes: Buffer): IpPacket | undefined {
  const start = (bytes.readUInt8(0) & 0x0f) * 4;
  // With segmentation offload, the length is not yet filled in.
  const end = bytes.readUInt16BE(2) || bytes.length;
  if (start < 20 || end < start) return undefined;
  const flags = bytes.readUInt16BE(6);
  const fragment = { id: bytes.readUInt16BE(4), offset: (flags & 0x1fff) * 8, more: (flags & 0x2000) !== 0 };
  return {
    source: bytes.subarray(12, 16).join('.'),
    destination: bytes.subarray(16, 20).join('.'),
    protocol: bytes.readUInt8(9),
    payload: bytes.subarray(start, end),
    truncated: end > bytes.length,
    fragment: fragment.offset > 0 || fragment.more ? fragment : undefined,
  };
}

function readIpv6(bytes: Buffer): IpPacket {
  const end = 40 + (bytes.readUInt16BE(4) || bytes.length - 40);
  let protocol = bytes.readUInt8(6);
  let start = 40;
  let fragment: IpPacket['fragment'];
  while (!fragment && start + 8 <= bytes.length) {
    if (protocol === IPV6_FRAGMENT_HEADER) {
      const flags = bytes.readUInt16BE(start + 2);
      fragment = { id: bytes.readUInt32BE(start + 4), offset: flags & 0xfff8, more: (flags & 1) !== 0 };
    } else if (!IPV6_OPTION_HEADERS.includes(protocol)) break;
    protocol = bytes.readUInt8(start);
    start += fragment ? 8 : 8 + bytes.readUInt8(start + 1) * 8;
  }
  const payload = bytes.subarray(start, end);
  const [source, destination] = [ipv6Address(bytes, 8), ipv6Address(bytes, 24)];
  return { source, destination, protocol, payload, truncated: end > bytes.length, fragment };
}

function ipv6Address(bytes: Buffer, at: number): string {
  const groups = Array.from({ length: 8 }, (_, index) => bytes.readUInt16BE(at + 2 * index).toString(16));
  return `[${groups.join(':').replace(/(?:^|:)0(?::0)+(?::|$)/, '::')}]`;
}
