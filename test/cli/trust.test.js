// From `init --country US` to verified calls, with the built command and an administrator on loopback.
import { spawn } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { createLabPki, createSigner } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { trustSources } from '../../src/service/reloading/trust-sources.js';
import { loadSettings } from '../../src/settings/settings.js';
import { jws } from '../identity/support.js';
import { administratorOn, inUsForm } from '../support/administrator.js';
import { CLI, stirgate, tempFolder } from '../support/cli.js';
import { aim } from '../support/live-service.js';
import { Peer } from '../support/peer.js';
import { describeWithData } from '../support/shared-data.js';

async function initialised(...flags) {
  const cwd = tempFolder();
  expect((await stirgate(['init', ...flags], { cwd })).code).toBe(0);
  const config = join(cwd, 'stirgate.yaml');
  const edit = (change) => writeFileSync(config, change(readFileSync(config, 'utf8')));
  return { cwd, config, edit, run: (...args) => stirgate(args, { cwd }) };
}

/** As the comment in the file says: `countries` goes, and the three keys below it come. */
const spelledOut = (text) => text.replace(/^ +countries: .*\n/m, '').replace(/# (administrator|ca-list|crls):/g, '$1:');

async function office() {
  const [site, pki, web, host] = await Promise.all([
    initialised('--country', 'US'),
    createLabPki(),
    startRepository(),
    startRepository(),
  ]);
  onTestFinished(() => Promise.all([web.close(), host.close()]));
  const [carrier, pbx] = [await Peer.open(), await Peer.open()];
  const pa = await administratorOn(host);
  const revoked = await createSigner(pki.intermediate, { spc: '6666' });
  const files = { list: inUsForm(pa.list([pki.root.certificate])), crl: pa.crl([revoked]) };
  const publishList = (body) => host.publish('/api/v1/ca-list', body);
  publishList(files.list);
  host.publish('/download/v1/crl', files.crl);
  writeFileSync(join(site.cwd, 'web.pem'), web.ca + host.ca);
  site.edit((text) =>
    `${spelledOut(text)}\nfetch: { ca: web.pem, allow: 127.0.0.1 }\n`
      .replaceAll('https://authenticate-api.iconectiv.com/', host.url('/'))
      .replace(/sha256:\w+/, pa.fingerprint)
      .replace(/127\.0\.0\.1:(5060|8080)/g, '127.0.0.1:0')
      .replace('udp://127.0.0.1:5080', carrier.url)
      .replace('udp://127.0.0.2:5060', pbx.url),
  );
  expect(JSON.stringify(trustSources(loadSettings(site.config)))).not.toContain('authenticate-api');

  async function serve() {
    const child = spawn(process.execPath, [CLI, 'serve'], { cwd: site.cwd, stdio: ['ignore', 'pipe', 'inherit'] });
    const ended = once(child, 'close');
    onTestFinished(() => child.kill('SIGKILL'));
    let output = '';
    child.stdout.on('data', (bytes) => {
      output += bytes;
    });
    const ready = await vi.waitUntil(() => /^.*"message":"ready".*\n/m.exec(output), { timeout: 40_000 });
    const port = Number(JSON.parse(ready[0]).listen[0].split(':')[2]);
    aim([carrier, pbx], [{ transport: 'udp', address: '127.0.0.1', port }]);
    return { log: () => output, stop: () => child.kill() && ended };
  }

  /** The verdict that the PBX gets. */
  async function call(signer) {
    const x5u = web.publish(signer.serial, signer.chain);
    const parties = { dest: { tn: ['12025550199'] }, orig: { tn: '13035550100' } };
    const claims = { attest: 'A', ...parties, iat: Math.floor(Date.now() / 1000), origid: crypto.randomUUID() };
    const token = jws({ alg: 'ES256', ppt: 'shaken', typ: 'passport', x5u }, claims, signer.privateKey);
    const headers = { Identity: `${token};info=<${x5u}>;alg=ES256;ppt=shaken` };
    const invite = carrier.send(carrier.invite({ caller: '+13035550100', headers }));
    const received = await pbx.next('INVITE');
    pbx.reply(received, 486);
    carrier.ackFailure(invite, await carrier.final(invite));
    return received.get('x-stirgate-verdict');
  }
  return { ...site, ...pki, pa, host, revoked, files, publishList, serve, call };
}

test('init --country US passes check without a warning, and its comment spells out what countries stands for', async () => {
  const { config, cwd, edit, run } = await initialised('--country', 'us');
  expect(parse(readFileSync(config, 'utf8'))).toMatchObject({ country: 'US', trust: { countries: ['US'] } });
  expect(JSON.parse((await run('check', '--json')).stdout)).toMatchObject({ ok: true, caLists: 1, warnings: [] });
  expect(existsSync(join(cwd, 'data'))).toBe(false);
  const short = trustSources(loadSettings(config));
  edit(spelledOut);
  expect(trustSources(loadSettings(config))).toEqual(short);
});

test.each(['FR', 'GB'])('init --country %s sets the country, passes check and fetches nothing', async (country) => {
  const { config, run } = await initialised('--country', country);
  const settings = loadSettings(config);
  expect([settings.country, trustSources(settings).caLists, (await run('check')).code]).toEqual([country, [], 0]);
});

test('init refuses what is no country, and trust says what a plain set-up lacks', async () => {
  const refused = await stirgate(['init', '--country', 'USA'], { cwd: tempFolder() });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('two-letter') });
  const { run } = await initialised();
  expect(await run('trust')).toMatchObject({ code: 1, stdout: expect.stringContaining('countries: [US]') });
});

