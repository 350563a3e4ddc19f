// The console's line for each part of the service. It states facts; whether they are bad is for the findings to say.
import { earliest } from '../../base/clock.js';
import { needsMending } from '../../lists/feed-file.js';
import { type TrustStatus, validRoots } from '../../pki/roots/trust-status.js';
import type { PartHealth } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';

/** A finding about `part` takes the place of the text. `working` is false where there is nothing good to report. */
type Status = Omit<PartHealth, 'tone'> & { part: string; working: boolean };

const TONES = { error: 'bad', warning: 'warn', note: 'plain' } as const;

export function healthOf(parts: ServiceParts): PartHealth[] {
  const findings = parts.findings.all();
  const statuses = [...ofSip(parts), ...ofTrust(parts.screening.trust.status(), parts.clock.now()), ...ofStores(parts)];
  return statuses.map(({ part, working, name, text, at }) => {
    const finding = findings.find((each) => each.part === part);
    return finding
      ? { name, tone: TONES[finding.level], text: finding.text }
      : { name, tone: working ? 'good' : 'plain', text, at };
  });
}

function* ofSip({ sipStatus }: ServiceParts): Iterable<Status> {
  const { trunks, pbxTargets } = sipStatus();
  for (const { name, registration, lastHeard: at } of trunks) {
    const registered = registration === 'registered';
    const text = at !== undefined ? 'Last heard from' : registered ? 'Registered' : 'Nothing has come from it yet';
    yield { name: `Trunk ${name}`, part: `trunk ${name}`, working: registered || at !== undefined, text, at };
  }
  for (const { target, up } of pbxTargets) {
    yield {
      name: 'Phone system',
      part: up ? '' : 'pbx',
      working: up,
      text: `${target} ${up ? 'is up' : 'does not answer'}`,
    };
  }
}

function* ofTrust(trust: TrustStatus, now: number): Iterable<Status> {
  const valid = validRoots(trust, now);
  const at = earliest(valid.map(({ notAfter }) => notAfter));
  const text = at
    ? `${valid.length} valid; ${valid.length > 1 ? 'the first' : 'it'} expires`
    : 'None, so calls are judged by the carrier’s verdict alone';
  yield { name: 'Trusted roots', part: 'roots', working: valid.length > 0, text, at };
  for (const { source, expiresAt: at, roots, intermediates, unchecked } of trust.caLists) {
    const text = at
      ? `${roots + intermediates} listed${unchecked ? ', with the signature unchecked' : ''}; the list expires`
      : 'Not loaded';
    yield { name: 'List of trusted issuers', part: source, working: at !== undefined && !unchecked, text, at };
  }
  const current = trust.crls.filter(({ state }) => state === 'current');
  const due = earliest(current.map(({ nextUpdate }) => nextUpdate));
  const count = current.length > 0 ? `${current.length} current${due ? '; next due' : ''}` : 'None is in use yet';
  yield { name: 'Revocation lists', part: 'crls', working: current.length > 0, text: count, at: due };
}

function* ofStores({ screening, callLog, state }: ServiceParts): Iterable<Status> {
  for (const feed of screening.feeds()) {
    const { numbers, skipped, problem, fetchedAt: at } = feed;
    const listed = `${problem ? `The last fetch had a problem: ${problem}. ` : ''}${numbers} listed`;
    const text = at ? `${listed}${skipped > 0 ? `, ${skipped} skipped` : ''}; fetched` : 'Not fetched yet';
    yield {
      name: `Feed ${feed.name}`,
      part: needsMending(feed) ? 'stale-feed' : '',
      working: !!at && !problem,
      text,
      at,
    };
  }
  const lookups = screening.lookup()?.counts;
  if (lookups) {
    const answered = lookups.scored + lookups.unknown;
    const text = `${answered} of ${answered + lookups.timeout + lookups.failed} requests answered in time`;
    yield { name: 'Look-up service', part: 'lookup', working: answered > 0, text };
  }
  yield { name: 'Rules and lists', part: 'rules', working: true, text: 'Loaded', at: screening.reloadStatus().at };
  const log = callLog.status();
  const text =
    log.state === 'off' ? 'Switched off' : `Recording; ${Math.max(0.1, log.bytes / 2 ** 20).toFixed(1)} MB on disk`;
  yield { name: 'Call log', part: 'call-log', working: log.state === 'ok', text };
  const { redis } = state.status();
  if (redis !== 'off')
    yield {
      name: 'Redis',
      part: 'redis',
      working: redis === 'up',
      text: redis === 'up' ? 'Shared with the other nodes' : 'Not connected',
    };
}
