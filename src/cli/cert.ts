import { existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { systemClock } from '../base/clock.js';
import { InputError } from '../base/input-error.js';
import { silentLog } from '../base/log.js';
import { printable } from '../base/text.js';
import type { CertificateChecker, CertificateReport, CheckerFiles } from '../pki/trust/checker.js';
import { configFile, configOption, DEFAULT_CONFIG, jsonOption, parseTime } from './options.js';

interface CertOptions extends Omit<CheckerFiles, 'anchors'> {
  anchors?: string[];
  config?: string;
  at?: string;
  json?: boolean;
}

const OWN_FILES = ['intermediates', 'crl', 'administrator', 'requireCrl'] as const;
const another = (path: string, earlier: string[] = []) => [...earlier, path];

export function register(program: Command): void {
  program
    .command('cert')
    .description('validate certificates offline')
    .argument('<file...>', 'a certificate in PEM or DER, with or without its issuers after it')
    .addOption(configOption().conflicts(['anchors', ...OWN_FILES]))
    .option('--anchors <path>', 'trusted roots, in place of the settings: a file or a folder', another)
    .option('--intermediates <path>', 'further issuers and CRL signers: a file or a folder', another)
    .option('--crl <path>', 'revocation lists: a file or a folder', another)
    .option('--administrator <path>', "the policy administrator's root and signers, for its indirect CRL")
    .option('--require-crl', 'refuse a certificate that no current CRL covers')
    .addOption(
      new Option('--profile <name>', 'sti also asks for a TNAuthList; x509 checks the path alone')
        .choices(['sti', 'x509'])
        .default('sti'),
    )
    .option('--at <time>', 'ISO 8601, Unix seconds, or "mid" for the middle of each one\'s validity (default: now)')
    .addOption(jsonOption())
    .action(run);
}

async function run(files: string[], options: CertOptions): Promise<void> {
  const at = options.at === 'mid' ? 'mid' : options.at === undefined ? Date.now() : parseTime(options.at);
  const { checkerOf, openChecker } = await import('../pki/trust/checker.js');
  const { anchors } = options;
  if (anchors) return report(await openChecker({ ...options, anchors }), files, at, options);
  const ownRules = options.profile !== 'sti' || OWN_FILES.some((key) => options[key] !== undefined);
  if (ownRules || (options.config === undefined && !existsSync(DEFAULT_CONFIG))) {
    throw new InputError('give the roots with --anchors, or only --config to judge as the service does');
  }
  const { loadSettings } = await import('../settings/settings.js');
  const { openTrust } = await import('../service/wiring/trust.js');
  const log = { ...silentLog, warn: (text: string) => void process.stderr.write(`stirgate: ${text}\n`) };
  const trust = await openTrust(loadSettings(configFile(options.config)), { clock: systemClock, log, offline: true });
  await report(
    checkerOf((chain, time) => trust.judge(chain, time)),
    files,
    at,
    options,
  ).finally(() => trust.close());
}

async function report(check: CertificateChecker, files: string[], at: number | 'mid', options: CertOptions) {
  let exitCode = 0;
  for (const file of files) {
    const finding = await findingFor(check, file, at);
    if (finding.reason === 'unreadable') {
      process.stderr.write(`stirgate: ${printable(finding.detail)}\n`);
      exitCode = 2;
    } else if (!finding.valid) exitCode ||= 1;
    if (options.json) process.stdout.write(`${JSON.stringify({ file, ...finding })}\n`);
    else if (finding.reason !== 'unreadable') process.stdout.write(inWords(file, finding));
  }
  process.exitCode = exitCode;
}

// One unusable file does not keep the others from being judged.
async function findingFor(check: CertificateChecker, file: string, at: number | 'mid'): Promise<CertificateReport> {
  try {
    return await check(file, at);
  } catch (error) {
    if (error instanceof InputError) return { valid: false, reason: 'unreadable', spc: null, detail: error.message };
    throw error;
  }
}

function inWords(file: string, { valid, reason, spc, detail }: CertificateReport): string {
  return `${printable(file)}: ${valid ? 'valid' : `not valid (${reason})`}${spc ? `, SPC ${spc}` : ''}\n  ${detail}\n`;
}