test('a signed call is verified, a revoked one fails, and trust shows the lists and the strangers', async () => {
  const { serve, call, run, signer, revoked, host } = await office();
  const stranger = await createLabPki();
  expect([(await run('check')).code, host.requests]).toEqual([0, []]);
  const service = await serve();
  expect(await call(signer)).toMatch(/^verified;attest=A/);
  expect(await call(revoked)).toBe('bad-credential;reason=certificate-revoked');
  for (const _ of [1, 2]) expect(await call(stranger.signer)).toBe('bad-credential;reason=certificate-untrusted');
  await service.stop();

  const { code, stdout } = await run('trust');
  expect(code).toBe(0);
  expect(stdout).toMatch(/1 root; sequence 5; loaded just now, expires in 24 hours[\s\S]*1 entry; issued .*; current/);
  expect(stdout).toMatch(/2 calls, the last .*: CN=stirgate lab Root/);
  const asked = host.requests.length;
  expect(JSON.parse((await run('trust', '--offline', '--json')).stdout)).toMatchObject({
    ok: true,
    roots: [{ notAfter: expect.stringMatching(/Z$/) }],
    crls: [{ state: 'current', entries: 1 }],
    untrustedIssuers: [{ calls: 2 }],
  });
  expect(host.requests).toHaveLength(asked);
});

test('a wrong fingerprint is named, and calls are not failed for it', async () => {
  const { edit, pa, serve, call, signer } = await office();
  edit((text) => text.replace(pa.fingerprint, `sha256:${'0'.repeat(64)}`));
  const { log } = await serve();
  expect(await call(signer)).toBe('bad-info;reason=no-roots');
  expect(log()).toContain(`with the fingerprint ${pa.fingerprint}`);
  expect(log()).toContain('no signed call can be verified');
});

test('an expired list, a forged one and an error page are each named, and the last good roots stay', async () => {
  const { serve, call, run, signer, pa, publishList } = await office();
  await (await serve()).stop();
  const other = (await createLabPki()).root;
  for (const [body, cause] of [
    [pa.list([other.certificate], { sequence: 6, exp: 1_700_000_000 }), 'it expired at 2023-11-14'],
    [pa.list([other.certificate], { sequence: 6, key: other.privateKey }), 'forged or damaged'],
    ['<!DOCTYPE html><title>Access denied</title>', 'it is a web page (HTML)'],
  ]) {
    publishList(body);
    const { code, stdout } = await run('trust');
    expect([code, stdout]).toEqual([1, expect.stringContaining(cause)]);
    expect(stdout).toContain('1 root; sequence 5');
  }
  await serve();
  expect(await call(signer)).toMatch(/^verified/);
});

test('a blocked host is named with the download page, and the two downloads work as files', async () => {
  const { host, run, cwd, files, edit, serve, call, signer, revoked } = await office();
  await host.close();
  expect((await run('trust')).stdout).toMatch(
    /blocked from that host.*authenticatereg\.iconectiv\.com\/download-lists/,
  );
  writeFileSync(join(cwd, 'sticaList.jwt'), JSON.parse(files.list).caList);
  writeFileSync(join(cwd, 'stipaCrl.crl'), files.crl);
  edit((text) => text.replace(/ca-list: .*/, 'ca-list: sticaList.jwt').replace(/crls: .*/, 'crls: stipaCrl.crl'));
  const { log } = await serve();
  expect(await call(signer)).toMatch(/^verified/);
  expect(await call(revoked)).toBe('bad-credential;reason=certificate-revoked');
  expect(log().match(/signature unchecked/g)).toHaveLength(2);
});

describeWithData('shaken-certs', 'with the production roots in the list', (data) => {
  test('the good production leaves are valid, and no others', async () => {
    const { pa, publishList, serve, edit, run, host } = await office();
    const roots = readFileSync(join(data, 'roots.pem'), 'utf8').match(/-----BEGIN[\s\S]+?-----END CERTIFICATE-----/g);
    publishList(inUsForm(pa.list(roots)));
    await (await serve()).stop();
    await host.close();
    edit((text) => text.replace(/^trust:$/m, `trust:\n  intermediates: ${join(data, 'intermediates.pem')}`));
    const [, ...rows] = readFileSync(join(data, 'oracle.tsv'), 'utf8')
      .trim()
      .split('\n')
      .map((row) => row.split('\t'));
    const { stdout } = await run('cert', '--at', 'mid', '--json', ...rows.map(([file]) => join(data, file)));
    const valid = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).valid);
    expect(valid).toEqual(rows.map((row) => row[6] === 'OK' && row[7] === 'spc'));
    expect(valid.filter(Boolean)).toHaveLength(1479);
  });

  test("the pinned US fingerprint is that of the administrator's production root", async () => {
    const { fingerprint256 } = new X509Certificate(readFileSync(join(data, 'sti-pa/production/root.pem')));
    const { administrator } = trustSources(loadSettings((await initialised('--country', 'US')).config));
    expect(administrator).toEqual([`sha256:${fingerprint256.replaceAll(':', '').toLowerCase()}`]);
  });
});
