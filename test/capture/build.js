// Builds captures byte by byte. Checksums stay zero, as they do where a network card computes them.
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const be = (value, length) => Buffer.from(value.toString(16).padStart(2 * length, '0'), 'hex');
const padded = (bytes) => join(bytes, Buffer.alloc(-bytes.length & 3));

export const udp = (text) =>
  join(be(5080, 2), be(5060, 2), be(8 + text.length, 2), [0, 0], Buffer.from(text, 'latin1'));

export function tcp(sequence, text, { syn = false, port = 5080 } = {}) {
  const flags = [0x50, syn ? 0x02 : 0x10];
  return join(be(port, 2), be(5060, 2), be(sequence >>> 0, 4), be(0, 4), flags, be(0, 6), Buffer.from(text, 'latin1'));
}

export function ipv4(protocol, payload, { id = 1, offset = 0, more = false } = {}) {
  const place = be((more ? 0x2000 : 0) | (offset / 8), 2);
  const addresses = [192, 0, 2, 1, 192, 0, 2, 2];
  return join([0x45, 0], be(20 + payload.length, 2), be(id, 2), place, [64, protocol, 0, 0], addresses, payload);
}

export function ipv6(protocol, payload, fragment) {
  const address = (last) => join([0x20, 0x01, 0x0d, 0xb8], be(last, 12));
  const piece = fragment ? join([protocol, 0], be(fragment.offset | Number(fragment.more), 2), be(fragment.id, 4)) : [];
  const rest = join([fragment ? 44 : protocol, 0], be(0, 6), piece, payload);
  return join([0x60, 0, 0, 0], be(rest.length, 2), [60, 64], address(1), address(2), rest);
}

export function fragments(ip, datagram, size, id = 1) {
  return Array.from({ length: Math.ceil(datagram.length / size) }, (_, index) => {
    const offset = index * size;
    return ip(17, datagram.subarray(offset, offset + size), { id, offset, more: offset + size < datagram.length });
  });
}

const etherType = (packet) => be(packet[0] >> 4 === 6 ? 0x86dd : 0x0800, 2);

/** Each link type's number and framing. */
export const LINKS = {
  Ethernet: [1, (packet) => join(be(0, 12), etherType(packet), packet, be(0, 4))],
  'stacked VLANs': [1, (packet) => join(be(0, 12), [0x88, 0xa8, 0, 1, 0x81, 0, 0, 2], etherType(packet), packet)],
  'Linux cooked': [113, (packet) => join(be(0, 14), etherType(packet), packet)],
  'Linux cooked v2': [276, (packet) => join(etherType(packet), be(0, 18), packet)],
  'BSD loopback': [0, (packet) => join([2, 0, 0, 0], packet)],
  'raw IP': [101, (packet) => packet],
};

const frame = (packet) => join([2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2], etherType(packet), packet);
const gre = (flags, type, ...parts) => ipv4(47, join(be(flags, 2), be(type, 2), ...parts));

function toPort(port, ...parts) {
  const data = join(...parts);
  return ipv4(17, join(be(50000, 2), be(port, 2), be(8 + data.length, 2), [0, 0], data));
}

const erspan3 = (last) => join([0x20, 1, 0, 1], be(0, 6), be(last, 2));
const VXLAN = [8, 0, 0, 0, 0, 0, 1, 0];

/** Each tunnel's layers as Wireshark names them, and how it wraps an IPv4 packet. */
export const TUNNELS = {
  'IP in IP': ['ip', (packet) => ipv4(4, packet)],
  'IP in IPv6': ['ipv6:ipv6.dstopts', (packet) => ipv6(4, packet)],
  GRE: ['ip:gre', (packet) => gre(0, 0x0800, packet)],
  'GRE with a checksum, a key and a sequence': ['ip:gre', (packet) => gre(0xb000, 0x0800, be(1, 12), packet)],
  NVGRE: ['ip:gre:eth:ethertype', (packet) => gre(0x2000, 0x6558, be(256, 4), frame(packet))],
  'ERSPAN I': ['ip:gre:erspan:eth:ethertype', (packet) => gre(0, 0x88be, frame(packet))],
  'ERSPAN II': [
    'ip:gre:erspan:eth:ethertype',
    (packet) => gre(0x1000, 0x88be, be(1, 4), [0x10, 1, 0, 1], be(0, 4), frame(packet)),
  ],
  'ERSPAN III': ['ip:gre:erspan:eth:ethertype', (packet) => gre(0x1000, 0x22eb, be(1, 4), erspan3(0), frame(packet))],
  'ERSPAN III with a subheader': [
    'ip:gre:erspan:eth:ethertype',
    (packet) => gre(0x1000, 0x22eb, be(1, 4), erspan3(1), [0x0c], be(0, 7), frame(packet)),
  ],
  VXLAN: ['ip:udp:vxlan:eth:ethertype', (packet) => toPort(4789, VXLAN, frame(packet))],
  'Geneve with an option': [
    'ip:udp:geneve:eth:ethertype',
    (packet) => toPort(6081, [2, 0, 0x65, 0x58, 0, 0, 1, 0], [0xff, 0, 1, 1, 0, 0, 0, 0], frame(packet)),
  ],
  TZSP: ['ip:udp:tzsp:eth:ethertype', (packet) => toPort(37008, [1, 0, 0, 1], [0, 10, 1, 1, 1], frame(packet))],
};

export const START = Date.UTC(2026, 0, 15, 12) + 250;

/** Packet `n` is captured at `start + n * step`. */
export function pcap(
  packets,
  { link = LINKS.Ethernet, bigEndian = false, nano = false, start = START, step = 1 } = {},
) {
  const int = (value, length = 4) => (bigEndian ? be(value, length) : be(value, length).reverse());
  const records = packets.map(link[1]).map((bytes, index) => {
    const time = start + index * step;
    const fraction = (time % 1000) * (nano ? 1e6 : 1e3);
    return join(int(Math.floor(time / 1000)), int(fraction), int(bytes.length), int(bytes.length), bytes);
  });
  return join(
    int(nano ? 0xa1b23c4d : 0xa1b2c3d4),
    int(2, 2),
    int(4, 2),
    be(0, 8),
    int(262144),
    int(link[0]),
    ...records,
  );
}

export function pcapng(
  packets,
  { link = LINKS.Ethernet, bigEndian = false, nano = false, start = START, step = 1 } = {},
) {
  const int = (value, length = 4) => (bigEndian ? be(value, length) : be(value, length).reverse());
  const block = (type, ...parts) => {
    const body = padded(join(...parts));
    return join(int(type), int(body.length + 12), body, int(body.length + 12));
  };
  const name = join(int(2, 2), int(2, 2), padded(Buffer.from('lo')));
  const resolution = nano ? join(int(9, 2), int(1, 2), [9, 0, 0, 0]) : [];
  const blocks = packets.map(link[1]).map((bytes, index) => {
    const ticks = BigInt(start + index * step) * (nano ? 1_000_000n : 1000n);
    return block(6, int(1), int(ticks >> 32n), int(ticks & 0xffffffffn), int(bytes.length), int(bytes.length), bytes);
  });
  return join(
    block(0x0a0d0d0a, int(0x1a2b3c4d), int(1, 2), int(0, 2), Buffer.alloc(8, 0xff)),
    block(1, int(147, 2), int(0, 2), int(0)),
    block(1, int(link[0], 2), int(0, 2), int(0), name, resolution),
    block(5, int(0), be(0, 8)),
    ...blocks,
  );
}
