import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { createRoot } from '../../src/lab/pki/pki.js';
import { loadPolicies } from '../../src/policy/load.js';
import { invite } from '../identity/support.js';
import { judge, signed } from '../policy/support.js';
import { CLI, stirgate, tempFolder } from '../support/cli.js';

const SETTINGS = 'trunks: { carrier: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }\n';
const check = (files, ...flags) =>
  stirgate(['check', ...flags], { cwd: tempFolder({ 'stirgate.yaml': SETTINGS, ...files }) });

async function initialised() {
  const cwd = join(tempFolder(), 'new folder');
  expect(await stirgate(['init', cwd])).toMatchObject({ code: 0, stdout: expect.stringContaining('STI-CA roots') });
  return cwd;
}

test('what init writes passes check, with none of its examples loaded and only the missing roots to warn of', async () => {
  const cwd = await initialised();
  const { code, stdout } = await stirgate(['check', '--json'], { cwd });
  const { ok, files, warnings } = JSON.parse(stdout);
  expect([code, ok, files.map(({ file }) => file)]).toEqual([0, true, [join(cwd, 'policies/default.yaml')]]);
  const examples = JSON.parse((await stirgate(['check', '--json', '--policies', 'examples'], { cwd })).stdout);
  expect([examples.ok, new Set(examples.tests.map(({ file }) => file)).size]).toEqual([true, 4]);
  expect(warnings).toMatchObject([{ message: expect.stringContaining('no roots') }]);
  expect(existsSync(join(cwd, 'data'))).toBe(false);

  const config = join(cwd, 'stirgate.yaml');
  writeFileSync(join(cwd, 'certs/root.pem'), (await createRoot()).certificate);
  writeFileSync(config, readFileSync(config, 'utf8').replace('# trust:\n#   anchors', 'trust:\n  anchors'));
  expect((await stirgate(['check'], { cwd })).stdout).toMatch(/1 root\n[\s\S]*OK: \d+ tests passed, 0 warnings/);
});

test('the shipped default annotates every call', async () => {
  const policies = await loadPolicies(join(await initialised(), 'policies'), { country: 'US' });
  const failed = ['no-identity', 'bad-info', 'bad-credential', 'invalid', 'stale'].map((status) => ({ status }));
  const types = [...failed, signed('A'), signed('C')].map((call) => judge(policies, call, 1000).action.type);
  expect(new Set(types)).toEqual(new Set(['annotate']));
});

test('what init writes starts, and reloads on SIGHUP', async () => {
  const cwd = await initialised();
  const config = join(cwd, 'stirgate.yaml');
  writeFileSync(config, readFileSync(config, 'utf8').replace(/127\.0\.0\.1:(5060|8080)/g, '127.0.0.1:0'));
  const child = spawn(process.execPath, [CLI, 'serve'], { cwd, stdio: ['ignore', 'pipe', 'inherit'] });
  const ended = once(child, 'exit');
  onTestFinished(() => child.kill() && ended);
  const messages = [];
  for await (const line of createInterface(child.stdout)) {
    messages.push(JSON.parse(line).message);
    if (messages.at(-1) === 'ready') child.kill('SIGHUP');
    if (messages.at(-1) === 'reloaded') break;
  }
  expect(messages).toEqual(expect.arrayContaining(['ready', 'reloaded']));
});

test('init overwrites nothing', async () => {
  const partial = tempFolder({ 'policies/default.yaml': 'mode: monitor' });
  const { kept } = JSON.parse((await stirgate(['init', '--json'], { cwd: partial })).stdout);
  expect([kept, readFileSync(join(partial, kept[0]), 'utf8')]).toEqual([['policies/default.yaml'], 'mode: monitor']);

  const existing = tempFolder({ 'stirgate.yaml': SETTINGS });
  expect(await stirgate(['init', existing])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('exists already'),
  });
  expect(readdirSync(existing)).toEqual(['stirgate.yaml']);
});

test('a failing test exits 1, and shows the rules that were tried', async () => {
  const cwd = await initialised();
  appendFileSync(join(cwd, 'policies/default.yaml'), 'tests:\n  - { name: mine, expect: reject }\n');
  const { code, stdout } = await stirgate(['check'], { cwd });
  expect(code).toBe(1);
  expect(stdout).toMatch(/FAILED: policies\/default.yaml:\d+: mine: expected reject, got annotate\n/);
  expect(stdout).toContain('blocked callers: caller +12025550100 is not in lists/blocked.csv');
});

test('a warning exits 0, also for another folder of rules', async () => {
  const files = { 'next/default.yaml': 'rules:\n  - then: allow\n  - { name: late, then: reject }' };
  const { code, stdout } = await check(files, '--policies', 'next');
  expect([code, stdout]).toEqual([
    0,
    expect.stringContaining('warning: next/default.yaml:3: the rule "late" can never match'),
  ]);
});

