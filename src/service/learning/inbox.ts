// `stirgate learn` leaves its work in a folder of `data`. The service takes it from there, and `learn` itself does
// while no service runs. A file goes once all that it taught is saved, and may be read again after a crash.
import { existsSync } from 'node:fs';
import { readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock, Timer } from '../../base/clock.js';
import { LinesFile } from '../../base/files/lines-file.js';
import { messageOf } from '../../base/input-error.js';
import type { Log } from '../../base/log.js';
import { TimeSlice } from '../../base/time-slice.js';
import type { PastCall, PastCallParts } from '../../screen/judge-past-call.js';
import type { CallLog } from '../../store/call-log/call-record.js';
import { takeLock } from '../../store/data-folder.js';
import type { LearnedFile } from '../../store/learned/learned-file.js';
import { learnPastCall } from './past-calls.js';

const TO_LEARN = { format: 'stirgate-to-learn', version: 2, mode: 0o640, slack: 0, durable: true };
const CHECK_INTERVAL = 500;
/** It bounds what waits in memory to be saved, and what a crash makes us read again. */
const CALLS_PER_SAVE = 5000;
const LONGEST_WAIT = 60_000;

export type InboxLine = PastCall | { forget: number };

const inboxOf = (data: string) => join(data, 'to-learn');
export const learnLockOf = (data: string) => join(data, 'learn.lock');

export async function leaveInInbox(data: string, lines: () => AsyncIterable<InboxLine[]> | InboxLine[]) {
  const file = new LinesFile(join(inboxOf(data), `${Date.now()}-${process.pid}.jsonl`), TO_LEARN);
  await file.save([], { size: 0, values: lines });
  return file.path;
}

export interface InboxParts {
  data: string;
  /** Made anew for each file. */
  judging(): PastCallParts;
  learned: LearnedFile;
  callLog: CallLog;
  log: Log;
}

/** Takes every file in turn, in slices between which live calls are served. It stops when `goOn` says so. */
export async function emptyInbox(parts: InboxParts, goOn: (calls: number) => boolean) {
  const inbox = inboxOf(parts.data);
  for (const name of (await readdir(inbox).catch(() => [])).filter((each) => each.endsWith('.jsonl')).sort()) {
    const file = join(inbox, name);
    try {
      if (!(await learnFile(file, parts, goOn))) return;
      await rm(file);
    } catch (error) {
      parts.log.error('call records could not be learned from', { file, problem: messageOf(error) });
      await rename(file, `${file}.failed`);
    }
  }
}

async function learnFile(file: string, parts: InboxParts, goOn: (calls: number) => boolean) {
  const { learned, callLog, log } = parts;
  const judging = parts.judging();
  const save = () => Promise.all([learned.journal.save(), callLog.flush()]);
  const slice = new TimeSlice();
  const counts = { calls: 0, joined: 0 };
  for await (const lines of new LinesFile(file, TO_LEARN).chunks()) {
    for (const line of lines as (InboxLine | undefined)[]) {
      if (line && 'forget' in line) {
        judging.scoring.reputation.learn({ type: 'forgotten', at: line.forget });
        log.warn('all that was learned is forgotten');
      } else if (line && isCall(line) && learnPastCall(judging, callLog, line)) {
        if (line.screened) counts.joined++;
        if (++counts.calls % CALLS_PER_SAVE === 0) await save();
      }
      if (slice.isOver) await slice.next();
    }
    if (!goOn(counts.calls)) return false;
  }
  await save();
  if (counts.calls > 0) log.info('learned from call records', counts);
  return goOn(counts.calls);
}

/** A time that is no number would spoil every row that it touched. */
function isCall({ at, duration = 0, talk = 0 }: PastCall): boolean {
  if ([at, duration, talk].every(Number.isFinite)) return true;
  throw new Error('it holds a line that is no call');
}

export function watchInbox(parts: InboxParts & { clock: Clock }): { close(): Promise<void> } {
  let timer: Timer | undefined;
  let working = Promise.resolve();
  let open = true;
  function later(): void {
    if (!open) return;
    timer = parts.clock.after(CHECK_INTERVAL, () => {
      // A bad file that cannot be set aside would be tried for ever, so that ends the watch.
      working = emptyInbox(parts, () => open).then(later, () => {});
    });
  }
  later();
  return {
    close() {
      open = false;
      timer?.cancel();
      return working;
    },
  };
}

/** For a service that has just taken the lock on `data`. A `learn` that is at work sees that, saves and stands back. */
export async function waitForLearn(data: string, log: Log): Promise<void> {
  const deadline = performance.now() + LONGEST_WAIT;
  for (let tries = 0; existsSync(learnLockOf(data)) && performance.now() < deadline; tries++) {
    const lock = takeLock(learnLockOf(data), 0);
    if (lock.state === 'held') lock.release();
    if (lock.state !== 'taken') return;
    if (tries === 0) log.info('waiting for "stirgate learn" to hand over');
    await sleep(50);
  }
}
