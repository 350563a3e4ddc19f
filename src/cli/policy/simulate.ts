// Runs the score and the rules over call records, from an empty memory.
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { systemClock } from '../../base/clock.js';
import { InputError } from '../../base/input-error.js';
import { silentLog } from '../../base/log.js';
import type { Policies } from '../../policy/model.js';
import { judgePastCall } from '../../screen/judge-past-call.js';
import { newScoring, pastCallParts } from '../../service/wiring/learning.js';
import { openScreen } from '../../service/wiring/screen.js';
import { type Settings, settingsFrom } from '../../settings/settings.js';
import { note, RECORDS_HELP, readCalls, settingsIfAny } from '../call-records.js';
import { print } from '../calls/source.js';
import { configOption, jsonOption } from '../options.js';
import { ProgressBar } from '../progress-bar.js';
import { SimulationTotals } from './simulation-totals.js';

interface Options {
  config?: string;
  policies?: string;
  country?: string;
  json?: boolean;
}

/** With their lists and the saved copies of feeds. Nothing is fetched, and no root is needed. */
export async function rulesOf(settings: Settings): Promise<Policies> {
  const { trust } = settingsFrom({}, import.meta.dirname);
  const screening = await openScreen({ ...settings, trust }, { clock: systemClock, log: silentLog, offline: true });
  await screening.close();
  const policies = screening.policies();
  for (const { file, message } of policies.strays) note(`${file}: ${message}`);
  return policies;
}

async function simulate(names: string[], options: Options): Promise<void> {
  const settings = settingsIfAny(options.config);
  if (options.country !== undefined) settings.country = settingsFrom({ country: options.country }).country;
  if (options.policies !== undefined) settings.policies = resolve(options.policies);
  const policies = await rulesOf(settings);
  if (options.policies !== undefined && policies.files.length === 0) {
    throw new InputError('this folder holds no rule file', { file: options.policies });
  }
  const calls = await readCalls(names, settings);
  const fileNames = names.length > 1 ? calls.fileNames : new Map<number, string>();
  const parts = pastCallParts(settings, newScoring(settings), policies);
  const totals = new SimulationTotals();
  const bar = new ProgressBar(calls.count);
  let done = 0;
  for await (const batch of calls.batches()) {
    let text = '';
    for (const call of batch) {
      const judged = judgePastCall(parts, call, ++done);
      if (!judged) continue;
      const { assessment, ruling } = judged;
      if (!options.json) totals.add(call, assessment, ruling);
      else {
        const { score, reasons } = assessment;
        const fate = { action: ruling.action.type, rule: ruling.rule?.name ?? null, wouldBe: ruling.wouldBe?.type };
        text += `${JSON.stringify({ row: call.row, score, reasons, ...fate, file: fileNames.get(call.file) })}\n`;
      }
    }
    if (text && process.stdout.isTTY) bar.erase();
    await print(text);
    bar.show(done);
  }
  await calls.close();
  bar.erase();
  if (!options.json) await print(totals.text());
}

export function addSimulate(policy: Command): void {
  policy
    .command('simulate')
    .description('run the score and the rules over call records, from an empty memory, and change nothing')
    .argument('<files...>', RECORDS_HELP)
    .addOption(configOption())
    .option('--policies <folder>', 'the rules to try (default: those of the settings)')
    .option('--country <code>', 'for national numbers (default: that of the settings)')
    .addOption(jsonOption())
    .action(simulate);
}
