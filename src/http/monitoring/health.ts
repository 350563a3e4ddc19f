// How each part of the service is doing: for /readyz, and in plain words for the console.
import type { SipStatus } from '../../b2bua/status.js';
import type { AlarmPart } from '../../base/alarms.js';
import type { CertificateSummary } from '../../pki/credential.js';
import type { CaListStatus, TrustStatus } from '../../pki/roots/trust-status.js';
import type { PartHealth } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { feedHealth } from './feed-reports.js';
import { lookupHealth } from './lookup-reports.js';

const EXPIRY_WARNING = 30 * 86_400_000;
const MOST_CRLS_SHOWN = 3;

const ALARM_NAMES: Record<AlarmPart, string> = {
  rules: 'Rules and lists',
  emptied: 'Empty file',
  signing: 'Signing',
  'sip-tls': 'TLS for SIP',
  'http-tls': 'TLS for the console',
  prompt: 'The recording for challenges',
  token: 'Access token',
  lock: 'Data folder',
  snapshot: 'Copy of the rules',
  trust: 'Saved certificates',
  dialogs: 'Standing calls',
  outbound: 'Memory of outgoing calls',
  learned: 'What the filter learns',
  'call-log': 'Call log',
  audit: 'Audit file',
  redis: 'Redis',
  feeds: 'Copy of the feeds',
  'stale-feed': 'Feeds',
};

export function validRoots(roots: CertificateSummary[], now: number): CertificateSummary[] {
  return roots.filter(({ notBefore, notAfter }) => notBefore <= now && now <= notAfter);
}

export function earliest(times: (number | undefined)[]): number | undefined {
  const known = times.filter((time) => time !== undefined);
  return known.length > 0 ? Math.min(...known) : undefined;
}

/** Why new calls should go to another node. Overload is not among the causes: it would move the load on in turn. */
export function unreadiness({ sipStatus, screening, clock }: ServiceParts): string[] {
  const { draining, pbxTargets, trunks } = sipStatus();
  const { roots, domainRoots, needsRoots } = screening.trust.status();
  const causes: string[] = [];
  if (draining) causes.push('the service is stopping');
  // A trunk in redirect mode keeps its calls and needs no PBX from us.
  if (trunks.some(({ mode }) => mode === 'b2bua') && !pbxTargets.some(({ up }) => up)) {
    causes.push('no PBX target answers');
  }
  if (
    trunks.length > 0 &&
    trunks.every(({ registration }) => registration === 'registering' || registration === 'failed')
  ) {
    causes.push('no trunk is registered');
  }
  if (needsRoots && validRoots([...roots, ...domainRoots], clock.now()).length === 0)
    causes.push('no trusted root is valid');
  return causes;
}

export function healthOf(parts: ServiceParts): PartHealth[] {
  const trust = parts.screening.trust.status();
  const now = parts.clock.now();
  return [
    ...sipHealth(parts.sipStatus()),
    rootHealth(trust, now),
    ...trust.caLists.map((list) => caListHealth(list, now)),
    ...crlHealth(trust),
    ...parts.screening.feeds().map(feedHealth),
    ...lookupHealth(parts.screening.lookup()),
    ...ownHealth(parts),
  ];
}

function* sipHealth({ draining, overloaded, trunks, pbxTargets }: SipStatus): Generator<PartHealth> {
  if (draining) yield { name: 'Service', tone: 'bad', text: 'It is stopping, and refuses new calls.' };
  if (overloaded) yield { name: 'Load', tone: 'bad', text: 'It is too high, so some new calls are refused.' };
  for (const { name: trunk, registration, lastHeard: at } of trunks) {
    const name = `Trunk ${trunk}`;
    if (registration === 'failed') yield { name, tone: 'bad', text: 'Registering with the provider fails.' };
    else if (registration === 'registering') yield { name, tone: 'warn', text: 'Registering with the provider' };
    else if (at !== undefined) yield { name, tone: 'good', text: 'Last heard from', at };
    else if (registration === 'registered') yield { name, tone: 'good', text: 'Registered' };
    else yield { name, tone: 'plain', text: 'Nothing has come from it yet' };
  }
  const downTone = pbxTargets.some(({ up }) => up) || trunks.every(({ mode }) => mode === 'redirect') ? 'warn' : 'bad';
  for (const { target, up } of pbxTargets) {
    yield { name: 'Phone system', tone: up ? 'good' : downTone, text: `${target} ${up ? 'is up' : 'does not answer'}` };
  }
}

