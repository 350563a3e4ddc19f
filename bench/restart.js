// For how long a restart refuses calls, with many calls standing and no phone ringing.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { CARRIER_HOST, freePort, PBX_HOST, Rig, until } from '../test/interop/support/rig.js';
import { startStirgate } from '../test/interop/support/stirgate.js';
import { printTable } from './support/measure.js';

const [STANDING, LONGEST_GAP] = [5000, 2000];
const port = await freePort();
const [carrier, pbx] = [CARRIER_HOST, PBX_HOST].map((host) => createSocket('udp4').bind(0, host));
await Promise.all([carrier, pbx].map((socket) => once(socket, 'listening')));
const [carrierAt, pbxAt] = [carrier, pbx].map((socket) => `${socket.address().address}:${socket.address().port}`);

function send(method, id, to = 'To: <sip:+12025550199@pbx.example>') {
  const lines = [
    ...[`${method} sip:+12025550199@pbx.example SIP/2.0`, `Via: SIP/2.0/UDP ${carrierAt};branch=z9hG4bK${method}${id}`],
    ...[`From: <sip:+${13_035_550_000 + id}@carrier.example>;tag=${id}`, to, `Call-ID: ${id}`, `CSeq: 1 ${method}`],
  ];
  carrier.send(`${lines.join('\r\n')}\r\nContact: <sip:${carrierAt}>\r\nContent-Length: 0\r\n\r\n`, port, CARRIER_HOST);
}

const answeredAt = new Map();
pbx.on('message', (bytes, source) => {
  if (!/^INVITE/.test(bytes)) return;
  const copied = String(bytes)
    .match(/^(Via|From|To|Call-ID|CSeq): .*/gm)
    .join('\r\n')
    .replace(/^To: .*/m, '$&;tag=pbx');
  pbx.send(
    `SIP/2.0 200 OK\r\n${copied}\r\nContact: <sip:${pbxAt}>\r\nContent-Length: 0\r\n\r\n`,
    source.port,
    source.address,
  );
});
carrier.on('message', (bytes) => {
  if (!/^SIP\/2.0 200/.test(bytes)) return;
  const id = Number(/^Call-ID: (.*)/m.exec(bytes)[1]);
  answeredAt.set(id, performance.now());
  send('ACK', id, /^To: .*/m.exec(bytes)[0]);
});

const rig = new Rig();
try {
  const settings = { listen: `udp://${CARRIER_HOST}:${port}`, pbx: { targets: `udp://${pbxAt}`, 'probe-every': '0s' } };
  const start = () => startStirgate(rig, settings, { node: process.env.STIRGATE_NODE });
  const first = await start();
  let id = 0;
  for (; id < STANDING; id += 5, await sleep(10)) for (let next = id; next < id + 5; next++) send('INVITE', next);
  await until('the calls to stand', () => answeredAt.size === STANDING);
  await sleep(500);

  const stopped = performance.now();
  await first.program.stop();
  const calling = setInterval(() => send('INVITE', id++), 20).unref();
  const second = await start();
  await until('a call after the restart', () => answeredAt.size > STANDING);
  clearInterval(calling);
  const gap = [...answeredAt.values()][STANDING] - stopped;
  const [, kept] = await second.program.printed(/took over established calls.*"calls":(\d+)/);
  printTable([
    ['Calls that stood, and were taken over', `${STANDING}, ${kept}`],
    ['From SIGTERM to the next answered call (ms)', gap.toFixed(0)],
  ]);
  if (gap >= LONGEST_GAP || Number(kept) !== STANDING) process.exitCode = 1;
} finally {
  for (const socket of [carrier, pbx]) socket.close();
  await rig.close();
}
