import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { CallLogError } from '../../../src/store/call-log/call-record.js';
import { MIGRATIONS, openForWriting } from '../../../src/store/call-log/schema.js';
import { Sqlite } from '../../../src/store/call-log/sqlite.js';
import { tempFolder } from '../../support/cli.js';
import { ANSWERED, decision } from '../decisions.js';
import { openLog } from '../support.js';

/** Runs keeps-recording.js under a shell's `ulimit`, and gives the statuses that it prints. */
function startRecorder(file, fileSizeLimit = 'unlimited') {
  const script = fileURLToPath(new URL('keeps-recording.js', import.meta.url));
  const command = ['-c', `ulimit -f ${fileSizeLimit}; exec "$@"`, 'sh', process.execPath, script, file];
  const child = spawn('sh', command, { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => child.kill('SIGKILL'));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const until = async (wanted) => {
    for (;;) {
      const status = JSON.parse((await lines.next()).value);
      if (wanted(status)) return status;
    }
  };
  return { child, until };
}

async function filledLog(calls) {
  const { callLog, file } = await openLog();
  for (let n = 0; n < calls; n++) callLog.record(decision({ callId: `call-${n}` }), ANSWERED);
  await callLog.close();
  return file;
}

test('after kill -9 all that was written is there, and no id comes again', async () => {
  const file = join(tempFolder(), 'calls.db');
  const { child, until } = startRecorder(file);
  const { written, id } = await until((status) => status.written > 0 && status.recorded > status.written);
  child.kill('SIGKILL');
  await once(child, 'exit');
  const { callLog } = await openLog({ file });
  const { totals } = await callLog.overview({ since: 0, until: Date.now(), bucket: 1 });
  expect(totals.calls).toBeGreaterThanOrEqual(written);
  expect(callLog.record(decision(), ANSWERED)).toBeGreaterThan(id);
});

test('when the disk takes no more, recording goes on and the status says why', async () => {
  const { until } = startRecorder(join(tempFolder(), 'calls.db'), 400);
  const failed = await until(({ state }) => state === 'failing');
  expect(failed.problem).toContain('the disk is full');
  await until(({ recorded }) => recorded > failed.recorded + 200);
});

test('calls wait in bounded memory while the folder is unusable, and are written once it is mended', async () => {
  const data = join(tempFolder({ data: 'a file where the folder should be' }), 'data');
  const { callLog, lines, findings, clock } = await openLog({ file: join(data, 'calls.db') });
  expect(callLog.status()).toMatchObject({ state: 'failing', problem: expect.stringContaining(data) });
  await expect(callLog.search({})).rejects.toThrow(CallLogError);
  const first = callLog.record(decision(), ANSWERED);
  for (let n = 1; n < 15_000; n++) callLog.record(decision(), ANSWERED);
  await callLog.flush();
  expect(lines.filter((line) => line.includes('cannot be written'))).toHaveLength(1);

  rmSync(data);
  await callLog.flush();
  const { state, written, dropped } = callLog.status();
  expect([state, written + dropped, dropped > 0]).toEqual(['ok', 15_000, true]);
  expect(await callLog.get(first)).toBeDefined();
  expect(lines.join()).toContain(`left out of the call log {"calls":${dropped}}`);
  expect(findings.all()).toMatchObject([
    { id: 'calls-not-logged', level: 'warning', text: expect.stringContaining(`${dropped} calls`) },
  ]);
  await clock.leap(3_601_000);
  expect(findings.all()).toEqual([]);
});

test("another program's lock delays calls' records and loses none", async () => {
  const { callLog, file, clock } = await openLog();
  const other = new Sqlite(file);
  other.exec('BEGIN IMMEDIATE');
  const id = callLog.record(decision(), ANSWERED);
  await callLog.flush();
  expect(callLog.status().problem).toContain('holds a lock');
  other.exec('ROLLBACK');
  await clock.advance(5000);
  await expect.poll(() => callLog.status().state, { timeout: 20_000 }).toBe('ok');
  expect(await callLog.get(id)).toBeDefined();
});

test.each([
  ['file', (file) => file],
  ['folder', dirname],
])('a log whose %s is deleted while in use begins again', async (_, pathOf) => {
  const { callLog, file } = await openLog();
  callLog.record(decision(), ANSWERED);
  await callLog.flush();
  await callLog.search({});
  rmSync(pathOf(file), { recursive: true });
  const id = callLog.record(decision(), ANSWERED);
  await callLog.flush();
  await callLog.flush();
  expect((await callLog.search({})).map((call) => call.id)).toEqual([id]);
});

test.each([
  ['is not a database', (bytes) => bytes.fill('x')],
  ['was cut short', (bytes) => bytes.subarray(0, 9000)],
  [
    'has a wrecked schema',
    (bytes) => bytes.fill(0xff, bytes.indexOf('caller_name'), bytes.indexOf('caller_name') + 100),
  ],
  [
    'has a table name that is not UTF-8',
    (bytes) => bytes.fill(0xff, bytes.indexOf('calls_by'), bytes.indexOf('_time')),
  ],
])('a file that %s is moved aside whole, and logging goes on', async (_, damage) => {
  const file = await filledLog(200);
  const damaged = damage(readFileSync(file));
  writeFileSync(file, damaged);
  const { callLog, lines } = await openLog({ file });
  const id = callLog.record(decision(), ANSWERED);
  await callLog.flush();
  expect((await callLog.search({})).map((call) => call.id)).toEqual([id]);
  expect(lines.join()).toContain('moved aside');
  const kept = readdirSync(dirname(file)).find((name) => /damaged-\d+$/.test(name));
  expect(readFileSync(join(dirname(file), kept), 'hex')).toBe(damaged.toString('hex'));
});

test('stored text that is no longer UTF-8 is still read', async () => {
  const file = await filledLog(1);
  const bytes = readFileSync(file);
  bytes[bytes.indexOf('Front Desk')] = 0xff;
  writeFileSync(file, bytes);
  expect((await (await openLog({ file })).callLog.search({}))[0].callerName).toBe('\uFFFDront Desk');
});

test.each([
  ['a newer stirgate wrote it', (bytes) => bytes.writeUInt32BE(MIGRATIONS.length + 1, 60)],
  ['not a stirgate call log', (bytes) => bytes.writeUInt32BE(0, 68)],
])('a file is left untouched if %s', async (problem, editHeader) => {
  const file = await filledLog(1);
  const bytes = readFileSync(file);
  editHeader(bytes);
  writeFileSync(file, bytes);
  const { callLog } = await openLog({ file });
  callLog.record(decision(), ANSWERED);
  await expect(callLog.search({})).rejects.toThrow(problem);
  await callLog.close();
  expect(callLog.status()).toMatchObject({ state: 'failing', dropped: 1 });
  expect(readFileSync(file, 'hex')).toBe(bytes.toString('hex'));
});

test('a migration keeps the calls, and one that fails changes nothing', async () => {
  const file = await filledLog(3);
  const step = "ALTER TABLE calls ADD COLUMN note TEXT DEFAULT 'none'";
  expect(() => openForWriting(file, [...MIGRATIONS, step, 'NOT SQL'])).toThrow();
  const database = openForWriting(file, [...MIGRATIONS, step]);
  expect(database.value("SELECT count(*) FROM calls WHERE note = 'none'")).toBe(3);
  expect(database.value('PRAGMA user_version')).toBe(MIGRATIONS.length + 1);
});
