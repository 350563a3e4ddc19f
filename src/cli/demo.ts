import { randomBytes } from 'node:crypto';
import type { Command } from 'commander';
import { systemClock } from '../base/clock.js';
import { InputError } from '../base/input-error.js';
import { type Log, silentLog } from '../base/log.js';
import { callForEachResult, formatChallengeRows } from '../lab/demo/challenges.js';
import { whileInterruptible, withDemoSite } from '../lab/demo/site.js';
import { callInSweep, formatSweep } from '../lab/demo/sweep.js';
import { CatchingUpClock, fillHistory, trickle } from '../lab/demo/traffic.js';
import { callForEachVerdict, formatVerdictRows } from '../lab/demo/verdicts.js';
import { jsonOption } from './options.js';

interface Options {
  serve?: boolean;
  listen?: string;
  json?: boolean;
}

/** Failed fetches are part of the show, so only errors are printed. */
const log: Log = {
  ...silentLog,
  error: (message, fields) => process.stderr.write(`${message} ${JSON.stringify(fields ?? {})}\n`),
};

export function register(program: Command): void {
  program
    .command('demo')
    .description('run the service on loopback with a lab PKI and a stand-in PBX, and place a call for every verdict')
    .option('--serve', 'stay up with a trickle of mixed calls, and serve the console')
    .option('--listen <address>', "the console's address or port (default: a free port on 127.0.0.1)")
    .addOption(jsonOption())
    .action((options: Options) => {
      if (options.listen !== undefined && !options.serve) throw new InputError('--listen needs --serve');
      return whileInterruptible((signal) => (options.serve ? serve(options, signal) : showVerdicts(options)));
    });
}

async function showVerdicts({ json }: Options): Promise<void> {
  if (!json)
    process.stdout.write('sip.js caller --TCP--> stirgate --TCP--> sip.js PBX, on loopback with a lab PKI\n\n');
  const { calls, challenges, sweep } = await withDemoSite({ clock: systemClock, log }, async (site) => ({
    calls: await callForEachVerdict(site),
    challenges: await callForEachResult(site),
    sweep: await callInSweep(site),
  }));
  const ok = [...calls, ...challenges, sweep].every((call) => call.ok);
  const next = 'To see the web console, run: stirgate demo --serve\n';
  process.stdout.write(
    json
      ? `${JSON.stringify({ ok, calls, challenges, sweep })}\n`
      : `${formatVerdictRows(calls)}\n${formatChallengeRows(challenges)}${formatSweep(sweep)}${next}`,
  );
  if (!ok) process.exitCode = 1;
}

async function serve({ listen = '127.0.0.1:0', json }: Options, signal: AbortSignal): Promise<void> {
  // A token that the user has set may guard a real service too, so it is never printed.
  const token = process.env.STIRGATE_TOKEN?.trim() ? null : randomBytes(18).toString('base64url');
  if (token) process.env.STIRGATE_TOKEN = token;
  const clock = new CatchingUpClock();
  await withDemoSite({ clock, log, http: listen }, async (site) => {
    if (!json) process.stdout.write('Placing lab calls, dated over the past hour ...\n');
    await fillHistory(site, clock, signal);
    if (signal.aborted) return;
    await callInSweep(site);
    const lines = [
      '',
      `Console:    ${site.httpUrl}`,
      `Token:      ${token ?? 'the value of STIRGATE_TOKEN'}`,
      `Your call:  stirgate call ${site.target} --from +12025550142`,
      `Its files:  ${site.folder}`,
      '',
      'More calls come every few seconds. Ctrl-C stops the demo and removes its files.',
    ];
    const facts = { console: site.httpUrl, token, target: site.target, folder: site.folder };
    process.stdout.write(`${json ? JSON.stringify(facts) : lines.join('\n')}\n`);
    await trickle(site, signal);
  }).catch((error) => {
    // The address came from a flag, and the settings file that the error names is gone.
    const cause = error instanceof InputError && error.message.split('http.listen: ')[1];
    throw cause ? new InputError(`--listen: ${cause}`) : error;
  });
}
