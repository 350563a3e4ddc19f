import { Findings } from '../../src/base/findings.js';
import { silentLog } from '../../src/base/log.js';

/** What the service gives each of its parts. */
export const contextOf = (clock, log = silentLog) => ({ clock, log, findings: new Findings(log), fileChecks: [] });
