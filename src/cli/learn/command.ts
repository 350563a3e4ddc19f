import { existsSync, rmSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { fileError, InputError, messageOf } from '../../base/input-error.js';
import { silentLog } from '../../base/log.js';
import type { Policies } from '../../policy/model.js';
import { leaveInInbox } from '../../service/learning/inbox.js';
import { Joiner } from '../../service/learning/join.js';
import { savedScoring } from '../../service/wiring/learning.js';
import { callLogFile } from '../../service/wiring/store.js';
import { loadSettings, type Settings } from '../../settings/settings.js';
import { LogReader } from '../../store/call-log/reader.js';
import { note, type PastCalls, RECORDS_HELP, readCalls } from '../call-records.js';
import { configFile, configOption, jsonOption } from '../options.js';
import { rulesOf } from '../policy/simulate.js';
import { isServing, seeLearned } from './inbox.js';

/** Records in another time zone may be this far ahead. */
const AHEAD = 86_400_000;
/** By then a service has saved the calls that had ended when this command began. */
const SAVED_AFTER = 1500;

export function register(program: Command): void {
  program
    .command('learn')
    .description("teach the filter from a PBX's call records, also while the service runs")
    .argument('[files...]', RECORDS_HELP)
    .option('--forget', 'forget all that is learned, on every node, before learning from any files')
    .addOption(configOption())
    .addOption(jsonOption())
    .action(async (names: string[], options: { config?: string; json?: boolean; forget?: boolean }) => {
      if (names.length === 0 && !options.forget) throw new InputError('name a file of call records, or give --forget');
      const settings = loadSettings(configFile(options.config));
      const calls = await readCalls(names, settings, Date.now() + AHEAD);
      try {
        const policies = await rulesOf(settings);
        const counts = await asOwnerOf(settings.data, async () => {
          if (options.forget) await forget(settings, policies);
          return names.length > 0 ? learn(settings, policies, calls) : undefined;
        });
        const lines = [options.forget && 'All that was learned is forgotten.', counts && summaryOf(counts)];
        const json = JSON.stringify({ ...counts, forgotten: options.forget });
        process.stdout.write(`${options.json ? json : lines.filter(Boolean).join('\n')}\n`);
      } finally {
        await calls.close();
      }
    });
}

function summaryOf({ inbound, outbound, joined, earlier, internal, bad }: Awaited<ReturnType<typeof learn>>): string {
  const skipped = [
    earlier > 0 && `${earlier} learned before`,
    internal > 0 && `${internal} within the PBX`,
    bad > 0 && `${bad} bad`,
  ].filter(Boolean);
  return [
    `Learned from ${inbound} inbound and ${outbound} outbound calls.`,
    joined && `stirgate had screened ${joined} of them.`,
    skipped.length > 0 && `Rows left out: ${skipped.join(', ')}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

const inData = (settings: Settings) => (error: unknown) => {
  throw fileError(settings.data, error);
};

async function forget(settings: Settings, policies: Policies): Promise<void> {
  const file = await leaveInInbox(settings.data, () => [{ forget: Date.now() }]).catch(inData(settings));
  await seeLearned(settings, policies, file, 0);
}

async function learn(settings: Settings, policies: Policies, calls: PastCalls) {
  if (isServing(settings.data)) await sleep(Math.max(0, SAVED_AFTER - performance.now()));
  const { memory } = (await savedScoring(settings, { ...silentLog, warn: note })).reputation;
  const log = openLog(callLogFile(settings.data));
  const joiner = new Joiner(memory, log);
  let [inbound, outbound, joined] = [0, 0, 0];
  async function* news() {
    for await (const batch of calls.batches()) {
      const rows = joiner.join(batch);
      for (const { direction, screened } of rows) {
        if (direction === 'outbound') outbound++;
        else inbound++;
        if (screened) joined++;
      }
      yield rows;
    }
  }
  const file = await leaveInInbox(settings.data, news).catch(inData(settings));
  log?.close();
  if (inbound + outbound > 0) await seeLearned(settings, policies, file, inbound + outbound);
  else rmSync(file, { force: true });
  const { count, internal, bad } = calls;
  return { inbound, outbound, earlier: count - inbound - outbound, internal, bad, joined: joined || undefined };
}

function openLog(file: string): LogReader | undefined {
  try {
    return existsSync(file) ? new LogReader(file) : undefined;
  } catch (error) {
    note(`${file} cannot be read, so rows are joined only to the latest calls: ${messageOf(error)}`);
    return undefined;
  }
}

/** Root works as the owner of `folder`, since a service could not read the files that root would make there. */
async function asOwnerOf<Result>(folder: string, work: () => Promise<Result>): Promise<Result> {
  if (process.geteuid?.() !== 0) return work();
  let path = folder;
  while (!statSync(path, { throwIfNoEntry: false })) path = dirname(path);
  const { uid, gid } = statSync(path);
  if (uid === 0) return work();
  const group = process.getegid?.() ?? 0;
  process.setegid?.(gid);
  process.seteuid?.(uid);
  try {
    return await work();
  } finally {
    process.seteuid?.(0);
    process.setegid?.(group);
  }
}
