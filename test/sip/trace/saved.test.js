// The copy of the ring in the call log, which the command reads.
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Traces } from '../../../src/sip/trace/traces.js';
import { SqliteCallLog } from '../../../src/store/call-log/call-log.js';
import { LogReader } from '../../../src/store/call-log/reader.js';
import { ANSWERED, NOON } from '../../store/decisions.js';
import { DAY, keptLog } from '../../store/support.js';
import { tempFolder } from '../../support/cli.js';
import { contextOf } from '../../support/context.js';
import { FakeClock } from '../../support/fake-clock.js';

const HOP = { transport: 'udp', address: '192.0.2.1', port: 5060 };

/** The saved trace of each of 600 calls, the oldest first. Each has 35 KB of SIP, filled with this character. */
async function saved(filling) {
  const [file, clock] = [join(tempFolder(), 'calls.db'), new FakeClock(NOON)];
  const traces = new Traces(clock);
  traces.watch({ localAddress: () => ({ host: '192.0.2.2', port: 5060 }) });
  const log = await SqliteCallLog.open(file, { maxAge: DAY, maxSize: 2 ** 30 }, contextOf(clock, keptLog()), traces);
  onTestFinished(() => log.close());
  const ids = [];
  for (let count = 1; count <= 600; count++) {
    const callId = `call-${count}`;
    const wire = `INVITE sip:a@b SIP/2.0\r\nCall-ID: ${callId}\r\n\r\n`.padEnd(7000, filling);
    const trace = traces.begin(callId, wire, HOP);
    for (let repeat = 0; repeat < 4; repeat++) traces.note(wire, HOP, false);
    ids.push(log.recordOutbound({ at: NOON, trunk: 'carrier', callId, caller: '1', called: '2' }, ANSWERED));
    traces.logged(trace, ids.at(-1));
    if (count % 50 === 0) await clock.advance(2000).then(() => log.flush());
  }
  const reader = new LogReader(file);
  return ids.map((id) => reader.trace(id));
}

const bytesOf = (traces) => traces.reduce((sum, trace) => sum + Buffer.byteLength(JSON.stringify(trace) ?? ''), 0);

test('the log has the last 500 calls, also when each is long', async () => {
  const traces = await saved('.');
  expect(traces.slice(-500).map((trace) => trace?.messages.length)).toEqual(Array(500).fill(5));
  expect(traces[0]).toBeUndefined();
  expect(bytesOf(traces)).toBeLessThanOrEqual(20e6);
});

test('messages that grow as they are saved take no more than 20 MB', async () => {
  const traces = await saved('"');
  expect(traces.at(-1).messages).toHaveLength(5);
  expect(bytesOf(traces)).toBeLessThanOrEqual(20e6);
});