test.each([
  [{ 'stirgate.yaml': `${SETTINGS}contry: US` }, /stirgate.yaml:3: unknown key "contry"/],
  [{ 'stirgate.yaml': `${SETTINGS}trust: { anchors: certs }` }, /stirgate.yaml:3: trust.anchors: .*no such file/],
  [
    { 'stirgate.yaml': `${SETTINGS}tls: { cert: a.pem, key: a.pem }`, 'a.pem': 'x' },
    /tls.cert: .*holds no certificate/,
  ],
  [
    { 'stirgate.yaml': `${SETTINGS}http: { tls: { cert: a.pem, key: a.pem } }`, 'a.pem': 'x' },
    /a.pem: .*no PEM certificate/,
  ],
  [
    {
      'stirgate.yaml': `${SETTINGS}signing: { numbers: +1202*, key: k.pem, certificate: c.pem, x5u: "https://a.example/c", attest: A }`,
    },
    /[kc].pem: no such file/,
  ],
  [{ 'stirgate.yaml': `${SETTINGS}policies: gone` }, /gone: no such file or folder/],
  [{ 'policies/default.yaml': '\nmod: monitor' }, /default.yaml:2: unknown key "mod"; the nearest known key is "mode"/],
  [
    {
      'policies/default.yaml': 'rules: [{ if: { caller-in: l.csv }, then: reject }]',
      'policies/l.csv': '1\n1.20255E+10',
    },
    /l.csv:2: .*spreadsheet/,
  ],
])('unusable files exit 2 with the cause: case %#', async (files, cause) => {
  const { code, stdout, stderr } = await check(files, '--json');
  expect([code, stderr.trim().split('\n').length]).toEqual([2, 1]);
  expect(stderr).toMatch(cause);
  expect(JSON.parse(stdout)).toEqual({ ok: false, error: expect.stringMatching(cause) });
});

test('a list is shown with the columns that were read and the rows that were skipped', async () => {
  const list = 'Name,Number,Mobile\nJo,+12025550100,+12025550101\nAl,,\nBo,n/a,\n';
  const files = { 'next/default.yaml': 'rules: [{ if: { caller-in: a.csv }, then: reject }]', 'next/a.csv': list };
  const { code, stdout } = await check(files, '--policies', 'next');
  expect(code).toBe(0);
  expect(stdout).toContain(
    'next/a.csv: 2 entries; title or header on line 1; read from columns "Number", "Mobile"; skipped 2 rows without a number, the first on line 3\n',
  );
  const damaged = await check({ ...files, 'next/a.csv': `${list}Cy,,1.20256E+10\n` }, '--policies', 'next');
  expect([damaged.code, damaged.stdout + damaged.stderr]).toEqual([
    0,
    expect.stringMatching(/a.csv:5: .*"1.20256E\+10"/),
  ]);
  const broken = await check({ ...files, 'next/a.csv': `${list}Cy,1.20256E+10,\n` }, '--policies', 'next');
  expect([broken.code, broken.stderr]).toEqual([2, expect.stringContaining('a.csv:5: "1.20256E+10"')]);
});

test('check and verify --offline do not warn of a CRL that they never meant to fetch', async () => {
  const trust = 'trust: { anchors: root.pem, administrator: root.pem, crls: "https://pa.example/crl" }\n';
  const cwd = tempFolder({ 'stirgate.yaml': SETTINGS + trust, 'root.pem': (await createRoot()).certificate });
  const checked = await stirgate(['check'], { cwd });
  expect(checked).toMatchObject({ code: 0, stdout: expect.stringContaining('0 warnings'), stderr: '' });
  const verified = await stirgate(['verify', '-', '--offline'], { cwd, input: invite([]).toWire() });
  expect(verified).toMatchObject({ stdout: expect.stringContaining('no-identity'), stderr: '' });
});

test.each([
  ['a: { sources: 127.0.0.1 }, b: { sources: 127.0.0.1 }', 'cannot be told apart'],
  [
    'a: { sources: 127.0.0.1, numbers: ["+12025550199"] }, b: { sources: 127.0.0.1, numbers: ["+13125550199"] }',
    undefined,
  ],
  [
    'a: { sources: 127.0.0.1, target: "udp://127.0.0.1:5070" }, b: { sources: 127.0.0.3, target: "udp://127.0.0.3", numbers: ["+13125550199"] }',
    'outbound: by-caller',
  ],
])('of the trunks %s, check says: %s', async (trunks, warning) => {
  const { code, stdout } = await check(
    { 'stirgate.yaml': SETTINGS.replace(/\{ carrier.*/, `{ ${trunks} }`) },
    '--json',
  );
  const warnings = JSON.parse(stdout)
    .warnings.map(({ message }) => message)
    .filter((text) => /trunks? a/.test(text));
  expect([code, warnings]).toEqual([0, warning ? [expect.stringContaining(warning)] : []]);
});

test.each([
  ['media-address: auto', 'needs a trunk with "register: true"'],
  ['fallback: other', 'another trunk that has a target, not "other"'],
])('check refuses a trunk with %s', async (key, cause) => {
  const { code, stderr } = await check({ 'stirgate.yaml': SETTINGS.replace('127.0.0.1', `127.0.0.1, ${key}`) });
  expect([code, stderr]).toEqual([2, expect.stringContaining(cause)]);
});
