import { expect, test } from 'vitest';
import { decode } from '../../src/media/audio/g711.js';
import { silence } from '../../src/media/audio/sound.js';
import { maySendTo } from '../../src/media/rtp/far-end.js';
import { RtpSession } from '../../src/media/rtp-session.js';
import { readOffer } from '../../src/media/sdp/answer.js';
import { FakeClock } from '../support/fake-clock.js';
import { g711, keyTone, memorySocket, RtpSource, rms, sdp, tone } from './support.js';

const [TRUNK, MEDIA, STRANGER] = ['198.51.100.1', '198.51.100.2', '203.0.113.9'];

function open(offer = sdp(MEDIA, ...g711(4000, 96))) {
  const clock = new FakeClock();
  const socket = memorySocket(clock);
  const line = new RtpSession(clock, socket, { address: TRUNK, owns: () => false }, readOffer(offer, 4).terms);
  const keys = [];
  line.onSignal = (signal) => keys.push(signal);
  return { clock, socket, line, keys, caller: new RtpSource() };
}

test('nothing is sent before the start or after the close, and between them a packet goes every 20 ms', async () => {
  const { clock, socket, line } = open();
  line.play(tone(50, [400, 8000]));
  await clock.advance(1000);
  line.start();
  await clock.advance(99);
  line.close();
  await clock.advance(1000);
  const [first] = socket.sent;
  const seen = socket.sent.map((it) => [
    it.at,
    it.sequence - first.sequence,
    it.timestamp - first.timestamp,
    it.marker,
  ]);
  expect(seen).toEqual([0, 1, 2, 3, 4].map((n) => [1000 + 20 * n, n, 160 * n, n === 0]));
  expect(socket.sent.map(({ payload }) => Math.round(rms(decode(payload, 'PCMU')) / 1000))).toEqual([6, 6, 4, 0, 0]);
  expect([socket.closed, clock.pending]).toEqual([true, 0]);
});

test("the offer's first law and its packet time are used", async () => {
  const { clock, socket, line } = open(sdp(MEDIA, 'm=audio 4000 RTP/AVP 18 8 0', 'a=ptime:30'));
  line.start();
  await clock.advance(30);
  expect(socket.sent.map(({ at, payloadType, payload }) => [at, payloadType, payload.length, payload[0]])).toEqual([
    [0, 8, 240, 0xd5],
    [30, 8, 240, 0xd5],
  ]);
});

test('a short stall is made up for, and a long one brings no burst', async () => {
  const { clock, socket, line } = open();
  let stalled = 0;
  const { monotonic } = clock;
  clock.monotonic = () => monotonic() + stalled;
  line.start();
  stalled = 45;
  await clock.advance(35);
  expect(socket.sent.map(({ at }) => at)).toEqual([0, 65, 65, 65, 80]);
  stalled += 5000;
  await clock.advance(20);
  const [before, after, ...more] = socket.sent.slice(4);
  expect([after.timestamp - before.timestamp, after.marker, more]).toEqual([5020 * 8, true, []]);
});

test('keys come as events at any dynamic payload type, and as tones in either law', () => {
  const { socket, keys, caller } = open();
  const packets = [
    caller.event('9', 13),
    caller.event('1', 101),
    caller.event('2', 96),
    caller.audio(keyTone('3')),
    caller.audio(silence(60)),
  ];
  socket.deliver([...packets.flat(), ...caller.audio(keyTone('4'), 8)], MEDIA, 4000);
  expect(keys).toEqual(['1', '2', '3', '4']);
});

test("a stranger's packets neither press keys nor draw the audio", async () => {
  const { clock, socket, line, keys, caller } = open();
  line.start();
  socket.deliver([...caller.audio(keyTone('5')), ...caller.event('5', 96)], STRANGER, 4000);
  socket.deliver(caller.event('5', 96).slice(0, 1), MEDIA, 5000);
  await clock.advance(40);
  expect([keys, line.heardCaller, socket.sent.at(-1).to]).toEqual([[], false, `${MEDIA}:4000`]);
});

test('a caller who sends only comfort noise and a key, from another port, is heard', async () => {
  const { clock, socket, line, keys, caller } = open();
  line.start();
  socket.deliver([...caller.audio(silence(1), 13), ...caller.event('5', 96)], MEDIA, 5000);
  await clock.advance(20);
  expect([keys, line.heardCaller, socket.sent.at(-1).to]).toEqual([['5'], true, `${MEDIA}:5000`]);
});

