// What the service's parts report, as metrics. Every label value comes from the settings or from a fixed set.

import { earliest } from '../../base/clock.js';
import { type AlarmPart, FILE_PARTS, STORE_PARTS } from '../../base/findings.js';
import { VERSION } from '../../base/version.js';
import { type FeedStatus, needsMending } from '../../lists/feed-file.js';
import { validRoots } from '../../pki/roots/trust-status.js';
import type { Authenticator } from '../access/authenticator.js';
import type { ServiceParts } from '../shared/parts.js';
import type { MetricSource, Metrics, MetricValue } from './metrics.js';
import { unreadiness } from './probes.js';

export function metricSources(parts: ServiceParts, gate: Authenticator, metrics: Metrics): MetricSource[] {
  return [
    ...processSources(parts, gate),
    ...sipSources(parts, metrics),
    ...trustSources(parts),
    ...policySources(parts),
    ...feedSources(parts),
    ...storeSources(parts),
    ...findingSources(parts),
  ];
}

/** Makes metrics that each read one part's status. */
function from<Status>(status: () => Status) {
  return (series: string, help: string, read: (status: Status) => MetricValue): MetricSource => {
    const [name = '', label] = series.split(/[{}]/);
    return { name, label, help, read: () => read(status()) };
  };
}

const seconds = (at: number | undefined) => (at === undefined ? undefined : at / 1000);

function processSources(parts: ServiceParts, gate: Authenticator): MetricSource[] {
  const metric = from(() => process);
  const started = parts.clock.now();
  return [
    metric('build_info{version}', 'The running version.', () => ({ [VERSION]: 1 })),
    metric('ready', 'Whether /readyz answers 200.', () => unreadiness(parts.findings).length === 0),
    metric('start_timestamp_seconds', 'When the service started.', () => seconds(started)),
    metric('cpu_seconds_total', 'User and system CPU time.', ({ cpuUsage }) => {
      const { user, system } = cpuUsage();
      return (user + system) / 1e6;
    }),
    metric('resident_memory_bytes', 'Resident memory.', ({ memoryUsage }) => memoryUsage.rss()),
    metric('wrong_tokens_total', 'HTTP requests and logins with a wrong token.', () => gate.failures),
  ];
}

function sipSources({ sipStatus }: ServiceParts, metrics: Metrics): MetricSource[] {
  const metric = from(sipStatus);
  return [
    metric('active_calls', 'Calls being set up or established.', (sip) => sip.activeCalls),
    metric('sip_transactions', 'Open SIP transactions.', (sip) => sip.transactions),
    metric('sip_connections', 'Open SIP connections over TCP and TLS.', (sip) => sip.connections),
    metric('calls_total{direction}', 'SIP calls.', ({ counts: { inbound, outbound } }) => ({ inbound, outbound })),
    metric('draining', 'Whether the service is stopping.', (sip) => sip.draining),
    metric('overloaded', 'Whether new calls are being shed.', (sip) => sip.overloaded),
    metric('shed_calls_total', 'New calls answered with 503 because of load.', (sip) => sip.counts.shed),
    metric('malformed_messages_total', 'SIP messages that could not be used.', (sip) => sip.counts.malformed),
    metric(
      'refusals_total{cause}',
      'SIP requests and connections that stirgate itself turned down.',
      (sip) => sip.refusals,
    ),
    metric('forbidden_requests_total', 'SIP requests from an unknown address.', (sip) => sip.counts.forbidden),
    metric(
      'screening_errors_total',
      'Calls whose screening met a bug.',
      (sip) => sip.counts.screeningErrors + metrics.apiScreeningErrors,
    ),
    metric('failovers_total', 'Calls that moved on to the next PBX target.', (sip) => sip.counts.failovers),
    metric('pbx_target_up{target}', 'Whether a PBX target answers.', ({ pbxTargets }) =>
      Object.fromEntries(pbxTargets.map(({ target, up }) => [target, up])),
    ),
    metric('trunk_up{trunk}', 'Whether a trunk that has a target answers.', ({ trunks }) =>
      Object.fromEntries(trunks.filter(({ hasTarget }) => hasTarget).map(({ name, failure }) => [name, !failure])),
    ),
    metric('trunk_registered{trunk}', 'Whether a trunk that registers is registered.', ({ trunks }) => {
      const registering = trunks.filter(({ registration }) => registration !== 'off');
      return Object.fromEntries(registering.map(({ name, registration }) => [name, registration === 'registered']));
    }),
    metric('trunk_last_heard_timestamp_seconds{trunk}', 'When a trunk last sent a request, or 0.', ({ trunks }) =>
      Object.fromEntries(trunks.map(({ name, lastHeard }) => [name, seconds(lastHeard) ?? 0])),
    ),
  ];
}

