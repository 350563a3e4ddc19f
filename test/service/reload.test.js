import { appendFileSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { createRoot } from '../../src/lab/pki/pki.js';
import { invite, screenWith } from '../screen/support.js';

const REJECT = 'rules: [{ name: r, then: reject }]\n';
const LISTED = 'rules: [{ name: r, if: { caller-in: lists/l.csv }, then: reject }]\n';

/** `pass` moves the fake clock, and lets each poll finish with the real disk before it goes on. */
async function watching(files, options) {
  const open = await screenWith(files, { watch: true, ...options });
  const { clock } = open;
  const idle = clock.pending;
  async function pass(milliseconds) {
    for (let passed = 0; passed < milliseconds; passed += 250) {
      await clock.advance(250);
      await vi.waitUntil(() => clock.pending >= idle, { interval: 1, timeout: 20_000 });
    }
  }
  return { ...open, pass, fate: async () => (await open.call()).action.type };
}

test.each([
  ['written in place', (path) => writeFileSync(path('default.yaml'), REJECT)],
  [
    'saved by renaming',
    (path) => {
      writeFileSync(path('.default.yaml.tmp'), REJECT);
      renameSync(path('.default.yaml.tmp'), path('default.yaml'));
    },
  ],
  [
    'new, in a new folder',
    (path) => {
      mkdirSync(path('to'));
      writeFileSync(path('to/pbx.example.yaml'), REJECT);
    },
  ],
  ['a list', (path) => appendFileSync(path('lists/l.csv'), '2025550100\n')],
])('an edit takes hold within 2 s: %s', async (_, edit) => {
  const { path, pass, fate, reloadStatus } = await watching({ 'default.yaml': LISTED, 'lists/l.csv': '' });
  await pass(2000);
  edit(path);
  await pass(1250);
  expect(await fate()).toBe('reject');
  await pass(2000);
  expect(reloadStatus()).toMatchObject({ ok: true, successes: 1, failures: 0 });
});

test('a deleted file stops applying, but a vanished folder is a fault', async () => {
  const { path, pass, fate, reloadStatus } = await watching({
    'to/pbx.example.yaml': 'mode: monitor',
    'default.yaml': REJECT,
  });
  rmSync(path('to/pbx.example.yaml'));
  await pass(1250);
  expect(await fate()).toBe('reject');
  rmSync(path(''), { recursive: true });
  await pass(1250);
  expect([await fate(), reloadStatus().error]).toEqual(['reject', expect.stringContaining('no such file or folder')]);
});

test('a swapped link to the folder is followed', async () => {
  const prepare = (folder) => {
    for (const [name, text] of Object.entries({ old: '', new: REJECT })) {
      mkdirSync(join(folder, name));
      writeFileSync(join(folder, name, 'default.yaml'), text);
    }
    symlinkSync('old', join(folder, 'policies'));
  };
  const { folder, pass, fate } = await watching({}, { prepare });
  symlinkSync('new', join(folder, 'next'));
  renameSync(join(folder, 'next'), join(folder, 'policies'));
  await pass(1250);
  expect(await fate()).toBe('reject');
});

test('a file that is still being written is left alone', async () => {
  const { path, pass, fate, reloadStatus } = await watching({ 'default.yaml': '' });
  // Each stage loads, and all but the last would reject every call.
  writeFileSync(path('default.yaml'), 'rules:\n  - then: reject\n');
  for (let step = 0; step < 6; step++) {
    await pass(500);
    expect(await fate()).toBe('annotate');
    appendFileSync(path('default.yaml'), '    # more\n');
  }
  appendFileSync(path('default.yaml'), '    if: { attest: C }\n');
  await pass(1250);
  expect([await fate(), reloadStatus().successes]).toEqual(['annotate', 1]);
});

test('a list that is replaced again and again does not put the reload off', async () => {
  const { path, pass, fate } = await watching({ 'default.yaml': LISTED, 'lists/l.csv': '' });
  for (let step = 0; step < 7; step++) {
    writeFileSync(path('lists/.next'), '2025550100\n');
    renameSync(path('lists/.next'), path('lists/l.csv'));
    await pass(250);
  }
  expect(await fate()).toBe('reject');
});

test('a bad edit keeps the old snapshot and is logged once; supplying what was missing mends it', async () => {
  const log = { info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const { path, pass, fate, reloadStatus } = await watching({ 'default.yaml': REJECT }, { log });
  writeFileSync(path('default.yaml'), LISTED);
  await pass(4000);
  expect([await fate(), reloadStatus()]).toMatchObject(['reject', { ok: false, failures: 1 }]);
  expect(log.error.mock.calls).toEqual([
    [expect.stringContaining('reload failed'), { alarm: 'rules', error: expect.stringContaining('default.yaml:1') }],
  ]);
  mkdirSync(path('lists'));
  writeFileSync(path('lists/l.csv'), '');
  await pass(1250);
  expect([await fate(), reloadStatus()]).toMatchObject(['annotate', { ok: true, error: undefined }]);
});

test('roots and rules change together or not at all', async () => {
  const { path, folder, pass, call, sign } = await watching({ 'default.yaml': '' });
  const outcome = async () => {
    const { verdict, action } = await call(await sign(invite()));
    return `${verdict.status} ${action.type}`;
  };
  const root = join(folder, 'certs/root.pem');
  const other = (await createRoot()).certificate;
  expect(await outcome()).toBe('verified annotate');
  for (const [roots, rules, expected] of [
    [other, 'rules: [', 'verified annotate'],
    ['-----BEGIN CERTIFICATE-----\nAAAA', REJECT, 'verified annotate'],
    [other, REJECT, 'bad-credential reject'],
  ]) {
    writeFileSync(root, roots);
    writeFileSync(path('default.yaml'), rules);
    await pass(1250);
    expect(await outcome()).toBe(expected);
  }
});

test('reload() answers for files read after the call, and keeps hit counts', async () => {
  const { path, call, reload, policies } = await screenWith({ 'default.yaml': REJECT });
  await call();
  const first = reload();
  await Promise.resolve();
  writeFileSync(path('default.yaml'), `mode: monitor\n${REJECT}`);
  expect(await reload()).toMatchObject({ ok: true });
  expect((await call()).spared).toBe('monitor');
  expect(policies().default.rules[0].tally.hits).toBe(2);
  await first;
});

test('a list that a failed export has emptied is reported', async () => {
  const log = { info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  const { path, reload } = await screenWith({ 'default.yaml': LISTED, 'lists/l.csv': '7001\n7002\n' }, { log });
  writeFileSync(path('lists/l.csv'), '');
  await reload();
  expect(log.warn).toHaveBeenCalledWith('a list has become empty', { file: path('lists/l.csv'), before: 2 });
});

test('closing leaves no timer', async () => {
  const { clock, close, pass } = await watching({ 'default.yaml': '' });
  await pass(500);
  await close();
  expect(clock.pending).toBe(0);
});

test('an edit takes hold though the clock is set back while it settles', async () => {
  const { path, pass, fate, clock } = await watching({ 'default.yaml': '# none' });
  writeFileSync(path('default.yaml'), REJECT);
  await pass(500);
  clock.step(-3_600_000);
  await pass(500);
  expect(await fate()).toBe('reject');
});

describe('with 500 rule files', () => {
  const many = Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`to/${n}.example.yaml`, '# none']));

  test.each([
    ['an edit in place', 'to/pbx.example.yaml'],
    ['a new file in a folder that held none', 'default.yaml'],
  ])('%s still takes hold within 2 s', async (_, name) => {
    const { path, pass, fate } = await watching({ ...many, 'to/pbx.example.yaml': '# none' });
    await pass(1000);
    writeFileSync(path(name), REJECT);
    await pass(1500);
    expect(await fate()).toBe('reject');
  });

  test('they are looked at every 5 s, whatever is written beside them, which finds what no event tells of', async () => {
    const prepare = (folder) => {
      mkdirSync(join(folder, 'elsewhere'));
      writeFileSync(join(folder, 'elsewhere/rules.yaml'), '# none');
      writeFileSync(join(folder, 'policies/notes.log'), '');
      symlinkSync('../elsewhere/rules.yaml', join(folder, 'policies/default.yaml'));
    };
    const { folder, pass, fate } = await watching(many, { prepare });
    await pass(500);
    writeFileSync(join(folder, 'elsewhere/rules.yaml'), REJECT);
    appendFileSync(join(folder, 'policies/notes.log'), 'a line');
    writeFileSync(join(folder, 'unrelated'), '');
    await pass(4000);
    expect(await fate()).toBe('annotate');
    await pass(2000);
    expect(await fate()).toBe('reject');
  });
});

