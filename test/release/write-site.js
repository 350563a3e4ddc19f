// Wrote site-24d53db. It runs in a checkout of that commit, and its imports are that commit's: see README.md.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CompactSign } from 'jose';
import { expect, onTestFinished, vi } from 'vitest';
import { signMessage } from '../../src/identity/signing/signer.js';
import { createCrl, createIntermediate, createRoot, createSigner } from '../../src/lab/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { startService } from '../../src/service/service.js';
import { loadSettings } from '../../src/settings/settings.js';
import { startRedis } from '../interop/support/redis.js';
import { test } from '../interop/support/test.js';
import { stirgate } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { aim, memoryLog } from '../support/live-service.js';
import { answeredCall, Peer } from '../support/peer.js';

const SITE = process.env.SITE;
const START = Date.UTC(2026, 0, 15, 12);
const DAY = 86_400_000;

const SETTINGS = `listen: udp://127.0.0.1:11060
trunks:
  carrier: { sources: [127.0.0.1/32], target: "udp://127.0.0.1:11080" }
pbx:
  targets: ["udp://127.0.0.1:11070"]
  probe-every: 0s
country: US
trust:
  anchors: certs
  administrator: administrator
  ca-list: https://127.0.0.1:11443/ca-list
  crls: https://127.0.0.1:11443/crl
fetch: { ca: repository-root.pem, allow: 127.0.0.1, ports: 11443 }
signing:
  - numbers: ["+1202555019*"]
    key: signing/key.pem
    certificate: signing/chain.pem
    x5u: https://127.0.0.1:11443/office.pem
    attest: A
policies: policies
data: data
http: { listen: "127.0.0.1:0" }
call-log: { max-age: 90d, max-size: 2GB }
`;

const RULES = `redress: { url: "https://example.com/blocked-calls" }
on: { bad-credential: reject }
rules:
  - { name: allowed callers, if: { caller-in: lists/allowed.csv }, then: allow }
  - { name: blocked callers, if: { caller-in: lists/blocked.csv }, then: reject }
  - { name: complaints, if: { caller-in: lists/complaints.csv }, then: { action: divert, to: "7000" } }
  - { name: replays, if: { replayed: true }, then: { action: label, text: "Copy?" } }
  - { name: we called, if: { we-called: 30d }, then: { action: label, text: Known } }
  - { name: bursts, if: { rate: { per: caller, over: 2, within: 1h } }, then: { action: reject, code: 486 } }
tests:
  - { name: a third call is busy, call: { caller: +12025550150, rate: 3 }, expect: { action: reject, code: 486 } }
`;

function write(files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(SITE, name)), { recursive: true });
    writeFileSync(join(SITE, name), content);
  }
}

/** An administrator with its CA list and CRL, a listed CA with two carriers, and a private root for the office. */
async function publishPki() {
  const repository = await startRepository({ port: 11443 });
  onTestFinished(() => repository.close());
  const [administrator, listed, own] = [await createRoot(), await createRoot(), await createRoot()];
  const listSigner = await createSigner(administrator, { keyUsage: ['digitalSignature', 'cRLSign'] });
  const issuer = await createIntermediate(listed);
  const signers = {
    good: await createSigner(issuer, { spc: '1234' }),
    revoked: await createSigner(issuer, { spc: '6666' }),
    office: await createSigner(own, { spc: '777A' }),
  };
  for (const [name, { chain }] of Object.entries(signers)) repository.publish(`/${name}.pem`, chain);

  const x5u = repository.publish('/list-signer.pem', listSigner.certificate);
  const list = { version: '1.0', sequence: 7, exp: (START + DAY) / 1000, trustList: [listed.certificate] };
  const caList = await new CompactSign(Buffer.from(JSON.stringify(list)))
    .setProtectedHeader({ alg: 'ES256', typ: 'JWT', x5u })
    .sign(listSigner.privateKey);
  repository.publish('/ca-list', JSON.stringify({ status: 'success', caList }));
  const crl = { revoked: [signers.revoked], indirect: true, signerUrl: x5u };
  repository.publish('/crl', createCrl(listSigner, { ...crl, thisUpdate: START - 1000, nextUpdate: START + DAY }).der);

  write({
    'administrator/root.pem': administrator.certificate,
    'certs/office-root.pem': own.certificate,
    'repository-root.pem': repository.ca,
    'signing/key.pem': signers.office.key,
    'signing/chain.pem': signers.office.chain,
    'outside/good.key': signers.good.key,
    'outside/revoked.key': signers.revoked.key,
  });
  return { repository, signers };
}

async function dumpRedis({ command }) {
  const ask = async (...words) => JSON.parse(await command('--json', ...words));
  const keys = (await ask('KEYS', '*')).filter((key) => !key.endsWith(':probe')).sort();
  const dump = [];
  for (const key of keys) {
    const type = await ask('TYPE', key);
    const value = await (type === 'zset' ? ask('ZRANGE', key, 0, -1, 'WITHSCORES') : ask('GET', key));
    dump.push({ key, type, value, lifetime: await ask('PTTL', key) });
  }
  return dump;
}

