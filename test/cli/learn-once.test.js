// Each call of the records counts once, whatever the order, the overlap or the crash.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { silentLog } from '../../src/base/log.js';
import { startService } from '../../src/service/service.js';
import { savedScoring } from '../../src/service/wiring/learning.js';
import { loadSettings } from '../../src/settings/settings.js';
import { CLI, stirgate, tempFolder } from '../support/cli.js';
import { memoryLog } from '../support/live-service.js';

const SETTINGS = `listen: udp://127.0.0.1:0
trunks: { carrier: { sources: 127.0.0.1 } }
pbx: { targets: "udp://127.0.0.2", probe-every: 0s }
country: US
`;
const START = Date.UTC(2026, 0, 15, 12);
const PATIENCE = { timeout: 60_000, interval: 10 };
/** Each row has a caller of its own. */
const row = (place) => `${new Date(START + place * 1000).toISOString()},+${13032000000 + place},+12025550199,30000\n`;
const csv = (places) => `at,caller,called,duration\n${places.map(row).join('')}`;
const range = (from, to) => Array.from({ length: to - from }, (_, place) => from + place);
const siteWith = (files) => tempFolder({ 'stirgate.yaml': SETTINGS, ...files });
const learn = async (cwd, ...args) => JSON.parse((await stirgate(['learn', '--json', ...args], { cwd })).stdout);
const settingsOf = (cwd) => loadSettings(join(cwd, 'stirgate.yaml'));

/** How many callers have each number of calls. */
async function tally(cwd) {
  const { table } = (await savedScoring(settingsOf(cwd), silentLog)).reputation.memory.callers;
  const counts = {};
  for (const key of table.allKeys()) counts[table.get(key).calls] = (counts[table.get(key).calls] ?? 0) + 1;
  return counts;
}

/** Resolves once it has saved some of its calls, and has more to learn. */
async function learnUnderWay(cwd) {
  const child = spawn(process.execPath, [CLI, 'learn', 'many.csv'], { cwd, stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  const exit = once(child, 'exit');
  await vi.waitFor(() => expect(statSync(join(cwd, 'data/learned.jsonl')).size).toBeGreaterThan(100_000), PATIENCE);
  expect(readdirSync(join(cwd, 'data/to-learn'))).toHaveLength(1);
  return { child, exit };
}

test('two exports that overlap, at once or in either order', async () => {
  const files = { 'a.csv': csv(range(0, 6)), 'b.csv': csv(range(4, 10)) };
  const [together, apart] = [siteWith(files), siteWith(files)];
  expect(await learn(together, 'a.csv', 'b.csv', 'a.csv')).toMatchObject({ inbound: 10, earlier: 8 });
  await learn(apart, 'b.csv');
  expect(await learn(apart, 'a.csv')).toMatchObject({ inbound: 4, earlier: 2 });
  expect([await tally(together), await tally(apart)]).toEqual([{ 1: 10 }, { 1: 10 }]);
});

test('a newest-first file that has grown, with a row mended and another changed', async () => {
  const cwd = siteWith({ 'a.csv': csv(range(0, 5).reverse()).replace('2026-01-15T12:00:02', 'soon') });
  expect(await learn(cwd, 'a.csv')).toMatchObject({ inbound: 4, bad: 1 });
  writeFileSync(join(cwd, 'a.csv'), csv(range(0, 7).reverse()).replace(/30000\n$/, '45000\n'));
  expect(await learn(cwd, 'a.csv')).toMatchObject({ inbound: 4, earlier: 3, bad: 0 });
  expect(await tally(cwd)).toEqual({ 1: 7 });
});

test('kill -9 in mid-file', async () => {
  const cwd = siteWith({ 'many.csv': csv(range(0, 30_000)) });
  const { child, exit } = await learnUnderWay(cwd);
  child.kill('SIGKILL');
  await exit;
  expect((await learn(cwd, 'many.csv')).earlier).toBeGreaterThan(0);
  expect([await tally(cwd), readdirSync(join(cwd, 'data/to-learn'))]).toEqual([{ 1: 30_000 }, []]);
});

test('a service that starts in mid-file takes the rest over', async () => {
  const cwd = siteWith({ 'many.csv': csv(range(0, 30_000)) });
  const { exit } = await learnUnderWay(cwd);
  const service = await startService(settingsOf(cwd), { log: silentLog });
  onTestFinished(() => service.stop());
  expect(await exit).toEqual([0, null]);
  expect([service.alarms(), await tally(cwd)]).toEqual([[], { 1: 30_000 }]);
});

test('no file in the inbox stops the service: a bad one is set aside', async () => {
  const head = '{"format":"stirgate-to-learn","version":2}\n';
  const cwd = siteWith({
    'data/to-learn/1.jsonl': `${head}{"at":"soon"}\n`,
    'data/to-learn/2.jsonl': `${head}${'x'.repeat(20 * 2 ** 20)}`,
    'a.csv': csv([1]),
  });
  const log = memoryLog();
  const service = await startService(settingsOf(cwd), { log });
  onTestFinished(() => service.stop());
  expect(await learn(cwd, 'a.csv')).toMatchObject({ inbound: 1 });
  expect([readdirSync(join(cwd, 'data/to-learn')), await tally(cwd)]).toEqual([['1.jsonl.failed'], { 1: 1 }]);
  expect(log.lines.filter(({ level }) => level === 'error')).toMatchObject([
    { problem: 'it holds a line that is no call' },
  ]);
});

test('--forget forgets all, so that the same rows can be learned again', async () => {
  const cwd = siteWith({ 'a.csv': csv(range(0, 3)) });
  await learn(cwd, 'a.csv');
  expect([await learn(cwd, '--forget'), await tally(cwd)]).toEqual([{ forgotten: true }, {}]);
  expect([(await learn(cwd, 'a.csv')).inbound, await tally(cwd)]).toEqual([3, { 1: 3 }]);
});

test.skipIf(process.getuid() !== 0)("root leaves only files that are the service's own", async () => {
  const NOBODY = 65534;
  const cwd = siteWith({ 'a.csv': csv([1]) });
  const data = join(cwd, 'data');
  mkdirSync(data);
  chownSync(data, NOBODY, NOBODY);
  chmodSync(cwd, 0o755);
  chmodSync(join(cwd, 'a.csv'), 0o600);
  expect(await learn(cwd, 'a.csv')).toMatchObject({ inbound: 1 });
  expect(existsSync(join(data, 'learned.jsonl'))).toBe(true);
  for (const name of readdirSync(data)) expect(statSync(join(data, name)).uid, name).toBe(NOBODY);
});
