import { relative, resolve } from 'node:path';
import type { Command } from 'commander';
import { systemClock as clock } from '../base/clock.js';
import { InputError } from '../base/input-error.js';
import { type Log, type LogFields, silentLog } from '../base/log.js';
import { plural, printable } from '../base/text.js';
import { readServerIdentity } from '../http/access/tls.js';
import { readPrompt } from '../media/prompts.js';
import { lintPolicies } from '../policy/lint.js';
import type { Warning } from '../policy/model.js';
import { runTests } from '../policy/run-tests.js';
import { openScreen } from '../service/wiring/screen.js';
import { openSigner } from '../service/wiring/signer.js';
import { loadTlsMaterial } from '../service/wiring/tls-files.js';
import { loadSettings } from '../settings/settings.js';
import { checkSipSettings, sipWarnings } from '../settings/sip-checks.js';
import { configFile, configOption, jsonOption } from './options.js';

interface CheckOptions {
  config?: string;
  policies?: string;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('check')
    .description('validate all that "serve" would load, and run the tests in the rule files')
    .addOption(configOption())
    .option('--policies <dir>', 'check these rule files in place of the configured ones')
    .addOption(jsonOption())
    .action(async (options: CheckOptions) => {
      const printJson = (value: unknown) =>
        process.stdout.write(`${JSON.stringify(value, (_, item) => item ?? null)}\n`);
      try {
        const report = await check(options);
        if (options.json) printJson(report);
        else process.stdout.write(`${linesOf(report).map(printable).join('\n')}\n`);
        if (!report.ok) process.exitCode = 1;
      } catch (error) {
        if (options.json && error instanceof InputError) printJson({ ok: false, error: error.message });
        throw error;
      }
    });
}

/** It opens no socket and writes nothing, so it can run beside the service. */
export async function check(options: CheckOptions) {
  const config = configFile(options.config);
  const settings = loadSettings(config);
  if (options.policies !== undefined) settings.policies = resolve(options.policies);
  const warnings: Warning[] = [];
  const note = (message: string, fields: LogFields = {}) => {
    const details = Object.entries(fields).map(([key, value]) => `${key}: ${value}`);
    warnings.push({ file: config, line: undefined, message: [message, ...details].join('; ') });
  };
  const log: Log = { ...silentLog, warn: note, error: note };

  checkSipSettings(settings);
  for (const warning of sipWarnings(settings)) note(warning);
  loadTlsMaterial(settings);
  if (settings.challenge.prompt) readPrompt(settings.challenge.prompt);
  if (settings.http?.tls) readServerIdentity(settings.http.tls);
  const signs = (await openSigner(settings, { clock, log })) !== undefined;
  const screening = await openScreen(settings, { clock, log, offline: true });
  const policies = screening.policies();
  const { roots, domainRoots, caLists } = screening.trust.status();
  const feeds = screening.feeds();
  await screening.close();

  for (const { subject, notAfter } of [...roots, ...domainRoots]) {
    if (notAfter < clock.now())
      note(`the root "${subject}" expired on ${new Date(notAfter).toISOString().slice(0, 10)}`);
  }
  for (const { name, state, problem } of feeds) if (state === 'stale') note(`feeds/${name} is stale: ${problem}`);
  const trunks = Object.keys(settings.trunks);
  warnings.push(...(await lintPolicies(policies, settings.http ? [...trunks, settings.http.trunk] : trunks)));
  const tests = await runTests(policies);
  return {
    ok: tests.every((test) => test.ok),
    config,
    trunks,
    roots: roots.length,
    domainRoots: domainRoots.length,
    caLists: caLists.length,
    signs,
    files: policies.files.map(({ path, mode, rules }) => ({ file: path, mode, rules: rules.length })),
    lists: policies.lists.map(({ path, entries, headingLines, columns, skipped, firstSkipped }) => ({
      file: path,
      entries,
      headingLines,
      columns,
      skipped,
      firstSkipped,
    })),
    feeds,
    warnings,
    tests,
  };
}

function place(file: string, line?: number): string {
  const near = relative('', file);
  return `${near.startsWith('..') ? file : near}${line ? `:${line}` : ''}`;
}

type Report = Awaited<ReturnType<typeof check>>;

function listLine({ file, entries, headingLines, columns, skipped, firstSkipped }: Report['lists'][number]): string {
  const names = columns.map(({ column, name }) => (name ? `"${name}"` : column)).join(', ');
  const parts = [
    `${place(file)}: ${plural(entries, 'entry', 'entries')}`,
    headingLines.length > 0 && `title or header on line ${headingLines.join(', ')}`,
    names && `read from ${columns.length > 1 ? 'columns' : 'column'} ${names}`,
    skipped > 0 &&
      `skipped ${plural(skipped, 'row')} without a number, ${skipped > 1 ? 'the first ' : ''}on line ${firstSkipped}`,
  ];
  return parts.filter(Boolean).join('; ');
}

function feedLine({ name, numbers, skipped, files, fetchedAt }: Report['feeds'][number]): string {
  if (fetchedAt === undefined) return `feeds/${name}: no copy yet; "serve" fetches it`;
  const fetched = `${plural(files, 'file')}, fetched ${new Date(fetchedAt).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
  return `feeds/${name}: ${plural(numbers, 'entry', 'entries')} from ${fetched}; skipped ${plural(skipped, 'row')}`;
}

function linesOf(report: Report): string[] {
  const { config, trunks, roots, domainRoots, caLists, signs, files, lists, warnings, tests } = report;
  const failed = tests.filter((test) => !test.ok);
  const settings = [plural(trunks.length, 'trunk'), plural(roots, 'root')];
  if (domainRoots > 0) settings.push(plural(domainRoots, 'domain root'));
  if (caLists > 0) settings.push(`${plural(caLists, 'CA list')} for "serve" to keep current`);
  if (signs) settings.push('outbound calls are signed');
  return [
    `${place(config)}: ${settings.join(', ')}`,
    ...(files.length === 0 ? ['no rule files: every call is annotated and passed on'] : []),
    ...files.map(
      ({ file, mode, rules }) =>
        `${place(file)}: ${plural(rules, 'rule')}${mode === 'monitor' ? ', monitor mode' : ''}`,
    ),
    ...lists.map(listLine),
    ...report.feeds.map(feedLine),
    ...warnings.map(({ file, line, message }) => `warning: ${place(file, line)}: ${message}`),
    ...failed.flatMap(({ file, line, name, expected, got, trace }) => [
      `FAILED: ${place(file, line)}: ${name}: expected ${expected}, got ${got}`,
      ...trace.map(({ rule, matched, detail }) => `  ${matched ? 'matched ' : 'no match'}  ${rule}: ${detail}`),
    ]),
    failed.length > 0
      ? `${failed.length} of ${plural(tests.length, 'test')} failed.`
      : `OK: ${plural(tests.length, 'test')} passed, ${plural(warnings.length, 'warning')}.`,
  ];
}
