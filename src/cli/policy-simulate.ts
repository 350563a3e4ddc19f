// Runs the score and the rules over call records, from an empty memory.
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { systemClock } from '../base/clock.js';
import { InputError } from '../base/input-error.js';
import { silentLog } from '../base/log.js';
import type { Policies } from '../policy/model.js';
import { rehearse } from '../screen/rehearsal.js';
import { newScoring } from '../service/open-learning.js';
import { openScreen } from '../service/open-screen.js';
import { rehearsalOf } from '../service/past-calls.js';
import { type Settings, settingsFrom } from '../settings/settings.js';
import { note, RECORDS_HELP, readAll, settingsIfAny } from './call-records.js';
import { print } from './calls-source.js';
import { configOption, jsonOption } from './options.js';
import { ProgressBar } from './policy-progress.js';
import { SimulationTotals } from './simulation-totals.js';

interface Options {
  config?: string;
  policies?: string;
  country?: string;
  json?: boolean;
}

const CALLS_PER_WRITE = 500;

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
  const { files, calls } = await readAll(names, settings);
  const fileNames = new Map(names.length > 1 ? files.map((file) => [file.calls[0]?.file, file.name]) : []);
  const parts = rehearsalOf(settings, newScoring(settings), policies);
  const totals = new SimulationTotals();
  const bar = new ProgressBar(calls.length);
  for (let start = 0; start < calls.length; start += CALLS_PER_WRITE) {
    let text = '';
    for (const call of calls.slice(start, start + CALLS_PER_WRITE)) {
      const judged = rehearse(parts, call);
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
    bar.show(start);
  }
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
