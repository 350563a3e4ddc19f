// Only the settings, a port or a lock may stop a start.

import { spawn } from 'node:child_process';
import { createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { connect, createServer } from 'node:tls';
import { compactVerify } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { signMessage } from '../../src/identity/signing/signer.js';
import { createCrl, createLabPki, createRoot, createSigner, createTlsCertificate } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { TlsFiles } from '../../src/service/wiring/tls-files.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { secureContext } from '../../src/sip/sockets/tls-options.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { contextOf } from '../support/context.js';
import { answeredCall } from '../support/peer.js';
import { EVERYWHERE, site } from './support.js';

const pki = await createLabPki();
const BLOCK = 'rules: [{ name: pests, if: { caller-in: lists/blocked.csv }, then: reject }]\n';
const RULES = { 'policies/default.yaml': BLOCK, 'policies/lists/blocked.csv': '+12025550100\n' };
const TYPO = '+12025550100\n+1202555O101\n';
const CUT = '-----BEGIN CERTIFICATE-----\nAAAA';

describe('rules and lists', () => {
  test.each([
    ['a typo in a list', ({ write }) => write('policies/lists/blocked.csv', TYPO), 'blocked.csv:2'],
    ['a broken rule file', ({ write }) => write('policies/default.yaml', 'rules: ['), 'default.yaml:1'],
    ['a list that is gone', ({ path }) => rmSync(path('policies/lists'), { recursive: true }), 'blocked.csv'],
    ['a folder that is gone', ({ path }) => rmSync(path('policies'), { recursive: true }), 'policies: no such'],
  ])('after %s, every start is on the last good copy, until it is mended', async (_, spoil, cause) => {
    const place = await site(RULES, { policies: 'policies' });
    const first = await place.start();
    spoil(place);
    await first.service.reload();
    expect(await first.shown('rules', cause)).toEqual(EVERYWHERE);
    await place.start();
    const run = await place.start();
    expect(await place.refusal()).toBe(603);
    expect(await run.shown('rules', cause)).toEqual(EVERYWHERE);
    expect((await stirgate(['check'], { cwd: place.folder })).code).toBe(2);

    place.write('policies/default.yaml', BLOCK);
    place.write('policies/lists/blocked.csv', '+12025550101\n');
    await run.eventually(() => expect(run.alarms()).toEqual([]));
    expect(await run.shown('rules', cause)).toEqual(['log']);
    expect((await place.rings()).method).toBe('INVITE');
  });

  test('the copy follows each good edit, and keeps no old files', async () => {
    const place = await site(RULES);
    const first = await place.start();
    place.write('policies/lists/blocked.csv', '+12025550102\n');
    await first.service.reload();
    expect(readdirSync(place.path('data/snapshot/rules'))).toHaveLength(3);
    place.write('policies/lists/blocked.csv', TYPO);
    await place.start();
    expect(await place.refusal(place.carrier.invite({ caller: '+12025550102' }))).toBe(603);
    expect((await place.rings()).method).toBe('INVITE');
  });

  test('with no copy, each mended file is taken up while another is still bad', async () => {
    const place = await site({ ...RULES, 'policies/lists/blocked.csv': TYPO, 'policies/to/x.example.yaml': '[' });
    const run = await place.start();
    expect((await place.rings()).method).toBe('INVITE');
    place.write('policies/lists/blocked.csv', '+12025550100\n');
    await run.service.reload();
    expect([await place.refusal(), await run.shown('rules', 'x.example.yaml')]).toEqual([603, EVERYWHERE]);
    place.write('policies/lists/blocked.csv', TYPO);
    await run.service.reload();
    expect(await place.refusal()).toBe(603);
  });

  test.each([
    [
      'is cut short',
      ({ path, write }) => {
        for (const name of readdirSync(path('data/snapshot/rules')))
          if (name !== 'index.json') write(`data/snapshot/rules/${name}`, '');
      },
    ],
    ['has a damaged index', ({ write }) => write('data/snapshot/rules/index.json', '{"form')],
  ])('a copy that %s is not used, and is made anew', async (_, spoil) => {
    const place = await site(RULES);
    await place.start();
    spoil(place);
    place.write('policies/lists/blocked.csv', TYPO);
    const run = await place.start();
    expect(run.service.alarms()).toMatchObject([{ effect: expect.stringContaining('left out') }]);
    place.write('policies/lists/blocked.csv', '+12025550100\n');
    await run.service.reload();
    place.write('policies/lists/blocked.csv', TYPO);
    await place.start();
    expect(await place.refusal()).toBe(603);
  });

  test.each(['policies/default.yaml', 'policies/lists/blocked.csv'])(
    'an emptied %s applies, with an alarm',
    async (file) => {
      const place = await site({ ...RULES, 'policies/lists/blocked.csv': '+12025550100\n+12025550101\n' });
      const run = await place.start();
      place.write(file, '\n');
      await run.service.reload();
      await run.service.reload();
      expect((await place.rings()).method).toBe('INVITE');
      expect(await run.shown('emptied', file)).toEqual(EVERYWHERE);
      place.write(file, '# none\n');
      await run.service.reload();
      expect(run.alarms()).toEqual([]);
    },
  );

  test('the log repeats an alarm each hour', async () => {
    const { clock, log } = await (await site({ 'policies/default.yaml': '[' })).start();
    await clock.advance(3_600_000);
    expect(log.lines.filter(({ alarm }) => alarm === 'rules')).toHaveLength(2);
  });
});

describe('with no copy, nothing is rejected that the missing part might have allowed', () => {
  const rules = (...lines) => `rules:\n${lines.map((line) => `  - ${line}\n`).join('')}`;
  const ALL = '{ then: reject }';
  const allowing = (more = '') => `{ if: { caller-in: bad.csv${more} }, then: allow }`;

  test.each([
    ['an allow list before a reject', { 'default.yaml': rules(allowing(), ALL) }],
    ['an allow list before a divert', { 'default.yaml': rules(allowing(), '{ then: { action: divert, to: "7" } }') }],
    ['an allow list before "on"', { 'default.yaml': `on: { no-identity: reject }\n${rules(allowing())}` }],
    ['an allow list in an earlier file', { 'to/pbx.example.yaml': rules(allowing()), 'default.yaml': rules(ALL) }],
    [
      'a list that would label',
      { 'default.yaml': rules('{ if: { called-in: gone.csv }, then: { action: label, text: x } }', ALL) },
    ],
    ['a list under "not"', { 'default.yaml': rules('{ if: { not: { caller-in: bad.csv } }, then: reject }') }],
    ['the file for the called domain', { 'to/pbx.example.yaml': '[', 'default.yaml': rules(ALL) }],
    ["the file for the caller's domain", { 'from/carrier.example.yaml': '[', 'default.yaml': rules(ALL) }],
    ['the default file, which may only monitor', { 'to/pbx.example.yaml': rules(ALL), 'default.yaml': '[' }],
    ['a file that is named after no domain', { 'to/my office.yaml': '', 'default.yaml': rules(ALL) }],
    ['one of two files for a domain', { 'default.yaml': rules(ALL), 'default.yml': 'mode: monitor' }],
  ])('%s', async (_, files) => {
    const place = await withPolicies(files);
    expect((await place.rings()).uri).toMatch(/^sip:\+12025550199@/);
    expect(place.run.alarms()).toEqual(['rules']);
  });

  test.each([
    ['comes before the allow list', { 'default.yaml': rules(ALL, allowing()) }],
    ['follows an allow whose other condition fails', { 'default.yaml': rules(allowing(', trunk: other'), ALL) }],
    ['follows a block list', { 'default.yaml': rules('{ if: { caller-in: bad.csv }, then: reject }', ALL) }],
    ['also names a good list', { 'default.yaml': rules('{ if: { caller-in: [bad.csv, good.csv] }, then: reject }') }],
    ['is for another domain than the bad file', { 'to/other.example.yaml': '[', 'default.yaml': rules(ALL) }],
  ])('but a reject stands that %s', async (_, files) => {
    const place = await withPolicies(files);
    expect([await place.refusal(), place.run.alarms()]).toEqual([603, ['rules']]);
  });

  test('the call log says why the call rang', async () => {
    const { rings, run } = await withPolicies({ 'default.yaml': rules(allowing(), ALL) });
    await rings();
    const { id } = run.log.lines.find(({ message }) => message === 'call');
    await run.eventually(async () => {
      const record = await (await run.get(`/api/calls/${id}`)).json();
      expect(record.call).toMatchObject({ action: 'annotate', wouldBe: 'reject', spared: 'missing-file' });
    });
  });

  async function withPolicies(files) {
    const all = Object.entries({ 'bad.csv': TYPO, 'good.csv': '+12025550100', ...files });
    const place = await site(Object.fromEntries(all.map(([name, text]) => [`policies/${name}`, text])));
    return { ...place, run: await place.start() };
  }
});

describe('roots', () => {
  const STRICT = 'rules: [{ if: { not: { status: verified } }, then: reject }]';

  async function trusting(files, trust) {
    const repository = await startRepository();
    onTestFinished(() => repository.close());
    const place = await site(
      { 'certs/root.pem': pki.root.certificate, 'web.pem': repository.ca, 'policies/default.yaml': STRICT, ...files },
      { trust: { anchors: 'certs', ...trust }, fetch: { ca: 'web.pem', allow: '127.0.0.1' } },
    );
    async function signed({ clock }, signer = pki.signer) {
      const invite = place.carrier.invite();
      const url = repository.publish(crypto.randomUUID(), signer.chain);
      await signMessage(invite, { key: signer.privateKey, url, at: clock.now(), attest: 'A' });
      return invite;
    }
    const verdict = async (run) => (await place.rings(await signed(run))).get('x-stirgate-verdict');
    return { ...place, signed, verdict };
  }

  test.each([
    ['certs/root.pem', CUT],
    ['web.pem', ''],
    ['crls/list.crl', 'not a CRL'],
  ])('a spoilt %s is replaced by its copy, which verifies and revokes', async (file, content) => {
    const revoked = await createSigner(pki.intermediate);
    const place = await trusting(
      { 'crls/list.crl': createCrl(pki.intermediate, { revoked: [revoked] }).der },
      { crls: 'crls' },
    );
    await place.start();
    place.write(file, content);
    const run = await place.start();
    expect(await place.verdict(run)).toMatch(/^verified/);
    expect(await place.refusal(await place.signed(run, revoked))).toBe(603);
    expect(await run.shown('rules', file)).toEqual(EVERYWHERE);
  });

  test.each([
    ['the only root', 'certs/root.pem', false, 'bad-info;reason=no-roots'],
    ['one of two roots', 'certs/root.pem', true, 'bad-info;reason=no-roots'],
    ['fetch.ca', 'web.pem', false, 'bad-info'],
  ])('without %s and a copy, a signed call rings unmarked until it is mended', async (_, file, more, verdict) => {
    const place = await trusting(more && { 'certs/other.pem': (await createRoot()).certificate });
    const good = place.read(file);
    place.write(file, CUT);
    const run = await place.start();
    const received = await place.rings(await place.signed(run));
    expect(received.get('x-stirgate-verdict')).toContain(verdict);
    expect(received.get('from')).toContain('No-TN-Validation');
    // No root could have helped an unsigned call.
    expect(await place.refusal()).toBe(603);
    place.write(file, good);
    await run.eventually(() => expect(run.alarms()).toEqual([]));
    expect(await place.verdict(run)).toMatch(/^verified/);
  });

  test('a good root serves beside a damaged one', async () => {
    const place = await trusting({ 'certs/cut.pem': CUT });
    expect(await place.verdict(await place.start())).toMatch(/^verified/);
  });

  test('a copy that was made under other settings is not trusted', async () => {
    const place = await trusting();
    await place.start();
    place.write('stirgate.yaml', place.read('stirgate.yaml').replace('anchors: certs', 'anchors: others'));
    expect(await place.verdict(await place.start())).toContain('no-roots');
  });

  test('a private key beside a root is not copied', async () => {
    const place = await trusting({ 'certs/root.pem': pki.root.certificate + pki.signer.key });
    await place.start();
    const folder = place.path('data/snapshot/roots');
    const saved = readdirSync(folder)
      .map((name) => readFileSync(join(folder, name), 'utf8'))
      .join();
    expect(saved).toContain(Buffer.from(pki.root.der).toString('base64'));
    expect(saved).not.toContain(pki.signer.key.split('\n')[2]);
  });
});

describe('the signing key', () => {
  const set = {
    numbers: '+12025550199',
    key: 'key.pem',
    certificate: 'chain.pem',
    x5u: 'https://a.example/c',
    attest: 'B',
  };
  const pair = ({ key, chain }) => ({ 'key.pem': key, 'chain.pem': chain });
  async function identityOf({ pbx, carrier }) {
    const invite = pbx.invite({ caller: '+12025550199', called: '+12025550161' });
    return (await answeredCall(pbx, carrier, invite)).received.get('identity');
  }
  const isBy = async (place, { privateKey }) =>
    compactVerify((await identityOf(place)).split(';')[0], createPublicKey(privateKey)).then(Boolean, () => false);

  test('is taken up when it is renewed, but not before its certificate', async () => {
    const place = await site(pair(pki.signer), { signing: [set] });
    const run = await place.start();
    const next = await createSigner(pki.intermediate, { spc: '1234' });
    place.write('key.pem', next.key);
    await run.service.reload();
    expect([await isBy(place, pki.signer), await run.shown('signing', 'no certificate for this key')]).toEqual([
      true,
      EVERYWHERE,
    ]);
    place.write('chain.pem', next.chain);
    await run.eventually(() => expect(run.alarms()).toEqual([]));
    expect(await isBy(place, next)).toBe(true);
  });

  test('that is missing leaves its calls unsigned, even where a wider set would attest to more', async () => {
    const wider = { ...set, numbers: '+1202555*', attest: 'A' };
    const place = await site(pair(pki.signer), { signing: [{ ...set, key: 'late.pem' }, wider] });
    const run = await place.start();
    expect([await identityOf(place), await run.shown('signing', 'late.pem')]).toEqual([undefined, EVERYWHERE]);
    place.write('late.pem', pki.signer.key);
    await run.service.reload();
    expect([await isBy(place, pki.signer), run.alarms()]).toEqual([true, []]);
  });

  test('with a fault in the settings stops the start', async () => {
    const place = await site({}, { signing: [{ ...set, x5u: 'nowhere' }] });
    await expect(place.start()).rejects.toThrow('signing.x5u');
  });
});

describe('TLS files', async () => {
  const root = await createRoot();
  const { chain, key } = await createTlsCertificate(root, { hosts: ['127.0.0.1'] });
  async function shakesHands(port, options = { ca: root.certificate }) {
    const socket = connect({ host: '127.0.0.1', port: Number(port), ...options });
    return once(socket, 'secureConnect')
      .then(
        () => true,
        () => false,
      )
      .finally(() => socket.destroy());
  }
  const tls = { cert: 'cert.pem', key: 'key.pem' };

  test.each([
    ['sip-tls', { tls, listen: ['udp://127.0.0.1:0', 'tls://127.0.0.1:0'] }, ({ listeners }) => listeners[1].port],
    ['http-tls', { http: { listen: '127.0.0.1:0', tls } }, ({ httpUrl }) => /^https:.*:(\d+)/.exec(httpUrl)[1]],
  ])(
    'without the certificate for %s, calls over UDP ring, and it is taken up when it comes',
    async (part, settings, portOf) => {
      const place = await site({ 'key.pem': key, 'late.pem': chain }, settings);
      const run = await place.start();
      expect((await place.rings()).method).toBe('INVITE');
      expect([await shakesHands(portOf(run.service)), run.alarms()]).toEqual([false, [part]]);
      renameSync(place.path('late.pem'), place.path('cert.pem'));
      await run.eventually(() => expect(run.alarms()).toEqual([]));
      expect(await shakesHands(portOf(run.service))).toBe(true);
    },
  );

  test("without tls.ca nobody is trusted, not even Node's own roots", async () => {
    const server = createServer({ cert: chain, key }).listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    const folder = tempFolder({ 'root.pem': root.certificate });
    const { atStart } = new TlsFiles(settingsFrom({ tls: { ca: 'gone.pem' } }, folder), contextOf());
    expect(() => secureContext(atStart)).not.toThrow();
    const trusts = async (ca) => {
      const script = `require('tls').connect(${server.address().port}, '127.0.0.1', { ca: ${JSON.stringify(ca)} }, () => process.exit(0)).on('error', () => process.exit(1))`;
      const child = spawn(process.execPath, ['-e', script], { env: { NODE_EXTRA_CA_CERTS: join(folder, 'root.pem') } });
      return (await once(child, 'exit'))[0] === 0;
    };
    expect([await trusts(undefined), await trusts(atStart.ca)]).toEqual([true, false]);
  });
});

test('an empty data/token lets nobody in without the token in the log, until one is written', async () => {
  const place = await site({ 'data/token': '' });
  const run = await place.start();
  expect((await run.get('/api/calls', '')).status).toBe(401);
  expect(await run.shown('token', 'the file is empty')).toEqual(EVERYWHERE);
  place.write('data/token', 'a-token-of-my-own-choosing');
  await run.eventually(() => expect(run.alarms()).toEqual([]));
  expect((await run.get('/api/calls', 'a-token-of-my-own-choosing')).status).toBe(200);
});
