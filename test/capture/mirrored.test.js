// A switch's or a cloud's mirror wraps each packet in a tunnel.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CaptureReader } from '../../src/capture/capture-reader.js';
import { fragments, ipv4, ipv6, pcap, TUNNELS, tcp, udp } from './build.js';
import { hasTshark, tshark } from './tshark.js';

const invite = (id) =>
  `INVITE sip:a@b SIP/2.0\r\nCall-ID: ${id}\r\nSubject: ${'s'.repeat(99)}\r\nContent-Length: 0\r\n\r\n`;

function read(bytes) {
  const reader = new CaptureReader();
  const messages = [...reader.push(bytes), ...reader.finish()];
  return { wires: messages.map(({ wire }) => wire), messages, warnings: reader.warnings };
}

describe.each(Object.entries(TUNNELS))('%s', (_, [__, wrap]) => {
  test('gives the SIP inside, by UDP, by TCP and in fragments', () => {
    const packets = [ipv4(17, udp(invite(1))), ipv4(6, tcp(1, invite(2))), ...fragments(ipv4, udp(invite(3)), 160)];
    const { wires, messages, warnings } = read(pcap(packets.map(wrap)));
    expect(wires).toEqual([1, 2, 3].map(invite));
    expect(messages[0]).toMatchObject({ source: '192.0.2.1:5080', destination: '192.0.2.2:5060' });
    expect(warnings).toEqual([]);
  });
});

test.skipIf(!hasTshark)('Wireshark takes each of these tunnels for what it is called here', () => {
  const tunnels = Object.values(TUNNELS);
  const packets = tunnels.map(([, wrap], id) => wrap(ipv4(17, udp(invite(id)))));
  expect(tshark(pcap(packets), ['frame.protocols', 'sip.Call-ID'])).toEqual(
    tunnels.map(([layers], id) => [`eth:ethertype:${layers}:ip:udp:sip`, `${id}`]),
  );
});

test('IPv6 in IPv4, and a tunnel whose own packets are fragmented', () => {
  const datagram = TUNNELS.VXLAN[1](ipv4(17, udp(invite(2)))).subarray(20);
  const packets = [ipv4(41, ipv6(17, udp(invite(1)))), ...fragments(ipv4, datagram, 96)];
  expect(read(pcap(packets)).wires).toEqual([1, 2].map(invite));
});

test('TLS is blamed only where there is some', () => {
  const record = ipv4(6, tcp(1, `\x17\x03\x03\0\x20${'e'.repeat(32)}`));
  expect(read(pcap([TUNNELS.GRE[1](record)])).warnings).toEqual([expect.stringContaining('TLS')]);
  expect(read(pcap([ipv4(50, Buffer.alloc(64))])).warnings).toEqual([]);
});

test('a damaged packet in a tunnel costs only itself', () => {
  const damage = fc.array(fc.tuple(fc.nat(90), fc.nat(255)), { maxLength: 6 });
  fc.assert(
    fc.property(fc.constantFrom(...Object.values(TUNNELS)), damage, ([, wrap], changes) => {
      const packet = wrap(ipv4(17, udp(invite(1))));
      for (const [place, byte] of changes) packet[place] = byte;
      expect(read(pcap([packet, ipv4(17, udp(invite(2)))])).wires).toContain(invite(2));
    }),
    { numRuns: 2000 },
  );
});
