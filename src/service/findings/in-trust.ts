// What the state of the roots and revocation lists shows.
import { type Finding, sentence } from '../../base/findings.js';
import { isUrl } from '../../pki/fetching/download.js';
import { type CaListStatus, type TrustStatus, validRoots } from '../../pki/roots/trust-status.js';
import { iso } from '../../pki/x509/validation-time.js';
import { NO_ROOTS_FIX } from '../reloading/trust-sources.js';

const EXPIRY_WARNING = 30 * 86_400_000;
const REACH_IT = 'Let this machine reach that address over HTTPS, or download the file with a browser and name it in';

const listFault = ({ source, error }: CaListStatus) =>
  `The list of roots, ${source}, ${error ? `does not load: ${error}` : 'has expired'}.`;
const listFix = ({ source }: CaListStatus) =>
  isUrl(source) ? `${REACH_IT} trust.ca-list.` : 'Put a current list into that file.';

export function findInTrust(trust: TrustStatus, now: number): Finding[] {
  return [
    ...[...inRoots(trust, now)].map((finding) => ({ part: 'roots', ...finding })),
    ...[...inCrls(trust)].map((finding) => ({ part: 'crls', ...finding })),
  ];
}

function* inRoots(trust: TrustStatus, now: number): Iterable<Finding> {
  const { roots, domainRoots, caLists, needsRoots } = trust;
  const valid = validRoots(trust, now).sort((a, b) => a.notAfter - b.notAfter);
  const faulty = caLists.filter(({ error, expiresAt = now }) => error || expiresAt < now);
  const [failing] = faulty;
  const none = { id: 'no-roots', unready: needsRoots ? 'no trusted root is valid' : undefined };
  const unchecked = 'No root is trusted, so signed calls cannot be verified.';
  if (valid.length === 0 && roots.length + domainRoots.length > 0) {
    const fix = 'Check this machine\'s clock. If it is right, get current roots; "stirgate trust" shows the old ones.';
    yield { ...none, level: 'error', text: 'No trusted root is valid now, so every signed call fails.', fix };
  } else if (valid.length === 0 && needsRoots) {
    if (failing) yield { ...none, level: 'warning', text: `${unchecked} ${listFault(failing)}`, fix: listFix(failing) };
    else if (caLists.length === 0) yield { ...none, level: 'warning', text: unchecked, fix: sentence(NO_ROOTS_FIX) };
    else
      yield {
        ...none,
        level: 'note',
        text: 'The roots have not been fetched yet.',
        fix: '"stirgate serve" fetches them.',
      };
  } else {
    for (const list of faulty) {
      const level = (list.expiresAt ?? 0) < now ? 'warning' : 'note';
      yield { id: 'stale-roots', part: list.source, level, text: listFault(list), fix: listFix(list) };
    }
  }
  // A root that is renewed under its name has a successor already.
  const last = valid.find((root, place) => !valid.slice(place + 1).some(({ subject }) => subject === root.subject));
  if (last && last.notAfter - now < EXPIRY_WARNING) {
    yield {
      id: 'root-expiring',
      level: 'warning',
      text: `The root "${last.subject}" expires at ${iso(last.notAfter)}. Calls that are signed under it will then fail.`,
      fix: 'If you added it yourself, put its successor beside it. The successor of a root from a CA list comes with that list.',
    };
  }
}

function* inCrls({ crls, lacksAdministrator }: TrustStatus): Iterable<Finding> {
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
    yield {
      id,
      level: 'warning',
      text,
      fix: isUrl(source) ? `${REACH_IT} trust.crls.` : 'Put a current CRL into that file of trust.crls.',
    };
  }
}