test('write the site', async ({ rig }) => {
  mkdirSync(SITE);
  expect((await stirgate(['init'], { cwd: SITE })).code).toBe(0);
  const { repository, signers } = await publishPki();
  write({
    'stirgate.yaml': SETTINGS,
    'policies/default.yaml': RULES,
    'policies/to/trial.example.yaml': 'mode: monitor\nrules: [{ name: on trial, then: reject }]\n',
    'policies/from/partner.example.yaml': 'trunks: [carrier]\nrules: [{ name: partner, then: allow }]\n',
    'policies/lists/complaints.csv': '\ufeffName;Phone\r\nCafé;(202) 555-0130\r\nPremium;+1900*\r\n',
  });
  appendFileSync(join(SITE, 'policies/lists/blocked.csv'), '202-555-0120 # typed by hand\n');

  const redis = await startRedis(rig);
  const carrier = await Peer.open('udp', { port: 11080 });
  const pbx = await Peer.open('udp', { port: 11070 });
  const clock = new FakeClock(START);
  const log = memoryLog();
  // The fake clock would outrun any real deadline for Redis.
  const settings = { ...loadSettings(join(SITE, 'stirgate.yaml')), redis: redis.url, 'redis-timeout': DAY };
  const service = await startService(settings, { log, clock });
  aim([carrier, pbx], service.listeners);

  const token = readFileSync(join(SITE, 'data/token'), 'utf8').trim();
  async function api(path, body) {
    const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
    const response = await fetch(new URL(path, service.httpUrl), {
      headers,
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
    });
    expect(response.status, path).toBe(200);
    return response.json();
  }
  async function signed(invite, signer, options) {
    const credentials = { key: signers[signer].privateKey, url: repository.url(`/${signer}.pem`) };
    await signMessage(invite, { ...credentials, at: clock.now(), attest: 'A', ...options });
    return invite;
  }
  async function talk(from, to, invite, seconds = 1) {
    const { a } = await answeredCall(from, to, invite);
    await clock.advance(seconds * 1000);
    const bye = a.send('BYE');
    to.reply(await to.next('BYE'), 200);
    await from.final(bye);
  }
  async function refused(invite) {
    carrier.ackFailure(invite, await carrier.final(carrier.send(invite)));
    await clock.advance(1000);
  }
  const from = (last, options) => carrier.invite({ caller: `+120255501${last}`, ...options });

  const named = carrier.invite({ headers: { From: '"Alice" <sip:+12025550100@carrier.example>;tag=alice' } });
  await talk(carrier, pbx, await signed(named, 'good', { name: 'Alice Ltd', callReason: 'Your order' }), 42);
  await refused(await signed(from('01'), 'revoked'));
  await refused(from('20'));
  await talk(carrier, pbx, from('30'));
  await talk(carrier, pbx, from('40', { uri: 'sip:+12025550199@trial.example' }));
  await talk(carrier, pbx, from('50'));
  await talk(carrier, pbx, from('50'));
  await talk(carrier, pbx, from('21'));
  await talk(carrier, pbx, from('22'));
  await talk(pbx, carrier, pbx.invite({ caller: '+12025550199', called: '+12025550160' }));
  await talk(pbx, carrier, pbx.invite({ caller: '+12025550198', called: '911' }));

  const identity = (await signed(from('02'), 'good', { attest: 'B' })).get('identity');
  const parties = { from: { tn: '12025550102' }, to: { tn: ['12025550199'] } };
  await api('/stir/v1/verification', { verificationRequest: { ...parties, time: clock.now() / 1000, identity } });
  await clock.advance(1000);
  const standing = await answeredCall(carrier, pbx, await signed(from('03'), 'good'));
  await clock.advance(1000);

  const logged = async () => (await api('/api/calls')).calls;
  await vi.waitUntil(async () => (await logged()).length === 11, { timeout: 20_000 });
  const calls = await logged();
  const lists = (last) => `/console/api/calls/${calls.find(({ caller }) => caller.endsWith(last)).id}`;
  await api(`${lists('0121')}/lists`, { list: 'block', edit: 'add' });
  await api(`${lists('0100')}/lists`, { list: 'allow', edit: 'add' });
  const { undo } = await api(`${lists('0122')}/lists`, { list: 'block', edit: 'add' });
  await api(`${lists('0122')}/undo`, { change: undo });

  const json = (value) => `${JSON.stringify(value, null, 2)}\n`;
  const records = await Promise.all(calls.map(({ id }) => api(`/api/calls/${id}`)));
  await service.stop();
  const wires = { invite: standing.invite.toWire(), answer: standing.answer.wire, received: standing.received.wire };
  write({
    'outside/calls.json': `[\n${records.map((record) => JSON.stringify(record)).join(',\n')}\n]\n`,
    'outside/standing-call.json': json(wires),
    'outside/redis.json': json(await dumpRedis(redis)),
  });
  const warnings = log.lines.filter(({ level }) => level !== 'info').map(({ message }) => message);
  expect(warnings).toEqual([expect.stringContaining('made an access token'), 'outbound emergency call']);
});
