// How long each admin action, and each costly request, holds the SIP thread at ten times the usual size.
// Usage: stalls.js [ROUNDS]
import { appendFile, copyFile, rename, rm, writeFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { createIntermediate, createRoot, createSigner } from '../dist/lab/pki/pki.js';
import { CARRIER_HOST, PBX_HOST, until } from '../test/interop/support/rig.js';
import { startStirgate, TOKEN } from '../test/interop/support/stirgate.js';
import { printTable } from './support/measure.js';
import { startPinger } from './support/pinger.js';
import { measured } from './support/products.js';
import { inWorld } from './support/world.js';

const ROUNDS = Number(process.argv[2] ?? 3);
const [RULES, FILES, ENTRIES] = [5000, 500, 1_000_000];
const GOAL = 50;
const IDLE = 10_000;

const lines = (length, line) => Array.from({ length }, (_, index) => `${line(index)}\n`).join('');
const rule = (name, index) =>
  `  - { name: ${name} ${index}, if: { caller: "+1303${5_000_000 + index}" }, then: reject }`;
const manyRules = (name) =>
  `rules:\n${lines(RULES - 1, (index) => rule(name, index))}  - { if: { caller-in: lists/blocked.csv }, then: reject }\n`;

function startLargeSite({ rig, prober }) {
  rig.write('policies/default.yaml', manyRules('rule'));
  for (let file = 1; file < FILES; file++)
    rig.write(`policies/to/${file}.example.yaml`, `rules:\n${rule('own', file)}\n`);
  rig.write(
    'policies/lists/blocked.csv',
    lines(ENTRIES, (index) => `+1415${2_000_000 + index * 7}`),
  );
  const settings = {
    pbx: { targets: `udp://${PBX_HOST}:${prober.port}`, 'probe-every': '0s' },
    trust: { anchors: 'roots.pem' },
    fetch: { ca: 'web-ca.pem', allow: '127.0.0.1' },
    policies: 'policies',
    stop: { drain: '0s' },
  };
  return startStirgate(rig, settings, { cli: process.env.STIRGATE_CLI });
}

function inviteWith(passports) {
  const [{ caller, called }] = passports;
  return [
    `INVITE sip:+${called}@pbx.example SIP/2.0`,
    `Via: SIP/2.0/UDP ${CARRIER_HOST};branch=z9hG4bKpasted`,
    `From: <sip:+${caller}@carrier.example>;tag=1`,
    `To: <sip:+${called}@pbx.example>`,
    'Call-ID: pasted',
    'CSeq: 1 INVITE',
    ...passports.map(({ token, url }) => `Identity: ${token};info=<${url}>;alg=ES256;ppt=shaken`),
    'Content-Length: 0\r\n\r\n',
  ].join('\r\n');
}

async function untrustedChain(world) {
  let issuer = await createRoot();
  for (let length = 1; length < 10; length++) issuer = await createIntermediate(issuer);
  const { chain, privateKey, serial } = await createSigner(issuer, { spc: '1234' });
  return world.signerAt(world.repository.publish(`/${serial}.pem`, chain), privateKey);
}

/** Each prepares an action, and returns the part to time. That throws unless the action took effect. */
async function actionsOn(world, product) {
  const path = (name) => world.rig.path(name);
  async function http(url, body) {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const post = body && { method: 'POST', body: JSON.stringify(body) };
    const response = await fetch(new URL(url, product.http), { headers, ...post });
    const text = await response.text();
    if (!response.ok) throw new Error(`${url}: ${response.status} ${text}`);
    return text;
  }
  const get = (url) => () => () => http(url);
  const logged = (text) => product.program.output.split(text).length;
  const untilLogged = (text, act) => () => async () => {
    // The log is written in batches, and the last action's lines must not count.
    await sleep(500);
    const before = logged(text);
    await act();
    await product.program.until(text, () => logged(text) > before, 60_000);
  };
  const reloading = (act) => untilLogged('"message":"reloaded"', act);
  const explain = (passports, expected) => async () => {
    const answer = await http('/console/api/explain', { request: inviteWith(passports), when: 'now' });
    if (!answer.includes(expected)) throw new Error(`the explanation lacks ${expected}`);
  };

  let call;
  async function placeCalls() {
    const probes = await world.prober.during(product, sleep(1000), 100);
    if (probes.some(({ delay }) => delay === undefined)) throw new Error('a call did not reach the PBX');
    call = await until('a logged call', async () => (await product.calls())[0]);
  }
  await placeCalls();
  const changeList = (edit) => () => async () => {
    const { changed, problems } = JSON.parse(
      await http(`/console/api/calls/${call.id}/lists`, { list: 'block', edit }),
    );
    if (!changed || problems.length > 0) throw new Error(`the list did not change: ${problems}`);
  };
  const replace = async (name, write) => {
    await write(path('draft'));
    await rename(path('draft'), path(name));
  };
  let edits = 0;

  return {
    Nothing: () => () => sleep(2000),
    SIGHUP: reloading(() => product.program.child.kill('SIGHUP')),
    'Block, in the console': changeList('add'),
    'Unblock, in the console': changeList('remove'),
    'An edit to a small rule file': reloading(() => appendFile(path('policies/to/1.example.yaml'), '# edited\n')),
    'An edit to each of the 5,000 rules': reloading(() =>
      replace('policies/default.yaml', (draft) => writeFile(draft, manyRules(`edit ${edits++} of`))),
    ),
    'A new download of the list': reloading(() =>
      replace('policies/lists/blocked.csv', (draft) => copyFile(path('policies/lists/blocked.csv'), draft)),
    ),
    'The data folder deleted': untilLogged('files were deleted', async () => {
      await rename(path('stirgate-data'), path('deleted'));
      await rm(path('deleted'), { recursive: true });
      // It is the last file to come back.
      await until('a new call log', async () => (await product.calls())?.length === 0);
    }),
    'The Rules page': get('/console/api/rules'),
    'The Overview page': () => () =>
      Promise.all(['overview?range=30d', 'health'].map((page) => http(`/console/api/${page}`))),
    '/metrics': get('/metrics'),
    'Explain, through all rules': () => explain([world.passport(world.signers[0], Date.now())], '"verified"'),
    'Explain, with 16 new untrusted chains of ten': async () => {
      const signers = await Promise.all(Array.from({ length: 16 }, () => untrustedChain(world)));
      return explain(
        signers.map((signer) => world.passport(signer, Date.now())),
        'is neither a trusted root',
      );
    },
    'Signed calls through all rules': () => placeCalls,
  };
}

await inWorld(async (world) => {
  const service = await startLargeSite(world);
  const product = measured(service.program, service);
  const actions = await actionsOn(world, product);

  // V8 goes on collecting the garbage of the start for a while.
  await sleep(2 * IDLE);
  const cpuBefore = product.cpuMs();
  await sleep(IDLE);
  console.log(`Idle with ${FILES} rule files: ${((100 * (product.cpuMs() - cpuBefore)) / IDLE).toFixed(1)}% of a core`);

  const pinger = startPinger(product.udp);
  world.rig.onClose(pinger.close);
  const stalls = new Map(Object.keys(actions).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, prepare] of Object.entries(actions)) stalls.get(name).push(await pinger.during(await prepare()));
  }
  const rows = [...stalls].map(([name, each]) => [
    name,
    each.map((stall) => stall.toFixed(0)).join(', '),
    Math.max(...each) > GOAL ? `over ${GOAL} ms` : '',
  ]);
  printTable([['Action', 'Longest stall in each round, ms', ''], ...rows]);
});
