import { deepStrictEqual, ok } from 'node:assert';
import { readRtp, writeRtp } from '../../dist/media/rtp/packet.js';
import { RtpSession } from '../../dist/media/rtp-session.js';
import { readOffer } from '../../dist/media/sdp/answer.js';

const CALLER = { address: '198.51.100.2', port: 4000 };
const OFFER = `c=IN IP4 ${CALLER.address}\nm=audio 4000 RTP/AVP 0 8 101\na=rtpmap:101 telephone-event/8000\n`;
const { terms } = readOffer(OFFER, 4);

export function seeds() {
  return [
    '80e5 0001 00000001 00000001 050a00a0',
    'b1e5 0102 00000304 00000506 aaaaaaaa bede0001 bbbbbbbb 050a00a0 000003',
    `800000010000000100000001${'7f10ff90'.repeat(120)}`,
    `800800010000000100000001${'d52a55aa'.repeat(40)}`,
  ].map((hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex'));
}

export function fuzz(data) {
  const socket = { port: 40000 };
  const line = new RtpSession({ monotonic: () => 0 }, socket, { address: CALLER.address, owns: () => false }, terms);
  line.onSignal = (signal) => ok(/^([0-9*#A-D]|fax)$/.test(signal), 'only keys and a fax are reported');
  socket.onPacket(data, { ...CALLER, port: 5000 });
  ok(!line.heardCaller, 'one packet from another port is not believed');
  socket.onPacket(data, CALLER);

  const packet = readRtp(data);
  if (!packet) return ok(!line.heardCaller, 'what is not RTP is not the caller');
  ok(packet.payload.length <= data.length - 12, 'the payload lies behind the header');
  deepStrictEqual(readRtp(writeRtp(packet)), packet, 'it reads back as it is written');
}
