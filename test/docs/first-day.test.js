// The manual's commands and edits, read from its pages, with the PBX and the administrator on loopback.
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startPbx } from '../../src/lab/pbx.js';
import { createLabPki } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { trustSources } from '../../src/service/reloading/trust-sources.js';
import { loadSettings } from '../../src/settings/settings.js';
import { freePort } from '../interop/support/rig.js';
import { administratorOn, inUsForm } from '../support/administrator.js';
import { tempFolder } from '../support/cli.js';
import { PROJECT, Reader } from './reader.js';

const [GATE, CARRIER, PBX] = ['127.0.0.1', '127.0.0.2', '127.0.0.3'];
const SOURCES = ['Makefile', 'package.json', 'package-lock.json', 'tsconfig.json', 'src', 'scripts'];
const TEMPLATES = ['stirgate.yaml', 'policies', 'certs/README.md'];

/** A copy, so that the build leaves alone the `dist` that other tests run. make finds its packages up to date. */
function checkout() {
  const folder = tempFolder({ 'node_modules/.package-lock.json': '{}' });
  for (const name of [...SOURCES, ...TEMPLATES]) cpSync(join(PROJECT, name), join(folder, name), { recursive: true });
  for (const name of readdirSync(join(PROJECT, 'node_modules')).filter((name) => name !== '.package-lock.json')) {
    symlinkSync(join(PROJECT, 'node_modules', name), join(folder, 'node_modules', name));
  }
  utimesSync(join(folder, 'package-lock.json'), 0, 0);
  return folder;
}

async function newSite() {
  const rang = [];
  const [pki, web, pbx] = await Promise.all([
    createLabPki(),
    startRepository(),
    startPbx({ host: PBX, onCall: (invite) => rang.push(invite) }),
  ]);
  onTestFinished(() => Promise.all([web.close(), pbx.close()]));
  const administrator = await administratorOn(web);
  web.publish('/api/v1/ca-list', inUsForm(administrator.list([pki.root.certificate])));
  web.publish('/download/v1/crl', administrator.crl([]));
  const [sip, http] = [await freePort(GATE), await freePort(GATE)];
  const home = tempFolder({ 'web.pem': web.ca, 'signer.key': pki.signer.key });

  /** As the comment in a fresh stirgate.yaml says: `countries` goes, and the three keys below it come. */
  const withStandIns = (text) =>
    `${text}\nfetch: { ca: ${join(home, 'web.pem')}, allow: 127.0.0.1 }\n`
      .replace(/^ +countries: .*\n/m, '')
      .replace(/# (administrator|ca-list|crls):/g, '$1:')
      .replaceAll('https://authenticate-api.iconectiv.com/', web.url('/'))
      .replace(/sha256:\w+/, administrator.fingerprint)
      .replace('127.0.0.1:8080', `127.0.0.1:${http}`);

  function keepOnLoopback(cwd) {
    const config = join(cwd, 'stirgate.yaml');
    if (!existsSync(config)) return;
    const text = readFileSync(config, 'utf8');
    if (/^ +countries:/m.test(text)) writeFileSync(config, withStandIns(text));
    const { caLists, crls } = trustSources(loadSettings(config));
    expect([...caLists, ...crls].filter((url) => !url.startsWith(web.url('/')))).toEqual([]);
    expect(readFileSync(config, 'utf8')).not.toMatch(/^(feeds|alerts):/m);
  }

  function localise(page) {
    const local = page
      .replaceAll('192.0.2.10:5060', `${GATE}:${sip}`)
      .replaceAll('192.0.2.10', GATE)
      .replaceAll('198.51.100.5', CARRIER)
      .replaceAll('udp://192.0.2.30:5060', pbx.url);
    expect(local).not.toMatch(/(udp|tcp|tls):\/\/(?!127\.)/);
    return local;
  }

  const env = {
    PATH: join(home, 'bin') + delimiter + process.env.PATH,
    STIRGATE_TOKEN: undefined,
    npm_config_prefix: home,
    npm_config_offline: 'true',
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  };
  const reader = new Reader({ cwd: checkout(), env, localise, beforeEach: keepOnLoopback });
  const signed = `--key ${join(home, 'signer.key')} --x5u ${web.publish('/signer.pem', pki.signer.chain)}`;
  const fromCarrier = (flags) => reader.type(`stirgate call tcp://${GATE}:${sip} --source ${CARRIER} ${flags}`);
  const printed = (start) => reader.typed.findLast(({ line }) => line.startsWith(start)).output;
  return { reader, rang, signed, fromCarrier, printed };
}

test('the first day leads to verified calls, and the pages after it to rules that bite', async () => {
  const { reader, rang, signed, fromCarrier, printed } = await newSite();
  await reader.follow('first-day.md');
  expect(printed('stirgate check')).toMatch(/^OK/m);
  expect(printed('stirgate trust')).toMatch(/^Roots for telephone numbers: 1\n/);
  expect(printed('stirgate calls --since')).toContain('+13035550100');
  expect(rang).toEqual([expect.stringContaining('X-Stirgate-Verdict: no-identity')]);
  expect(rang[0]).not.toContain('Spam?');
  await fromCarrier(signed);
  expect(rang.at(-1)).toContain('X-Stirgate-Verdict: verified;attest=A');

  const broken = '--from +13035550177 -H "Identity: a.b.c;info=<https://127.0.0.1/none.pem>"';
  expect((await fromCarrier(broken)).output).toContain('answered');
  await reader.follow('enforcing.md');
  expect(printed('stirgate policy replay')).toMatch(/\+13035550177.*reject/);
  expect(printed('stirgate check')).toContain('1 test passed');
  await vi.waitFor(async () => expect((await fromCarrier(broken)).output).toContain('603 Network Blocked'), {
    timeout: 30_000,
  });

  await reader.follow('stopping-spam.md');
  expect(printed('stirgate check')).toMatch(/default\.yaml: 9 rules/);
}, 240_000);
