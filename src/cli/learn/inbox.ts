// Sees a file of the inbox learned: by the service if one runs or starts meanwhile, and else here.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock as clock } from '../../base/clock.js';
import { Findings } from '../../base/findings.js';
import { InputError } from '../../base/input-error.js';
import { silentLog } from '../../base/log.js';
import type { Policies } from '../../policy/model.js';
import { recordLaterNews } from '../../screen/scoring.js';
import { emptyInbox, learnLockOf } from '../../service/learning/inbox.js';
import { openLearning, pastCallParts } from '../../service/wiring/learning.js';
import { callLogFile, openCallLog } from '../../service/wiring/store.js';
import type { Settings } from '../../settings/settings.js';
import { noCallLog } from '../../store/call-log/call-log.js';
import { takeLock } from '../../store/data-folder.js';
import { readOutbound } from '../../store/state/outbound-journal.js';
import { OutboundMemory } from '../../store/state/outbound-memory.js';
import { note } from '../call-records.js';
import { ProgressBar } from '../progress-bar.js';

const TIMEOUT = { always: 20_000, perCall: 1 };
const LOOK_EVERY = 100;

/** The lock is let go at once, so that a service can start at any time. */
export function isServing(data: string): boolean {
  const lock = takeLock(join(data, 'lock'), 0);
  if (lock.state === 'failed') throw new InputError(lock.problem);
  if (lock.state === 'held') lock.release();
  return lock.state === 'taken';
}

export async function seeLearned(settings: Settings, policies: Policies, file: string, calls: number): Promise<void> {
  const { data } = settings;
  const deadline = performance.now() + TIMEOUT.always + TIMEOUT.perCall * calls;
  while (existsSync(file)) {
    if (performance.now() > deadline) {
      throw new InputError('the service has not taken these calls yet; they wait for it here', { file });
    }
    const lock = isServing(data) ? undefined : takeLock(learnLockOf(data), 0);
    if (lock?.state === 'failed') throw new InputError(lock.problem);
    if (lock?.state === 'held') await learnHere(settings, policies, calls).finally(lock.release);
    else await sleep(LOOK_EVERY);
  }
  if (existsSync(`${file}.failed`))
    throw new InputError('these calls could not be learned from', { file: `${file}.failed` });
}

async function learnHere(settings: Settings, policies: Policies, calls: number): Promise<void> {
  const { data } = settings;
  // A service that took the folder just now has not seen our lock.
  if (isServing(data)) return;
  const log = { ...silentLog, warn: (text: string) => text.startsWith('damaged') && note(text) };
  const findings = new Findings(silentLog);
  const dialled = new OutboundMemory();
  await readOutbound(dialled, data).catch(() => {});
  const learning = await openLearning(settings, { clock, log, findings }, dialled.notes('called', Date.now()));
  const logFile = callLogFile(data);
  const callLog = existsSync(logFile) ? await openCallLog(settings, { clock, log, findings }) : noCallLog(logFile);
  recordLaterNews(callLog, learning.scoring);
  const bar = new ProgressBar(calls);
  let lookAt = 0;
  const judging = () => pastCallParts(settings, learning.scoring, policies);
  await emptyInbox({ data, judging, learned: learning.file, callLog, log }, (done) => {
    bar.show(done);
    if (findings.isRaised('learned')) return false;
    if (performance.now() < lookAt) return true;
    lookAt = performance.now() + LOOK_EVERY;
    return !isServing(data);
  }).finally(async () => {
    bar.erase();
    await Promise.all([learning.close(), callLog.close()]);
  });
  const alarm = findings.alarms.find(({ part }) => part === 'learned');
  if (alarm) throw new InputError(alarm.cause);
}
