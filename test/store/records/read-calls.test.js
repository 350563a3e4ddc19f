import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { readCalls } from '../../../src/cli/call-records.js';
import { settingsFrom } from '../../../src/settings/settings.js';
import { LegWindow } from '../../../src/store/records/legs.js';
import { tempFolder } from '../../support/cli.js';
import { read } from './support.js';

afterEach(() => vi.unstubAllEnvs());

const START = Date.UTC(2026, 0, 15);
const csv = (length, secondOf) =>
  `at,caller,called\n${Array.from({ length }, (_, index) => `${START + secondOf(index) * 1000},3035550100,305\n`).join('')}`;

function open(files) {
  const [folder, spill] = [tempFolder(files), tempFolder({})];
  vi.stubEnv('TMPDIR', spill);
  const names = Object.keys(files).map((name) => join(folder, name));
  return { names, spill, reading: readCalls(names, settingsFrom({ country: 'US' })) };
}

test('long files in any order come in batches in order of time, through a private folder that is removed', async () => {
  const { names, spill, reading } = open({
    'newest-first.csv': csv(50_000, (index) => 30_000 - Math.floor(index / 2)),
    'shuffled.csv': csv(45_000, (index) => (index * 7919) % 45_000),
  });
  const records = await reading;
  expect(readdirSync(spill).map((name) => statSync(join(spill, name)).mode & 0o777)).toEqual([0o700]);
  const batches = [];
  for await (const batch of records.batches()) batches.push(batch);
  await records.close();

  const calls = batches.flat();
  expect([records.count, calls.length, Math.max(...batches.map(({ length }) => length))]).toEqual([
    95_000, 95_000, 500,
  ]);
  expect(calls.filter(({ at }, index) => !(at >= (calls[index - 1]?.at ?? 0)))).toEqual([]);
  const newestFirst = calls.filter(({ file }) => records.fileNames.get(file) === names[0]);
  expect([newestFirst.length, newestFirst.every(({ row }, index) => row === 50_000 - index)]).toEqual([50_000, true]);
  expect(readdirSync(spill)).toEqual([]);
});

test('short files need no disk, and a file that is given twice comes twice', async () => {
  const { spill, reading } = open({ 'a.csv': csv(3, Number), 'b.csv': csv(3, Number) });
  const { value } = await (await reading).batches().next();
  expect([value.map(({ row }) => row), readdirSync(spill)]).toEqual([[1, 1, 2, 2, 3, 3], []]);
});

test('a file that is refused leaves no folder behind', async () => {
  const { spill, reading } = open({ 'long.csv': csv(45_000, Number), 'empty.csv': '' });
  await expect(reading).rejects.toThrow('the file is empty');
  expect(readdirSync(spill)).toEqual([]);
});

test('the rows of a call are joined all through a long file, also where others lie between them', async () => {
  const rows = Array.from({ length: 40_000 }, (_, index) => {
    const call = Math.floor(index / 800) * 400 + (index % 400);
    const [at, channel] = ['2026-01-15 12:00:00', call.toString(16).padStart(8, '0')];
    return `,3035550100,305,from-trunk,,PJSIP/carrier-${channel},,Dial,,${at},,${at},0,0,BUSY\n`;
  });
  expect(await read(`broken\n${rows.join('')}`)).toMatchObject({ count: 20_000, internal: 20_000, bad: 1 });
});

test.each([
  ['each row is a call', String],
  ['all rows are linked', () => 'same'],
])('only so many rows wait to be joined where %s', (_, linkOf) => {
  let [held, most] = [0, 0];
  const window = new LegWindow((legs) => {
    held -= legs.length;
  });
  for (let row = 1; row <= 50_000; row++) {
    most = Math.max(most, ++held);
    window.add({ call: { row }, links: [linkOf(row)] });
  }
  window.flush();
  expect([most, held]).toEqual([15_000, 0]);
});
