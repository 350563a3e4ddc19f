// What the roots, the operator's files and the stores show.
import type { Alarm } from '../../base/alarms.js';
import { validRoots } from '../../http/monitoring/health.js';
import type { TrustStatus } from '../../pki/roots/trust-status.js';
import { NO_ROOTS_CURE } from '../reloading/trust-sources.js';
import type { Found } from './finding.js';

const sentence = (text: string) => text.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, '.');
const REACH_IT = 'Let this machine reach that address over HTTPS, or download the file with a browser and name it in';

export function* findInTrust(trust: TrustStatus, now: number): Iterable<Found> {
  const { caLists, crls, needsRoots, lacksAdministrator } = trust;
  const roots = [...trust.roots, ...trust.domainRoots];
  const failing = caLists.find(({ error }) => error);
  const listFault = `The list of roots, ${failing?.source}, does not load: ${failing?.error}.`;
  const unchecked = 'No root is trusted, so signed calls cannot be verified.';
  if (roots.length > 0 && validRoots(roots, now).length === 0) {
    const fix = 'Check this machine\'s clock. If it is right, get current roots; "stirgate trust" shows the old ones.';
    yield { id: 'no-roots', level: 'error', text: 'No trusted root is valid now, so every signed call fails.', fix };
  } else if (roots.length === 0 && needsRoots) {
    const id = 'no-roots';
    if (failing) yield { id, level: 'warning', text: `${unchecked} ${listFault}`, fix: `${REACH_IT} trust.ca-list.` };
    else if (caLists.length === 0) yield { id, level: 'warning', text: unchecked, fix: sentence(NO_ROOTS_CURE) };
    else
      yield { id, level: 'note', text: 'The roots have not been fetched yet.', fix: '"stirgate serve" fetches them.' };
  } else if (failing) {
    const level = (failing.expiresAt ?? 0) < now ? 'warning' : 'note';
    yield { id: 'stale-roots', level, text: listFault, fix: `${REACH_IT} trust.ca-list.` };
  }

  const id = 'revocation-unchecked';
  const faulty = crls.filter(({ state, error }) => state === 'stale' || (state === 'missing' && error));
  if (lacksAdministrator) {
    const fix =
      'In stirgate.yaml, under trust, write countries: [US], or name your administrator, and restart stirgate.';
    yield { id, level: 'warning', text: 'Revoked certificates pass, because no administrator is trusted.', fix };
  } else if (faulty[0]) {
    const { source, state, error } = faulty[0];
    const fault = `${source} is ${state === 'stale' ? 'out of date' : 'missing'}${error ? `: ${error}` : ''}`;
    const more = faulty.length > 1 ? ` So are ${faulty.length - 1} more.` : '';
    const text = `A revoked certificate may pass, because the revocation list ${fault}.${more}`;
    yield { id, level: 'warning', text, fix: `${REACH_IT} trust.crls.` };
  }
}

const CURES: Partial<Record<Alarm['part'], string>> = {
  redis: 'Start Redis, or correct "redis" in stirgate.yaml.',
  'stale-feed': 'Check that feed\'s url under "feeds" in stirgate.yaml, and that this machine may reach it.',
};

export function findingOfAlarm({ kind, part, cause, effect }: Alarm): Found {
  const fix =
    kind === 'bad-file'
      ? `Mend ${cause.split(': ')[0]}. stirgate then takes it up by itself.`
      : (CURES[part] ?? MEND_STORE);
  return { id: kind, about: part, level: 'warning', text: `${sentence(effect)} ${cause}`, fix };
}

const MEND_STORE = 'Make room on the disk, and let stirgate write to that place. It tries again by itself.';
