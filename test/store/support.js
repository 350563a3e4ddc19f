import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { SqliteCallLog } from '../../src/store/call-log/call-log.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { contextOf } from '../support/context.js';
import { FakeClock } from '../support/fake-clock.js';
import { ANSWERED, NOON } from './decisions.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** A Log that keeps each line as `level message {fields}`. */
export function keptLog() {
  const lines = [];
  const keep = (level) => (message, fields) => lines.push(`${level} ${message} ${JSON.stringify(fields)}`);
  return { lines, info: keep('info'), warn: keep('warn'), error: keep('error') };
}

/** A call log that is closed when the test ends. */
export async function openLog(options = {}) {
  const { file = join(tempFolder(), 'data', 'calls.db'), clock = new FakeClock(NOON) } = options;
  const { maxAge = 90 * DAY, maxSize = 2 ** 30 } = options;
  const log = keptLog();
  const context = contextOf(clock, log);
  const callLog = await SqliteCallLog.open(file, { maxAge, maxSize }, context);
  onTestFinished(() => callLog.close());
  return { callLog, file, clock, lines: log.lines, findings: context.findings };
}

export const query = (parts) => ({
  at: NOON,
  caller: '+12025550100',
  called: '+12025550199',
  marks: [],
  rates: [],
  ...parts,
});

/** A folder with settings, `files`, and an open log that holds `calls`, each `[decision, outcome]`. */
export async function loggedSetUp(calls, files = {}) {
  const settings = 'trunks: { carrier: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }\ncountry: US\n';
  const folder = tempFolder({ 'stirgate.yaml': settings, ...files });
  const { callLog } = await openLog({ file: join(folder, 'data', 'calls.db') });
  const ids = calls.map(([decision, outcome = ANSWERED]) => callLog.record(decision, outcome));
  await callLog.flush();
  return { callLog, ids, run: (...args) => stirgate(args, { cwd: folder }) };
}
