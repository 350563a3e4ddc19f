import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { signMessage } from '../../src/identity/signing/signer.js';
import { createLabPki } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { stirgate } from '../support/cli.js';
import { answeredCall } from '../support/peer.js';
import { EVERYWHERE, site } from './support.js';

const RULES = { 'policies/default.yaml': 'rules: [{ if: { we-called: 1d }, then: { action: label, text: Known } }]' };
const wipe = (path) => rmSync(path, { recursive: true, maxRetries: 5 });
const remove = (name) => (path) => wipe(`${path}/${name}`);

test.each([
  ['deleted', wipe],
  ['moved away', (path) => renameSync(path, `${path}.old`)],
  ...['lock', 'snapshot', 'trust', 'dialogs.jsonl', 'outbound.jsonl', 'calls.db'].map((name) => [
    `without ${name}`,
    remove(name),
  ]),
])('data that is %s while it runs comes back, and serves the next start', async (_, spoil) => {
  const [{ root, signer }, repository] = await Promise.all([createLabPki(), startRepository()]);
  onTestFinished(() => repository.close());
  const place = await site(
    { ...RULES, 'root.pem': root.certificate, 'web.pem': repository.ca },
    { trust: { anchors: 'root.pem' }, fetch: { ca: 'web.pem', allow: '127.0.0.1' } },
  );
  const { carrier, pbx, path, read } = place;
  const run = await place.start();
  const invite = carrier.invite();
  const url = repository.publish('signer.pem', signer.chain);
  await signMessage(invite, { key: signer.privateKey, url, at: run.clock.now(), attest: 'A' });
  await place.rings(invite);
  await answeredCall(pbx, carrier, pbx.invite({ caller: '+12025550199', called: '+12025550160' }));
  const token = read('data/token');
  const whole = () => {
    expect(readdirSync(path('data'))).toEqual(expect.arrayContaining(['calls.db', 'lock']));
    expect([read('data/token'), readdirSync(path('data/trust/chains')).length]).toEqual([token, 1]);
    expect(read('data/dialogs.jsonl')).toContain(invite.callId);
    expect(read('data/outbound.jsonl')).toMatch(/stirgate-outbound.*\+12025550160/s);
    expect(read('data/snapshot/rules/index.json') + read('data/snapshot/roots/index.json')).toContain('default.yaml');
    expect(run.alarms()).toEqual([]);
  };
  await run.eventually(whole);
  spoil(path('data'));
  await run.eventually(whole);
  await place.rings(carrier.invite({ caller: '+12025550177' }));
  await run.eventually(async () => expect(await (await run.get('/api/calls')).text()).toContain('+12025550177'));
  expect((await stirgate(['serve'], { cwd: place.folder })).stderr).toContain('another stirgate is running');

  place.write('policies/default.yaml', '[');
  expect((await place.start()).service.status().activeCalls).toBe(3);
  expect((await place.rings(carrier.invite({ caller: '+12025550160' }))).from.name).toContain('Known');
});

test('a call log that has lost its -wal file goes on recording', async () => {
  const place = await site({});
  const run = await place.start();
  rmSync(place.path('data/calls.db-wal'));
  await place.rings();
  await run.eventually(() => expect(existsSync(place.path('data/calls.db-wal'))).toBe(true));
  await run.eventually(async () => expect((await (await run.get('/api/calls')).json()).calls).toHaveLength(1));
});

test('deleting the token alone replaces it, and the old one holds until the restart', async () => {
  const place = await site({});
  const run = await place.start();
  const old = place.read('data/token').trim();
  rmSync(place.path('data/token'));
  await run.eventually(() => expect(place.read('data/token').trim()).not.toBe(old));
  const statuses = ({ get }) =>
    Promise.all([old, place.read('data/token').trim()].map(async (token) => (await get('/api/calls', token)).status));
  expect(await statuses(run)).toEqual([200, 200]);
  expect(await statuses(await place.start())).toEqual([401, 200]);
});

test('a lock file that holds rubbish is taken all the same', async () => {
  const place = await site({ 'data/lock': 'left by somebody else'.repeat(100) });
  expect((await place.start()).alarms()).toEqual([]);
  expect((await stirgate(['serve'], { cwd: place.folder })).code).toBe(2);
});

test('a data folder that cannot be written costs no call, and is used once it can be', async () => {
  const place = await site({ ...RULES, data: 'a file, not a folder' });
  const run = await place.start();
  await place.rings();
  await answeredCall(place.pbx, place.carrier, place.pbx.invite());
  const stores = ['call-log', 'dialogs', 'learned', 'lock', 'outbound', 'snapshot', 'token'];
  await run.eventually(() => expect(run.alarms().sort()).toEqual(stores));
  for (const part of stores) expect(await run.shown(part, place.path('data')), part).toEqual(EVERYWHERE);
  rmSync(place.path('data'));
  await run.eventually(() => expect(run.alarms()).toEqual([]));
  expect(place.read('data/token').trim()).toBe(run.log.lines.find(({ token }) => token).token);
});

test('a dialogs.jsonl that begins to fail is logged, counted and shown', async () => {
  const place = await site({});
  const run = await place.start();
  await run.eventually(() => rmSync(place.path('data/dialogs.jsonl')) ?? mkdirSync(place.path('data/dialogs.jsonl')));
  await run.eventually(async () => expect(await run.shown('dialogs', 'this is a folder')).toEqual(EVERYWHERE));
  expect(await (await run.get('/metrics')).text()).toMatch(/^stirgate_store_failures_total\{store="dialogs"\} [1-9]/m);
});
