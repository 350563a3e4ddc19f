import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { Alarms } from '../base/alarms.js';
import { systemClock } from '../base/clock.js';
import { fileError, InputError } from '../base/input-error.js';
import { silentLog } from '../base/log.js';
import type { PastCall } from '../screen/rehearsal.js';
import { openLearning, savedScoring } from '../service/open-learning.js';
import { learnPastCalls, leaveForService, rehearsalOf, unlearned } from '../service/past-calls.js';
import { loadSettings, type Settings } from '../settings/settings.js';
import { takeLock } from '../store/data-lock.js';
import { OutboundJournal } from '../store/state/outbound-journal.js';
import { OutboundMemory } from '../store/state/outbound-memory.js';
import { note, RECORDS_HELP, readAll } from './call-records.js';
import { configFile, configOption, jsonOption } from './options.js';
import { ProgressBar } from './policy-progress.js';
import { rulesOf } from './policy-simulate.js';

/** Records in another time zone may be this far ahead. */
const AHEAD = 86_400_000;
const PATIENCE = { always: 10_000, perCall: 1 };
const log = { ...silentLog, warn: note };

export function register(program: Command): void {
  program
    .command('learn')
    .description("teach the filter from a PBX's call records, also while the service runs")
    .argument('<files...>', RECORDS_HELP)
    .addOption(configOption())
    .addOption(jsonOption())
    .action(async (names: string[], options: { config?: string; json?: boolean }) => {
      const settings = loadSettings(configFile(options.config));
      const { calls, bad, internal } = await readAll(names, settings, Date.now() + AHEAD);
      const lock = takeLock(join(settings.data, 'lock'), 0);
      if (lock.state === 'failed') throw new InputError(lock.problem);
      const learned = await (lock.state === 'held'
        ? learnHere(settings, calls).finally(lock.release)
        : learnInService(settings, calls));
      const outbound = learned.filter(({ direction }) => direction === 'outbound').length;
      const counts = {
        inbound: learned.length - outbound,
        outbound,
        earlier: calls.length - learned.length,
        internal,
        bad,
      };
      const skipped = [
        counts.earlier > 0 && `${counts.earlier} learned before`,
        internal > 0 && `${internal} within the PBX`,
        bad > 0 && `${bad} bad`,
      ].filter(Boolean);
      const text = `Learned from ${counts.inbound} inbound and ${outbound} outbound calls.${skipped.length > 0 ? ` Rows left out: ${skipped.join(', ')}.` : ''}`;
      process.stdout.write(`${options.json ? JSON.stringify(counts) : text}\n`);
    });
}

/** Both return the calls that were new to the filter. */
async function learnHere(settings: Settings, all: PastCall[]): Promise<PastCall[]> {
  const policies = await rulesOf(settings);
  const parts = { clock: systemClock, log, alarms: new Alarms(silentLog) };
  const dialled = new OutboundMemory();
  await OutboundJournal.attach(join(settings.data, 'outbound.jsonl'), dialled, systemClock, silentLog);
  const learning = await openLearning({ ...settings, redis: undefined }, parts, dialled.notes('called', Date.now()));
  const calls = unlearned(learning.scoring.reputation.memory, all);
  const bar = new ProgressBar(calls.length);
  await learnPastCalls(rehearsalOf(settings, learning.scoring, policies), calls, (done) => {
    bar.show(done);
    return parts.alarms.standing.length === 0;
  });
  bar.erase();
  await learning.file.save();
  await learning.close();
  const [alarm] = parts.alarms.standing;
  if (alarm) throw new InputError(alarm.cause);
  return calls;
}

async function learnInService(settings: Settings, all: PastCall[]): Promise<PastCall[]> {
  const calls = unlearned((await savedScoring(settings, log)).reputation.memory, all);
  if (calls.length === 0) return calls;
  const file = await leaveForService(settings.data, calls).catch((error) => {
    throw fileError(settings.data, error);
  });
  if (process.stderr.isTTY) note('the running service is learning from them');
  const deadline = performance.now() + PATIENCE.always + PATIENCE.perCall * calls.length;
  while (existsSync(file) && performance.now() < deadline) await sleep(100);
  if (existsSync(`${file}.failed`)) throw new InputError('the service could not learn from these calls; see its log');
  if (existsSync(file))
    throw new InputError('the service has not taken these calls yet; they wait for it here', { file });
  return calls;
}
