import type { Command } from 'commander';
import { systemClock as clock } from '../../base/clock.js';
import { type Finding, Findings, published, worstFirst } from '../../base/findings.js';
import { InputError } from '../../base/input-error.js';
import { silentLog } from '../../base/log.js';
import { printable } from '../../base/text.js';
import { openTrust } from '../../service/wiring/trust.js';
import { loadSettings, type Settings } from '../../settings/settings.js';
import { check } from '../check.js';
import { configFile, configOption, jsonOption } from '../options.js';
import { askService } from './ask.js';

export function register(program: Command): void {
  program
    .command('doctor')
    .description('ask the running service what is wrong, and how to mend it')
    .addOption(configOption())
    .addOption(jsonOption())
    .addHelpText('after', '\nExits with 1 if calls are being lost or wrongly failed, or if the service does not run.')
    .action(run);
}

async function run(options: { config?: string; json?: boolean }): Promise<void> {
  const config = configFile(options.config);
  const settings = loadSettings(config);
  const live = settings.http && (await askService(settings.http, settings.data));
  const findings = live ?? worstFirst([unasked(settings), ...(await findInFiles(config, settings))]);
  const ok = !findings.some(({ level }) => level === 'error');
  const lines = findings.flatMap(({ id, level, text, fix }) => [`${level} ${id}: ${text}`, `  Fix: ${fix}`]);
  if (findings.every(({ level }) => level === 'note')) lines.push('Nothing is wrong.');
  process.stdout.write(`${options.json ? JSON.stringify({ ok, findings }) : lines.map(printable).join('\n')}\n`);
  if (!ok) process.exitCode = 1;
}

function unasked({ http }: Settings): Finding {
  if (!http) {
    const text = 'The settings have no "http", so the service cannot be asked. Only the files were checked.';
    const fix = 'In stirgate.yaml, write http: { listen: "127.0.0.1:8080" } and restart stirgate.';
    return { id: 'no-http', level: 'warning', text, fix };
  }
  const text = `stirgate is not running: nothing listens on ${http.listen.host}:${http.listen.port}. Only the files were checked.`;
  return { id: 'not-running', level: 'error', text, fix: 'Start it with "stirgate serve".' };
}

/** It contacts nobody. */
async function findInFiles(config: string, settings: Settings): Promise<Finding[]> {
  const findings = new Map<string, Finding>();
  const asFinding = (error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    const fix = 'Mend that place, and run "stirgate check".';
    findings.set(error.message, { id: 'bad-file', level: 'warning', text: error.message, fix });
  };
  await check({ config }).catch(asFinding);
  const inTrust = new Findings(silentLog);
  const trust = await openTrust(settings, { clock, log: silentLog, findings: inTrust, offline: true }).catch(asFinding);
  const all = [...findings.values(), ...inTrust.all().map(published)];
  await trust?.close();
  return all;
}