describe('a large rule file', () => {
  const filler = Array.from(
    { length: 200 },
    (_, n) => `  - { if: { caller: "${7000 + n}", rate: { per: caller, over: 9, within: 1h } }, then: reject }\n`,
  );
  const large = (last) => `rules:\n${filler.join('')}  - ${last}\n`;

  test('keeps its compiled rules through a reload, but for those whose list has changed', async () => {
    const files = { 'default.yaml': large('{ if: { caller-in: l.csv }, then: reject }'), 'l.csv': '' };
    const { path, policies, reload, call } = await screenWith(files);
    const before = policies().default;
    writeFileSync(path('l.csv'), '2025550100\n');
    await reload();
    const { rules, rates } = policies().default;
    expect(rules.filter((rule, index) => rule !== before.rules[index])).toMatchObject([{ line: 202 }]);
    expect(rates).toEqual(before.rates);
    expect(await call()).toMatchObject({ action: { type: 'reject' }, rule: 'rule 201 of default.yaml' });
  });

  test.each([
    ['{ then: rejekt }', 'rules.then.action: expected one of'],
    ['{ if: { caller: nonsense }, then: reject }', 'caller: '],
    ['{ if: { caller-in: absent.csv }, then: reject }', 'the list '],
  ])('is refused with its line for %s', async (last, cause) => {
    await expect(screenWith({ 'default.yaml': large(last) })).rejects.toThrow(`default.yaml:202: ${cause}`);
  });
});
