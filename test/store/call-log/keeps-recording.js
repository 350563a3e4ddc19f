// A process that logs calls until it is killed, and prints the log's status as it goes.

import { systemClock } from '../../../dist/base/clock.js';
import { Findings } from '../../../dist/base/findings.js';
import { silentLog } from '../../../dist/base/log.js';
import { SqliteCallLog } from '../../../dist/store/call-log/call-log.js';
import { ANSWERED, decision } from '../decisions.js';

const callLog = await SqliteCallLog.open(
  process.argv[2],
  { maxAge: 2 ** 40, maxSize: 2 ** 30 },
  { clock: systemClock, log: silentLog, findings: new Findings(silentLog) },
);
let recorded = 0;
setInterval(() => {
  let id;
  for (let n = 0; n < 20; n++, recorded++) id = callLog.record(decision({ at: Date.now() }), ANSWERED);
  console.log(JSON.stringify({ ...callLog.status(), recorded, id }));
}, 10);
