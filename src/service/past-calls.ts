// Call records as lessons. Only whoever holds the lock on `data` may change what is learned, so `stirgate learn` leaves
// its calls in a folder there for a service that is running.
import { readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Clock, Timer } from '../base/clock.js';
import { messageOf } from '../base/input-error.js';
import { LinesFile } from '../base/lines-file.js';
import type { Log } from '../base/log.js';
import { Pacer } from '../base/pacer.js';
import type { Policies } from '../policy/model.js';
import type { Memory } from '../reputation/memory.js';
import { type PastCall, type RehearsalParts, rehearse } from '../screen/rehearsal.js';
import type { Scoring } from '../screen/scoring.js';
import type { Settings } from '../settings/settings.js';
import { LocalState } from '../store/state/state.js';
import type { Learning } from './open-learning.js';
import { trunkProfiles } from './trunk-profiles.js';

const TO_LEARN = { format: 'stirgate-to-learn', version: 1, mode: 0o640, slack: 0, durable: true };
const CHECK_INTERVAL = 500;
const inboxOf = (data: string) => join(data, 'to-learn');

export function siteOf(settings: Settings) {
  const trunks = [...trunkProfiles(settings).named.values()].filter(({ numbers }) => !numbers.empty);
  return { country: settings.country, isOurs: (party: string) => trunks.some(({ numbers }) => numbers.has(party)) };
}

export function rehearsalOf(settings: Settings, scoring: Scoring, policies: Policies): RehearsalParts {
  const [trunk = ''] = Object.keys(settings.trunks);
  return { scoring, policies, state: new LocalState(), trunk, isOurs: siteOf(settings).isOurs };
}

/** Leaves out what an earlier reading of the same file has taught. */
export function unlearned({ bookmarks }: Memory, calls: PastCall[]): PastCall[] {
  return calls.filter(({ file, row }) => row > (bookmarks.get(file)?.place ?? 0));
}

/** Takes calls in order of time, in slices between which live calls are served. It stops when `goOn` says so. */
export async function learnPastCalls(parts: RehearsalParts, calls: PastCall[], goOn: (done: number) => boolean) {
  const { reputation } = parts.scoring;
  const { bookmarks } = reputation.memory;
  const pacer = new Pacer();
  const lastRows = new Map<number, { at: number; place: number }>();
  for (const [done, call] of calls.entries()) {
    reputation.learnFrom('records', () => rehearse(parts, call));
    lastRows.set(call.file, { at: call.at, place: Math.max(call.row, lastRows.get(call.file)?.place ?? 0) });
    if (!pacer.due) continue;
    await pacer.pause();
    if (!goOn(done)) break;
  }
  for (const [file, bookmark] of lastRows) bookmarks.set(file, bookmark);
}

/** Returns the file, which the service removes once it has learned from it. */
export async function leaveForService(data: string, calls: PastCall[]): Promise<string> {
  const file = new LinesFile(join(inboxOf(data), `${Date.now()}-${process.pid}.jsonl`), TO_LEARN);
  await file.save([], { size: calls.length, values: () => calls });
  return file.path;
}

export function watchInbox(
  settings: Settings,
  { learning, policies, clock, log }: { learning: Learning; policies(): Policies; clock: Clock; log: Log },
): { close(): Promise<void> } {
  const inbox = inboxOf(settings.data);
  let timer: Timer | undefined;
  let working = Promise.resolve();
  let open = true;

  async function take(file: string): Promise<void> {
    const all: PastCall[] = [];
    await new LinesFile(file, TO_LEARN).read((call) => all.push(call as PastCall) > 0);
    const calls = unlearned(learning.scoring.reputation.memory, all);
    await learnPastCalls(rehearsalOf(settings, learning.scoring, policies()), calls, () => open);
    await learning.file.save();
    if (!open) return;
    await rm(file);
    log.info('learned from call records', { calls: calls.length });
  }

  async function check(): Promise<void> {
    for (const name of (await readdir(inbox).catch(() => [])).filter((each) => each.endsWith('.jsonl')).sort()) {
      const file = join(inbox, name);
      await take(file).catch(async (error) => {
        log.error('call records could not be learned from', { file, problem: messageOf(error) });
        // Where it cannot be set aside either, it would be tried for ever.
        await rename(file, `${file}.failed`).catch(() => (open = false));
      });
    }
    later();
  }

  function later(): void {
    if (open) timer = clock.after(CHECK_INTERVAL, () => (working = check()));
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
