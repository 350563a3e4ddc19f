import { join } from 'node:path';
import type { Context } from '../../base/context.js';
import type { Settings } from '../../settings/settings.js';
import type { Traces } from '../../sip/trace/traces.js';
import { noCallLog, SqliteCallLog } from '../../store/call-log/call-log.js';
import type { CallLog } from '../../store/call-log/call-record.js';
import { openOutboundJournal } from '../../store/state/outbound-journal.js';
import { LocalState, type SharedState } from '../../store/state/state.js';

export const callLogFile = (data: string) => join(data, 'calls.db');

/** Neither the disk nor Redis can keep this from succeeding; trouble raises an alarm. */
export async function openState(settings: Settings, context: Context): Promise<SharedState> {
  const own = new LocalState();
  own.journal = await openOutboundJournal(settings.data, own.outbound, context);
  if (settings.redis === undefined) return own;
  const { RedisState } = await import('../../store/redis/state.js');
  return RedisState.open(settings.redis, settings['redis-timeout'], own, context);
}

export async function openCallLog(settings: Settings, context: Context, traces?: Traces): Promise<CallLog> {
  const { enabled, 'max-age': maxAge, 'max-size': maxSize } = settings['call-log'];
  const file = callLogFile(settings.data);
  return enabled ? SqliteCallLog.open(file, { maxAge, maxSize }, context, traces) : noCallLog(file);
}
