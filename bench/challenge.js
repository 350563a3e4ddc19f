// How late the audio of 50 encrypted challenges at once is sent, beside 100 ordinary calls a second.
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { encode } from '../dist/media/audio/g711.js';
import { promptFor } from '../dist/media/prompts.js';
import { writeRtp } from '../dist/media/rtp/packet.js';
import { SrtpContext } from '../dist/media/rtp/srtp.js';
import { readOffer } from '../dist/media/sdp/answer.js';
import { CARRIER_HOST } from '../test/interop/support/rig.js';
import { printTable } from './support/measure.js';
import { stirgate, withProduct } from './support/products.js';
import { inWorld } from './support/world.js';

const [CHALLENGES, RATE, SECONDS] = [50, 100, 30];
const MOST_LATE = 10;
const PACKET_TIME = 20;
/** Each caller talks all the time, so that the tone detector has its work. */
const SPEECH = encode(promptFor('5', {}).subarray(3200), 'PCMU');

async function openSocket() {
  const socket = createSocket('udp4').bind(0, CARRIER_HOST);
  await once(socket, 'listening');
  return socket;
}

/** A caller who never presses a key. It sends a packet for each that it gets, and notes when that came. */
async function challenged(product, id) {
  const [sip, rtp] = await Promise.all([openSocket(), openSocket()]);
  const packets = [];
  const master = randomBytes(30);
  const sending = new SrtpContext({ master, tagLength: 10, mki: Buffer.alloc(0) });
  let receiving;
  rtp.on('message', (bytes, { address, port }) => {
    const at = performance.now();
    // Another caller's RTCP may come here too.
    if (!receiving?.unprotect(bytes)) return;
    const sequence = packets.push({ at, timestamp: bytes.readUInt32BE(4) });
    const start = (sequence * 160) % (SPEECH.length - 160);
    const packet = { payloadType: 0, sequence, timestamp: sequence * 160, ssrc: id };
    rtp.send(sending.protect(writeRtp({ ...packet, payload: SPEECH.subarray(start, start + 160) })), port, address);
  });

  const own = `${CARRIER_HOST}:${sip.address().port}`;
  const uri = 'sip:+13125550100@asking.example';
  const [host, port] = product.udp.split(':');
  const send = (method, to, body = '') => {
    const lines = [
      ...[`${method} ${uri} SIP/2.0`, `Via: SIP/2.0/UDP ${own};branch=z9hG4bK${method}${id}`, 'Max-Forwards: 70'],
      ...[`From: <sip:+${12_025_550_100 + id}@carrier.example>;tag=${id}`, to, `Call-ID: asked-${id}`],
      ...[`CSeq: 1 ${method}`, `Contact: <sip:${own}>`, ...(body ? ['Content-Type: application/sdp'] : [])],
    ];
    sip.send(`${lines.join('\r\n')}\r\nContent-Length: ${body.length}\r\n\r\n${body}`, Number(port), host);
  };
  sip.on('message', (bytes) => {
    if (!/^SIP\/2.0 200/.test(bytes)) return;
    receiving ??= new SrtpContext(readOffer(String(bytes).split('\r\n\r\n')[1]).terms.crypto.theirs);
    send('ACK', /^To: .*/m.exec(bytes)[0]);
  });
  const place = `IN IP4 ${CARRIER_HOST}`;
  const offer = [
    'v=0',
    `o=- 1 1 ${place}`,
    's=-',
    `c=${place}`,
    't=0 0',
    `m=audio ${rtp.address().port} RTP/SAVP 0`,
    `a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${master.toString('base64')}`,
    '',
  ];
  send('INVITE', `To: <${uri}>`, offer.join('\r\n'));
  return { packets, close: () => [sip, rtp].map((socket) => socket.close()) };
}

/** By how much each packet came after its time, which its timestamp and the stream's most punctual packet give. */
function latenessOf(packets, from, until) {
  const offset = ({ at, timestamp }) => at - timestamp / 8;
  const punctual = Math.min(...packets.map(offset));
  return packets.filter(({ at }) => at >= from && at < until).map((packet) => offset(packet) - punctual);
}

const start = (world) => {
  world.rig.write('policies/to/asking.example.yaml', 'rules: [{ name: ask, then: challenge }]');
  return stirgate(world, { challenge: { tries: 5, wait: '10s' } });
};

const result = await inWorld((world) =>
  withProduct(world, start, async (product) => {
    const calls = world.prepare({ rate: RATE, seconds: SECONDS });
    const callers = [];
    for (let id = 0; id < CHALLENGES; id++, await sleep(7)) callers.push(await challenged(product, id));
    await sleep(1000);
    const [from, cpuBefore] = [performance.now(), product.cpuMs()];
    const { completed, failed } = await world.place(product, calls);
    const until = performance.now();
    const cpu = (product.cpuMs() - cpuBefore) / (until - from);
    for (const caller of callers) caller.close();
    const lateness = callers.flatMap(({ packets }) => latenessOf(packets, from, until)).sort((a, b) => a - b);
    return { completed, failed, cpu, lateness, due: Math.floor((until - from) / PACKET_TIME) * CHALLENGES };
  }),
);

const { completed, failed, cpu, lateness, due } = result;
const at = (share) => lateness[Math.floor((lateness.length - 1) * share)] ?? Infinity;
printTable([
  [`Ordinary calls at ${RATE} a second`, `${completed} completed, ${failed} failed`],
  [`Packets of ${CHALLENGES} encrypted challenges at once`, `${lateness.length} of about ${due}`],
  ['Lateness, p50 (ms)', at(0.5).toFixed(2)],
  ['Lateness, p99 (ms)', at(0.99).toFixed(2)],
  ['Lateness, worst (ms)', at(1).toFixed(2)],
  ['CPU, share of one core', `${Math.round(100 * cpu)}%`],
]);
if (failed > 0 || lateness.length < 0.99 * due || at(0.99) >= MOST_LATE) process.exitCode = 1;