function rootHealth({ roots, domainRoots, needsRoots }: TrustStatus, now: number): PartHealth {
  const name = 'Trusted roots';
  const all = [...roots, ...domainRoots];
  const valid = validRoots(all, now);
  const at = earliest(valid.map(({ notAfter }) => notAfter));
  if (at === undefined) {
    if (!needsRoots) return { name, tone: 'plain', text: 'None, so calls are judged by the carrier’s verdict alone' };
    return { name, tone: 'bad', text: 'None is valid, so no call can be verified. See “trust” in stirgate.yaml.' };
  }
  const count = `${valid.length}${valid.length < all.length ? ` of ${all.length}` : ''} valid`;
  const text = `${count}; ${valid.length > 1 ? 'the first' : 'it'} expires`;
  return { name, tone: at - now < EXPIRY_WARNING ? 'warn' : 'good', text, at };
}

function caListHealth(
  { expiresAt: at, roots, intermediates, unchecked, error }: CaListStatus,
  now: number,
): PartHealth {
  const name = 'List of trusted issuers';
  if (at === undefined) return { name, tone: 'bad', text: `Not loaded${error ? `: ${error}` : ' yet'}` };
  const text = `${error ? `The last update failed: ${error}. ` : ''}${roots + intermediates} listed${unchecked ? ', with the signature unchecked' : ''}; the list expire${at < now ? 'd' : 's'}`;
  return { name, tone: error || unchecked || at < now ? 'warn' : 'good', text, at };
}

function* crlHealth({ crls, lacksAdministrator }: TrustStatus): Generator<PartHealth> {
  const name = 'Revocation lists';
  if (lacksAdministrator) {
    yield {
      name,
      tone: 'warn',
      text: 'Revoked certificates pass until trust.countries or trust.administrator is set.',
    };
  }
  const faulty = crls.filter(({ state }) => state === 'stale' || state === 'missing');
  const current = crls.filter(({ state }) => state === 'current');
  for (const { source, state, error } of faulty.slice(0, MOST_CRLS_SHOWN)) {
    const fault = state === 'stale' ? 'is out of date' : 'is missing';
    yield { name: 'Revocation list', tone: 'warn', text: `${source} ${fault}${error ? `: ${error}` : ''}` };
  }
  if (faulty.length > MOST_CRLS_SHOWN) {
    yield { name, tone: 'warn', text: `${faulty.length - MOST_CRLS_SHOWN} more are missing or out of date` };
  }
  const at = earliest(current.map(({ nextUpdate }) => nextUpdate));
  if (current.length > 0) yield { name, tone: 'good', text: `${current.length} current${at ? '; next due' : ''}`, at };
  else if (faulty.length === 0 && !lacksAdministrator)
    yield { name, tone: 'plain', text: 'No call has needed one yet' };
}

function* ownHealth({ screening, callLog, state, alarms }: ServiceParts): Generator<PartHealth> {
  for (const { part, effect, cause } of alarms.standing) {
    // These have lines of their own.
    if (part === 'call-log' || part === 'redis' || part === 'stale-feed') continue;
    yield {
      name: ALARM_NAMES[part],
      tone: 'bad',
      text: `${effect.replace(/^./, (first) => first.toUpperCase())}. ${cause}`,
    };
  }
  const { ok, at } = screening.reloadStatus();
  if (ok) yield { name: ALARM_NAMES.rules, tone: 'good', text: 'Loaded', at };

  const log = callLog.status();
  const size = `${Math.max(0.1, log.bytes / 2 ** 20).toFixed(1)} MB`;
  if (log.state === 'off') yield { name: 'Call log', tone: 'plain', text: 'Switched off' };
  else if (log.state === 'failing') yield { name: 'Call log', tone: 'bad', text: `Not recording: ${log.problem}` };
  else if (log.dropped > 0)
    yield { name: 'Call log', tone: 'warn', text: `Recording; ${log.dropped} calls were missed` };
  else yield { name: 'Call log', tone: 'good', text: `Recording; ${size} on disk` };

  const { redis, problem } = state.status();
  if (redis === 'up') yield { name: 'Redis', tone: 'good', text: 'Shared with the other nodes' };
  if (redis === 'down') yield { name: 'Redis', tone: 'warn', text: `This node judges calls on its own: ${problem}` };
}
