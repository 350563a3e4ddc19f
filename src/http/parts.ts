import type { SipStatus } from '../b2bua/status.js';
import type { Alarms } from '../base/alarms.js';
import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { OpenScreen } from '../config/open-screen.js';
import type { CallLog } from '../store/call-record.js';
import type { SharedState } from '../store/state.js';

/** The parts of the running service that the routes read. */
export interface ServiceParts {
  clock: Clock;
  log: Log;
  alarms: Alarms;
  screening: OpenScreen;
  callLog: CallLog;
  state: SharedState;
  sipStatus: () => SipStatus;
}
