import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createRoot, createTlsCertificate } from '../../src/lab/pki/pki.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { liveService } from '../support/live-service.js';
import { Peer } from '../support/peer.js';

/** A running service, with the port that it got written into its settings. */
async function running(http, files) {
  const site = await liveService({ settings: { http: { listen: '0.0.0.0:0', ...http } }, files });
  const config = join(site.folder, 'stirgate.yaml');
  const port = new URL(site.service.httpUrl).port;
  writeFileSync(config, readFileSync(config, 'utf8').replace('0.0.0.0:0', `0.0.0.0:${port}`));
  return { ...site, doctor: (args = [], env = {}) => stirgate(['doctor', '--config', config, ...args], { env }) };
}

test("it prints the service's findings with their fixes, and exits with 1 only for an error", async () => {
  const { doctor, service, carrier } = await running();
  const warned = await doctor(['--json']);
  expect([warned.code, JSON.parse(warned.stdout)]).toEqual([0, { ok: true, findings: service.findings() }]);

  const stranger = await Peer.open('udp', { address: '127.0.0.9' });
  await stranger.final(stranger.send(stranger.invite(), carrier.remote));
  const { code, stdout } = await doctor();
  expect([code, stdout]).toEqual([1, expect.stringMatching(/^error refused-source: .*127\.0\.0\.9.*\n {2}Fix: /)]);
});

test('STIRGATE_TOKEN comes before the file, as for the service', async () => {
  const { doctor } = await running();
  const refused = await doctor([], { STIRGATE_TOKEN: 'not the right one' });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('refuses the token') });
});

test('over TLS, the token goes only to the holder of the certificate in the settings', async () => {
  const root = await createRoot();
  const [ours, other] = [await createTlsCertificate(root), await createTlsCertificate(root)];
  const files = { 'cert.pem': ours.chain, 'key.pem': ours.key, 'other.pem': other.chain, 'other.key': other.key };
  const { doctor, folder } = await running({ tls: { cert: 'cert.pem', key: 'key.pem' } }, files);
  expect(await doctor()).toMatchObject({ code: 0, stdout: expect.stringContaining('warning no-roots') });
  const config = join(folder, 'stirgate.yaml');
  writeFileSync(config, readFileSync(config, 'utf8').replace('cert.pem', 'other.pem').replace('key.pem', 'other.key'));
  expect(await doctor()).toMatchObject({ code: 2, stderr: expect.stringContaining('its certificate is not the one') });
});

test('where nothing runs, it says so and checks the files', async () => {
  const { doctor, service, folder } = await running({}, { 'policies/default.yaml': 'mode: enforce' });
  await service.stop();
  writeFileSync(join(folder, 'policies/default.yaml'), 'mode: enforced');
  const { code, stdout } = await doctor(['--json']);
  const { ok, findings } = JSON.parse(stdout);
  expect([code, ok, findings.map(({ id }) => id)]).toEqual([1, false, ['not-running', 'bad-file', 'no-roots']]);
  expect(findings[1].text).toContain('default.yaml:1');
});

test('without "http", it says what to add', async () => {
  const settings = 'trunks: { carrier: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }';
  const { code, stdout } = await stirgate(['doctor'], { cwd: tempFolder({ 'stirgate.yaml': settings }) });
  expect([code, stdout]).toEqual([0, expect.stringContaining('write http:')]);
});
