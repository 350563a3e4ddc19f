// `verify` on what tcpdump and sngrep write. Capturing needs root or CAP_NET_RAW.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect } from 'vitest';
import { createLabPki } from '../../dist/lab/pki/pki.js';
import { identity, invite, SDP } from '../identity/support.js';
import { stirgate } from '../support/cli.js';
import { freePort } from './support/rig.js';
import { test } from './support/test.js';

const URL = 'https://certs.example.com/sp.pem';
const HOST = '127.0.0.1';
const { root, signer } = await createLabPki();

function call(callId, age = 0) {
  const line = identity('shaken', { iat: Math.floor(Date.now() / 1000) - age }, { url: URL, key: signer.privateKey });
  return invite([line], { callId, body: SDP }).toWire();
}

async function sendDatagrams(port, wires) {
  const socket = createSocket('udp4').bind(port, HOST);
  for (const wire of wires) {
    socket.send(wire, port, HOST);
    await once(socket, 'message');
  }
  socket.close();
}

/** Each piece is received before the next is sent, so each is a segment of its own. */
async function sendSegments(port, pieces) {
  const server = createServer().listen(port, HOST);
  await once(server, 'listening');
  const client = connect({ port, host: HOST, noDelay: true });
  const [accepted] = await once(server, 'connection');
  for (const piece of pieces) {
    client.write(piece);
    await once(accepted, 'data');
  }
  client.end();
  server.close();
}

async function verdicts(rig) {
  const trust = [
    '--anchors',
    rig.write('root.pem', root.certificate),
    '--cert',
    `${URL}=${rig.write('sp.pem', signer.chain)}`,
  ];
  const { stdout } = await stirgate(['verify', 'calls.pcap', ...trust, '--offline', '--json'], { cwd: rig.folder });
  const reports = stdout.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
  return reports.map(({ callId, transport, status }) => `${callId} ${transport} ${status}`);
}

const EXPECTED = ['fresh udp verified', 'old udp stale', 'split tcp verified', 'last tcp verified'];

async function placeCalls(port) {
  const [fresh, split] = [call('fresh'), call('split')];
  await sendDatagrams(port, [fresh, fresh, call('old', 600)]);
  await sendSegments(port, [split.slice(0, 300), split.slice(300), call('last')]);
}

async function record(rig, port, linkOptions) {
  const options = ['-U', '--immediate-mode', '-s', 4096, '-Z', 'root', '-w', 'calls.pcap'];
  const tcpdump = rig.start('tcpdump', 'tcpdump', [...linkOptions, ...options, `host ${HOST} and port ${port}`]);
  await tcpdump.printed(/listening on/);
  await placeCalls(port);
  await tcpdump.until('the last call', () => rig.read('calls.pcap').includes('Call-ID: last'));
  await tcpdump.stop();
}

test.for([
  ['Ethernet', ['-i', 'lo']],
  ['Ethernet, in nanoseconds', ['-i', 'lo', '--time-stamp-precision=nano']],
  ['Linux cooked', ['-i', 'any', '-y', 'LINUX_SLL']],
  ['Linux cooked v2', ['-i', 'any', '-y', 'LINUX_SLL2']],
])('tcpdump: %s', async ([, linkOptions], { rig }) => {
  await record(rig, await freePort(), linkOptions);
  expect(await verdicts(rig)).toEqual(EXPECTED);
});

test('sngrep', async ({ rig }) => {
  const port = await freePort();
  const sngrep = rig.start('sngrep', 'sngrep', ['-F', '-N', '-q', '-d', 'lo', '-O', 'calls.pcap', 'port', port]);
  const written = (text) => rig.read('calls.pcap').includes(text);
  // It does not say when it has begun to listen.
  await sngrep.until('a probe', async () => {
    await sendDatagrams(port, [invite([], { method: 'OPTIONS', callId: 'probe' }).toWire()]);
    return written('Call-ID: probe');
  });
  await placeCalls(port);
  await sngrep.until('the last call', () => written('Call-ID: last'));
  await sngrep.stop();
  expect(await verdicts(rig)).toEqual(EXPECTED);
});