test('audio follows a stream that moves, and keys are heard wherever it is', async () => {
  const { clock, socket, line, keys, caller } = open();
  line.start();
  for (const [key, address, port] of [
    ['1', MEDIA, 5000],
    ['2', MEDIA, 6000],
    ['3', MEDIA, 4000],
    ['4', TRUNK, 7000],
  ]) {
    socket.deliver([...caller.audio(silence(120)), ...caller.audio(keyTone(key))], address, port);
    await clock.advance(20);
    expect([keys.at(-1), socket.sent.at(-1).to]).toEqual([key, `${address}:${port}`]);
  }
});

test('a key from a port beside the stream is heard, and does not draw the audio', async () => {
  const { clock, socket, line, keys, caller } = open();
  line.start();
  for (const packet of new RtpSource().event('5', 96)) {
    socket.deliver(caller.audio(silence(20)), MEDIA, 4000);
    socket.deliver([packet], MEDIA, 4010);
  }
  await clock.advance(20);
  expect([keys, socket.sent.at(-1).to]).toEqual([['5'], `${MEDIA}:4000`]);
});

test('reports go to the next port about every 5 s, with what was sent and what has come', async () => {
  const { clock, socket, line, caller } = open();
  line.start();
  socket.deliver(caller.audio(silence(200)).toSpliced(4, 2), MEDIA, 4000);
  socket.onControl(Buffer.from(`80c800060000004d0000112233440000${'00'.repeat(12)}`, 'hex'), {
    address: STRANGER,
    port: 9,
  });
  socket.onControl(Buffer.from(`80c800060000004d0000aabbccdd0000${'00'.repeat(12)}`, 'hex'), {
    address: MEDIA,
    port: 4001,
  });
  await clock.advance(60_000);
  const gaps = socket.reports.map(({ at }, place) => at - (socket.reports[place - 1]?.at ?? 0));
  expect(gaps.length).toBeGreaterThan(8);
  expect(Math.max(...gaps)).toBeLessThan(6200);
  const [{ bytes, to, at }] = socket.reports;
  const words = [0, 1, 5, 6, 7, 8, 9, 11].map((place) => bytes.readUInt32BE(4 * place));
  const sent = at / 20 + 1;
  const lost = (Math.floor((256 * 2) / 10) << 24) + 2;
  expect([to, ...words]).toEqual([
    `${MEDIA}:4001`,
    0x81c8000c,
    socket.sent[0].ssrc,
    sent,
    160 * sent,
    77,
    lost,
    65_539,
    0xaabbccdd,
  ]);
});

test('a public trunk that names a private address gets audio only where its packets come from', async () => {
  const { clock, socket, line, caller } = open(sdp('10.0.0.5', ...g711(4000)));
  line.start();
  socket.deliver(caller.audio(silence(60)), '10.0.0.5', 4000);
  await clock.advance(100);
  expect(socket.sent).toEqual([]);
  socket.deliver(caller.audio(silence(60)), TRUNK, 31000);
  await clock.advance(20);
  expect(socket.sent.map(({ to }) => to)).toEqual([`${TRUNK}:31000`]);
});

test.each([
  [TRUNK, [MEDIA, '2001:db8::1'], ['10.1.1.1', '100.64.0.1', '127.0.0.1', '::1', '::ffff:127.0.0.1', 'fd00::1']],
  ['192.168.1.1', [MEDIA, '10.1.1.1'], ['127.0.0.1', '169.254.1.1']],
  ['127.0.0.1', ['127.0.0.2', '10.1.1.1'], ['0.0.0.0', '::', '224.0.0.1', '255.255.255.255', 'ff02::1', 'a.example']],
])('where a trunk at %s may have audio sent', (trunk, allowed, refused) => {
  expect([...allowed, ...refused].filter((address) => maySendTo(address, trunk))).toEqual(allowed);
});

test('a new offer moves the audio, and hold stops it', async () => {
  const { clock, socket, line } = open();
  line.start();
  for (const offer of [
    sdp(TRUNK, ...g711(4002)),
    sdp(TRUNK, ...g711(4002), 'a=sendonly'),
    sdp('0.0.0.0', ...g711(2)),
  ]) {
    line.change(readOffer(offer, 4).terms);
    await clock.advance(20);
  }
  expect(socket.sent.map(({ to }) => to)).toEqual([`${MEDIA}:4000`, `${TRUNK}:4002`]);
});