function trustSources({ screening, clock }: ServiceParts): MetricSource[] {
  const metric = from(() => screening.trust.status());
  const roots = from(() => validRoots(screening.trust.status(), clock.now()));
  return [
    metric('fetches_total{result}', 'Finished fetches.', ({ fetches: { ok, failed } }) => ({ ok, failed })),
    metric('fetch_failures_total{reason}', 'Failed fetches.', ({ fetches }) => fetches.reasons),
    metric('fetches_in_flight', 'Fetches under way.', ({ fetches }) => fetches.inFlight),
    metric('cache_lookups_total{result}', 'Certificate look-ups.', ({ cache }) => ({
      hit: cache.hits,
      miss: cache.misses,
    })),
    metric('cache_entries{kind}', 'Cached URLs.', ({ cache }) => ({ chain: cache.chains, failure: cache.failures })),
    metric('cache_evictions_total', 'Entries dropped from a full cache.', ({ cache }) => cache.evictions),
    roots('roots', 'Trusted roots that are valid now.', (valid) => valid.length),
    roots('root_expiry_timestamp_seconds', 'When the next valid root expires.', (valid) =>
      seconds(earliest(valid.map(({ notAfter }) => notAfter))),
    ),
    metric('crls{state}', 'Known CRLs.', ({ crls }) => {
      const counts = { current: 0, stale: 0, unproven: 0, missing: 0 };
      for (const { state } of crls) counts[state]++;
      return counts;
    }),
    metric('crl_expiry_timestamp_seconds', 'The earliest nextUpdate of a CRL.', ({ crls }) =>
      seconds(earliest(crls.map(({ nextUpdate }) => nextUpdate))),
    ),
    metric(
      'ca_list_expiry_timestamp_seconds',
      'When the first CA list expires; 0 while one is not loaded.',
      ({ caLists }) => seconds(earliest(caLists.map(({ expiresAt }) => expiresAt ?? 0))),
    ),
  ];
}

function policySources({ screening }: ServiceParts): MetricSource[] {
  const reload = from(() => screening.reloadStatus());
  const policies = from(() => screening.policies());
  return [
    reload('reloads_total{result}', 'Reloads of rules, lists and roots.', (all) => ({
      ok: all.successes,
      failed: all.failures,
    })),
    reload('last_reload_ok', 'Whether the files on disk are the ones in use.', ({ ok }) => ok),
    reload('last_reload_timestamp_seconds', 'When a load was last tried.', ({ at }) => seconds(at)),
    policies('rule_hits_total{rule}', 'Calls that a rule decided, or would have in monitor mode.', ({ files }) => {
      const hits = new Map<string, number>();
      for (const { rules } of files) {
        for (const { name, tally } of rules) hits.set(name, (hits.get(name) ?? 0) + tally.hits);
      }
      return hits;
    }),
    policies('list_entries{list}', 'Numbers and prefixes in a list.', ({ lists }) =>
      Object.fromEntries(lists.map(({ name, entries }) => [name, entries])),
    ),
  ];
}

function feedSources({ screening }: ServiceParts): MetricSource[] {
  const feeds = from(() => screening.feeds());
  const feed = (name: string, help: string, read: (feed: FeedStatus) => number | boolean) =>
    feeds(`${name}{feed}`, help, (all) => Object.fromEntries(all.map((each) => [each.name, read(each)])));
  const lookup = from(() => screening.lookup());
  return [
    feed('feed_stale', 'Whether a feed is out of date, or has no copy although it was tried.', needsMending),
    feed('feed_entries', 'Numbers and prefixes in a feed.', ({ numbers }) => numbers),
    feed('feed_skipped_rows', 'Rows of the files in use that gave no number.', ({ skipped }) => skipped),
    feed(
      'feed_fetched_timestamp_seconds',
      'When a good file last came, or 0.',
      ({ fetchedAt = 0 }) => fetchedAt / 1000,
    ),
    feed('feed_failures_total', 'Fetches of a feed that met a problem.', ({ failures }) => failures),
    lookup('spam_lookups_total{result}', 'Look-ups of callers.', (status) => status?.counts ?? {}),
    lookup('spam_lookup_up', 'Whether the look-up service answers in time.', (status) => status && !status.problem),
  ];
}

function storeSources({ callLog, state }: ServiceParts): MetricSource[] {
  const log = from(() => callLog.status());
  const shared = from(() => state.status());
  return [
    log('call_log_failing', 'Whether the call log cannot be written.', ({ state }) => state === 'failing'),
    log('call_log_bytes', 'The size of the call log.', ({ bytes }) => bytes),
    log('call_log_records_total{result}', 'Calls given to the log.', ({ written, dropped }) => ({ written, dropped })),
    shared('redis_up', 'Whether Redis answers in time.', ({ redis }) => (redis === 'off' ? undefined : redis === 'up')),
    shared('redis_fallbacks_total', "Calls judged on this node's own state.", ({ fallbacks }) => fallbacks),
    shared('state_entries{kind}', 'What this node remembers of earlier calls.', (status) => ({
      replay: status.replayEntries,
      rate: status.rateEntries,
      called: status.calledNumbers,
    })),
    shared('state_evictions_total', 'Entries forgotten early because a memory was full.', ({ evictions }) => evictions),
  ];
}

function findingSources({ findings }: ServiceParts): MetricSource[] {
  const each = (parts: readonly AlarmPart[], read: (part: AlarmPart) => number | boolean) => () =>
    Object.fromEntries(parts.map((part) => [part, read(part)]));
  const metric = from(() => undefined);
  const listed = from(() => findings.all());
  const isRaised = (part: AlarmPart) => findings.isRaised(part);
  const failures = (part: AlarmPart) => findings.failuresOf(part);
  return [
    metric('bad_file{part}', 'Whether a file of this part needs mending.', each(FILE_PARTS, isRaised)),
    metric('file_faults_total{part}', 'Times that a file was found bad.', each(FILE_PARTS, failures)),
    metric('store_failing{store}', 'Whether this store cannot be written.', each(STORE_PARTS, isRaised)),
    metric('store_failures_total{store}', 'Failed writes; for Redis, outages.', each(STORE_PARTS, failures)),
    listed('findings{level}', 'What "stirgate doctor" would list.', (all) => {
      const counts = { error: 0, warning: 0, note: 0 };
      for (const { level } of all) counts[level]++;
      return counts;
    }),
    listed('finding{id}', 'Is 1 for each finding that stands.', (all) =>
      Object.fromEntries(all.map(({ id }) => [id, 1])),
    ),
  ];
}
