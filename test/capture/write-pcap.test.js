import { expect, test } from 'vitest';
import { CaptureReader } from '../../src/capture/capture-reader.js';
import { pcapOf } from '../../src/capture/write-pcap.js';
import { START } from './build.js';
import { hasTshark, tshark } from './tshark.js';

const text = 'OPTIONS sip:a@b SIP/2.0\r\nCall-ID: 1\r\nContent-Length: 0\r\n\r\n';
const ENDS = [
  ['192.0.2.1:5060', '192.0.2.2:5061'],
  ['[2001:db8::1]:5060', '[2001:db8::2]:5061'],
];
const capture = () =>
  pcapOf(
    ENDS.flatMap(([ours, theirs]) => [
      { at: START, from: ours, to: theirs, text },
      { at: START, from: theirs, to: ours, text },
    ]),
  );

test('each message keeps its time and its ends, over IPv4 and IPv6', () => {
  expect(new CaptureReader().push(capture())).toMatchObject(
    ENDS.flatMap(([ours, theirs]) => [
      { time: START, source: ours, destination: theirs, wire: text },
      { time: START, source: theirs, destination: ours, wire: text },
    ]),
  );
});

test.skipIf(!hasTshark)('Wireshark finds SIP and a good checksum in each', () => {
  expect(tshark(capture(), ['sip.Method', 'udp.checksum.status'])).toEqual(
    Array(2 * ENDS.length).fill(['OPTIONS', '1']),
  );
});
