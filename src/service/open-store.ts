import { join } from 'node:path';
import { Alarms } from '../base/alarms.js';
import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { Settings } from '../settings/settings.js';
import { noCallLog, SqliteCallLog } from '../store/call-log/call-log.js';
import type { CallLog } from '../store/call-log/call-record.js';
import { OutboundJournal } from '../store/state/outbound-journal.js';
import { LocalState, type SharedState } from '../store/state/state.js';

interface Surroundings {
  clock: Clock;
  log: Log;
  alarms?: Alarms;
}

export const callLogFile = (data: string) => join(data, 'calls.db');

/** Neither the disk nor Redis can keep this from succeeding; trouble goes to the log and to `status()`. */
export async function openState(
  settings: Settings,
  { clock, log, alarms = new Alarms(log) }: Surroundings,
): Promise<SharedState> {
  const own = new LocalState();
  await OutboundJournal.attach(join(settings.data, 'outbound.jsonl'), own.outbound, clock, log, alarms);
  if (settings.redis === undefined) return own;
  const { RedisState } = await import('../store/state/redis-state.js');
  return RedisState.open(settings.redis, settings['redis-timeout'], own, clock, log, alarms);
}

export async function openCallLog(
  settings: Settings,
  { clock, log, alarms = new Alarms(log) }: Surroundings,
): Promise<CallLog> {
  const { enabled, 'max-age': maxAge, 'max-size': maxSize } = settings['call-log'];
  const file = callLogFile(settings.data);
  return enabled ? SqliteCallLog.open(file, { maxAge, maxSize }, clock, log, alarms) : noCallLog(file);
}
