import { resolve } from 'node:path';
import type { Command } from 'commander';
import { systemClock } from '../../base/clock.js';
import { InputError } from '../../base/input-error.js';
import { silentLog } from '../../base/log.js';
import { loadPolicies } from '../../policy/load.js';
import type { Policies } from '../../policy/model.js';
import { feedsFoundIn, openFeeds } from '../../service/wiring/feeds.js';
import { callLogFile } from '../../service/wiring/store.js';
import { policiesFolder } from '../../settings/screen.js';
import { loadSettings, type Settings, settingsFrom } from '../../settings/settings.js';
import type { LogReader } from '../../store/call-log/reader.js';
import { pagesInOrder, Replay, type ReplayChange } from '../../store/call-log/replay.js';
import { actionOf, shortTime, tableRow } from '../calls/format.js';
import {
  dataOption,
  print,
  SINCE_HELP,
  type TimeOptions,
  timeRange,
  UNTIL_HELP,
  withCallLog,
} from '../calls/source.js';
import { configFile, configOption, jsonOption } from '../options.js';
import { ProgressBar } from '../progress-bar.js';
import { addSimulate } from './simulate.js';

interface Options extends TimeOptions {
  config?: string;
  data?: string;
  country?: string;
  policies?: string;
  json?: boolean;
}

/** The output, in pieces, so that it can be written as it comes. */
interface Report {
  change(change: ReplayChange, first: boolean): string;
  totals(replay: Replay): string;
}

const CHANGE_TITLES = ['ID', 'TIME (UTC)', 'CALLER', 'CALLED', 'WAS', 'BECOMES', 'RULE'];
const CHANGE_WIDTHS = [14, 19, 14, 14, 18, 18];

const textReport: Report = {
  change({ id, at, caller, called, before, after }, first) {
    const rule = after.rule ?? (before.rule === null ? '' : `(was: ${before.rule})`);
    const cells = [String(id), shortTime(at), caller, called, actionOf(before), actionOf(after), rule];
    return (first ? tableRow(CHANGE_TITLES, CHANGE_WIDTHS) : '') + tableRow(cells, CHANGE_WIDTHS);
  },
  totals({ totals, calls, changed }) {
    if (calls === 0) return 'The log holds no call from that time.\n';
    const rows = totals.map((total) => [
      String(total.calls),
      String(total.changed),
      total.rule === null ? '(no rule)' : `${total.rule} (${total.file}:${total.line})`,
    ]);
    const table = [['DECIDES', 'CHANGES', 'RULE'], ...rows].map((row) => tableRow(row, [8, 8])).join('');
    return `${changed > 0 ? '\n' : ''}${table}\n${changed} of ${calls} calls would change.\n`;
  },
};

const jsonReport: Report = {
  change: (change, first) => `${first ? '{"changes":[' : ','}\n${JSON.stringify(change)}`,
  totals: ({ totals, calls, changed }) =>
    `${changed > 0 ? '' : '{"changes":['}\n],"calls":${calls},"changed":${changed},"rules":${JSON.stringify(totals)}}\n`,
};

async function run(reader: LogReader, replay: Replay, until: number, report: Report): Promise<void> {
  const bar = new ProgressBar(reader.count({ since: replay.start, until }));
  let read = 0;
  try {
    for await (const page of pagesInOrder(reader, replay.start, until)) {
      let text = '';
      for (const logged of page) {
        const change = replay.judge(logged);
        if (change) text += report.change(change, replay.changed === 1);
      }
      if (text && process.stdout.isTTY) bar.erase();
      await print(text);
      read += page.length;
      bar.show(read);
    }
  } finally {
    bar.erase();
  }
  await print(report.totals(replay));
  if (replay.undercounted) process.stderr.write('A rate window held over a million calls; its counts are too low.\n');
}

async function proposedRules(folder: string | undefined, settings: Settings): Promise<Policies> {
  if (folder === undefined) throw new InputError('name the folder of rules to try with --policies');
  const feeds = await openFeeds(settings, { clock: systemClock, log: silentLog });
  const policies = await loadPolicies(folder, { country: settings.country, feeds: feeds.lists });
  for (const { name, missing } of feeds.lists.values()) {
    if (missing) process.stderr.write(`stirgate: ${name} has no copy on disk, so no caller is found in it\n`);
  }
  for (const { file, message } of policies.strays) process.stderr.write(`stirgate: ${file}: ${message}\n`);
  // The wrong folder would otherwise look like rules that let every call through.
  if (policies.files.length === 0) throw new InputError('this folder holds no rule file', { file: folder });
  return policies;
}

export function register(program: Command): void {
  const policy = program.command('policy').description('try rules before they bite');
  addSimulate(policy);
  policy
    .command('replay')
    .description('run rules over the logged calls, and list every call whose fate would change')
    .option('--policies <folder>', 'the rules to try (default: those of the settings)')
    .option('--since <time>', `${SINCE_HELP} (default: the whole log)`)
    .option('--until <time>', UNTIL_HELP)
    .addOption(configOption())
    .addOption(dataOption())
    .option('--country <code>', 'for national numbers in the rules (default: that of the settings)')
    .addOption(jsonOption())
    .action(async (options: Options) => {
      const { since, until } = timeRange(options);
      const given = settingsFrom({ data: options.data, country: options.country });
      const settings = options.data === undefined ? loadSettings(configFile(options.config)) : given;
      const folder = options.policies === undefined ? policiesFolder(settings) : resolve(options.policies);
      const feeds = options.data === undefined ? settings.feeds : await feedsFoundIn(settings.data);
      const country = given.country ?? settings.country;
      const replay = new Replay(await proposedRules(folder, { ...settings, country, feeds }), since);
      const report = options.json ? jsonReport : textReport;
      await withCallLog(callLogFile(settings.data), (reader) => run(reader, replay, until, report));
    });
}
