import type { Command } from 'commander';
import { systemClock as clock } from '../base/clock.js';
import { silentLog } from '../base/log.js';
import { plural, printable } from '../base/text.js';
import type { CertificateSummary } from '../pki/credential.js';
import type { CaListStatus, CrlStatus, TrustStatus } from '../pki/roots/trust-status.js';
import { NO_ROOTS_FIX } from '../service/reloading/trust-sources.js';
import { openTrust } from '../service/wiring/trust.js';
import { loadSettings } from '../settings/settings.js';
import { configFile, configOption, jsonOption } from './options.js';

interface Options {
  config?: string;
  offline?: boolean;
  json?: boolean;
}

const TIMES = new Set(['notBefore', 'notAfter', 'expiresAt', 'fetchedAt', 'thisUpdate', 'nextUpdate', 'lastAt']);

export function register(program: Command): void {
  program
    .command('trust')
    .description('show the trusted roots, the lists and CRLs with their ages, and the untrusted issuers of calls')
    .addOption(configOption())
    .option('--offline', 'fetch nothing, and show what the service last saved')
    .addOption(jsonOption())
    .addHelpText('after', '\nExits with 1 if roots are needed and none is valid, or if a list or CRL has a fault.')
    .action(run);
}

/** It writes nothing, so it can run beside the service. */
async function run({ config, offline, json }: Options): Promise<void> {
  const trust = await openTrust(loadSettings(configFile(config)), { clock, log: silentLog, offline });
  await trust.settle();
  const status = trust.status();
  await trust.close();

  const now = clock.now();
  const { roots, domainRoots, caLists, crls, untrustedIssuers, needsRoots } = status;
  const ok =
    (!needsRoots || [...roots, ...domainRoots].some(({ notAfter }) => notAfter >= now)) &&
    caLists.every(({ error, expiresAt = 0 }) => !error && expiresAt > now) &&
    crls.every(({ error, state }) => !error && state !== 'stale' && state !== 'missing');
  const plain = (key: string, value: unknown) =>
    TIMES.has(key) && typeof value === 'number' ? new Date(value).toISOString() : (value ?? null);
  const text = json
    ? JSON.stringify({ ok, roots, domainRoots, caLists, crls, untrustedIssuers }, plain)
    : linesOf(status, now).map(printable).join('\n');
  process.stdout.write(`${text}\n`);
  if (!ok) process.exitCode = 1;
}

function when(time: number, now: number): string {
  const minutes = Math.round(Math.abs(time - now) / 60_000);
  if (minutes === 0) return 'just now';
  const hours = Math.round(minutes / 60);
  const span =
    minutes < 120
      ? plural(minutes, 'minute')
      : hours < 48
        ? plural(hours, 'hour')
        : plural(Math.round(hours / 24), 'day');
  return time < now ? `${span} ago` : `in ${span}`;
}

function linesOf(status: TrustStatus, now: number): string[] {
  const { roots, domainRoots, caLists, crls, untrustedIssuers } = status;
  const root = ({ subject, notAfter }: CertificateSummary) =>
    `${subject} (${notAfter < now ? 'EXPIRED' : 'until'} ${new Date(notAfter).toISOString().slice(0, 10)})`;
  const issuers = untrustedIssuers.map(
    ({ issuer, calls, lastAt }) => `${plural(calls, 'call')}, the last ${when(lastAt, now)}: ${issuer}`,
  );
  const sections: [string, string[]][] = [
    [`Roots for telephone numbers: ${roots.length}`, roots.length > 0 ? roots.map(root) : [withoutRoots(status)]],
    [`Roots for domains: ${domainRoots.length}`, domainRoots.map(root)],
    ['CA lists', caLists.flatMap((list) => listLines(list, now))],
    ['CRLs', crls.flatMap((crl) => crlLines(crl, now))],
    ['Untrusted issuers that calls have named', issuers.length > 0 ? issuers : ['None.']],
  ];
  return sections
    .flatMap(([title, lines]) => (lines.length > 0 ? ['', title, ...lines.map((line) => `  ${line}`)] : []))
    .slice(1);
}

function withoutRoots({ needsRoots, caLists }: TrustStatus): string {
  if (!needsRoots) return "Calls are judged by the carrier's verdict alone.";
  return `No signed call can be verified${caLists.length > 0 ? ' until a CA list loads' : `; ${NO_ROOTS_FIX}`}.`;
}

function listLines(list: CaListStatus, now: number): string[] {
  const { roots, intermediates, sequence, fetchedAt = now, expiresAt } = list;
  if (expiresAt === undefined) return entry(list, 'not loaded');
  const held = [roots && plural(roots, 'root'), intermediates && plural(intermediates, 'intermediate')].filter(Boolean);
  const ages = `loaded ${when(fetchedAt, now)}, ${expiresAt < now ? 'EXPIRED' : 'expires'} ${when(expiresAt, now)}`;
  return entry(list, `${held.join(', ')}; sequence ${sequence}; ${ages}`);
}

function crlLines(crl: CrlStatus, now: number): string[] {
  const { state, entries, thisUpdate, nextUpdate } = crl;
  if (thisUpdate === undefined) return entry(crl, 'not loaded');
  const due = nextUpdate === undefined ? '' : `, next due ${when(nextUpdate, now)}`;
  const status = state === 'unproven' ? 'its signer is not yet shown to be trusted' : state;
  return entry(crl, `${plural(entries, 'entry', 'entries')}; issued ${when(thisUpdate, now)}${due}; ${status}`);
}

function entry({ source, unchecked, error }: CaListStatus | CrlStatus, summary: string): string[] {
  const notes = [summary, unchecked && `its signature is unchecked: ${unchecked}`, error && `FAILED: ${error}`];
  return [source, ...notes.filter(Boolean).map((note) => `  ${note}`)];
}
