import { expect, test } from 'vitest';
import { EventReader, readRtp, writeRtp } from '../../../src/media/rtp/packet.js';
import { RtpSource } from '../support.js';

const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');

test('the payload is found behind contributing sources and an extension, and before padding', () => {
  expect(readRtp(bytes('b1e5 0102 00000304 00000506 aaaaaaaa bede0001 bbbbbbbb 050a00a0 000003'))).toEqual({
    marker: true,
    payloadType: 101,
    sequence: 0x102,
    timestamp: 0x304,
    ssrc: 0x506,
    payload: bytes('050a00a0'),
  });
});

test.each([
  ['a short packet', '8000 0001 00000001 000000'],
  ['STUN', '0001 0000 2112a442 00000000 00000000 00000000'],
  ['RTCP', '80c8 0006 00000001 00000000 00000000'],
  ['more sources than bytes', '8f00 0001 00000001 00000001 00'],
  ['an extension past the end', '9000 0001 00000001 00000001 0000ffff'],
  ['padding past the start', 'a000 0001 00000001 00000001 0009'],
])('%s is not RTP', (_, hex) => expect(readRtp(bytes(hex))).toBeUndefined());

test('the sequence number and the timestamp wrap', () => {
  const packet = { marker: true, payloadType: 8, sequence: 65537, timestamp: 2 ** 32 + 2, ssrc: 3, payload: [0xd5] };
  expect(writeRtp(packet)).toEqual(bytes('8088 0001 00000002 00000003 d5'));
});

test('each press is read once, whichever of its reports are lost, repeated or late', () => {
  const source = new RtpSource();
  const [first, again, other] = ['5', '5', '#'].map((key) => source.event(key));
  const reader = new EventReader();
  const packets = [first[1], first[0], again[4], first[4], ...other, again[2]];
  expect(packets.flatMap((packet) => reader.read(readRtp(packet)))).toEqual(['5', '5', '#']);
});

test('events packed into one packet are all read, and those that are no key are passed over', () => {
  const reader = new EventReader();
  expect(reader.read(readRtp(bytes('8065 0001 00000000 00000001 018a0100 108a0100 020a0050')))).toEqual(['1', '2']);
  expect(reader.read(readRtp(bytes('8065 0002 00000200 00000001 028a0100')))).toEqual([]);
});
