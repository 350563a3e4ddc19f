// What the service's terms mean, for someone who knows no SIP.
import { badge } from './dom.js';
import { length } from './format.js';

export const VERDICTS = {
  verified: { tone: 'good', name: 'Verified', meaning: 'The call carries a valid signature.' },
  'no-identity': {
    tone: 'plain',
    name: 'Unsigned',
    meaning: 'Nobody vouches for the caller’s number. Many honest calls still arrive like this.',
  },
  'bad-info': {
    tone: 'warn',
    name: 'Not checkable',
    meaning: 'The call is signed, but the signer’s certificate could not be fetched, so nothing is proven.',
  },
  'bad-credential': {
    tone: 'bad',
    name: 'Untrusted',
    meaning: 'The call is signed with a certificate that cannot be trusted for it.',
  },
  invalid: { tone: 'bad', name: 'Invalid', meaning: 'The signature does not fit this call. The number may be forged.' },
  stale: {
    tone: 'warn',
    name: 'Out of date',
    meaning: 'The signature’s time is too far from ours. It was copied from another call, or a clock is wrong.',
  },
};

export const ATTESTATIONS = {
  A: { name: 'A: number vouched for', meaning: 'The caller’s provider knows the caller and vouches for the number.' },
  B: { name: 'B: caller known', meaning: 'The provider knows the caller, but does not vouch for the number.' },
  C: { name: 'C: only passed on', meaning: 'The provider only passed the call on, and vouches for nothing else.' },
};

export const ACTIONS = {
  annotate: { tone: 'plain', name: 'Passed on', verb: 'pass it on' },
  allow: { tone: 'good', name: 'Allowed', verb: 'allow it' },
  label: { tone: 'warn', name: 'Labelled', verb: 'label it' },
  divert: { tone: 'warn', name: 'Diverted', verb: 'divert it' },
  reject: { tone: 'bad', name: 'Rejected', verb: 'reject it' },
};

// The reasons of calls that were never judged. They are logged as no-identity, whatever they carried.
const UNSCREENED = ['emergency', 'screening-error'];

export const wasScreened = ({ reason }) => !UNSCREENED.includes(reason);

export function verdictBadge({ status, attest, reason, scheme }) {
  if (!wasScreened({ reason })) return badge('plain', 'Not screened');
  const { tone, name } = VERDICTS[status];
  return badge(
    attest === 'C' ? 'plain' : tone,
    [name, attest, scheme === 'carrier' && 'by carrier'].filter(Boolean).join(' '),
  );
}

const REASONS = {
  'no-roots': 'The call is signed, but no roots are set up here to check it against.',
  'caller-withheld': 'The call is signed, but its number is withheld, so the two cannot be compared.',
  'called-unknown': 'The call is signed, but it does not say which of our numbers it is for.',
  'forwarded-without-div': 'The call was signed for another number and then forwarded, so nothing is proven.',
  'div-without-original': 'Only the forwarding of this call is signed, not its caller.',
  'carrier-failed': 'Your carrier says that the call’s signature failed its check. The number may be forged.',
};

export function verdictMeaning({ status, attest, reason, scheme }) {
  if (REASONS[reason]) return REASONS[reason];
  if (scheme === 'carrier') return `Your carrier checked this call, not stirgate. ${ATTESTATIONS[attest].meaning}`;
  if (!wasScreened({ reason })) return 'Nothing is known about the caller’s number.';
  if (reason === 'scheme-off' || reason === 'unsupported-ppt')
    return 'The call is signed in a way that is not checked here.';
  return ATTESTATIONS[attest]?.meaning ?? VERDICTS[status].meaning;
}

/** An action with its code, label or target. */
export function actionPhrase(action, detail) {
  const { verb } = ACTIONS[action];
  if (!detail) return verb;
  return { reject: `${verb} with code ${detail}`, label: `${verb} “${detail}”`, divert: `${verb} to ${detail}` }[
    action
  ];
}

const PBX_FAILURES = [
  { codes: [404, 410, 484, 604], name: 'Unknown number', story: 'The phone system does not know the called number.' },
  { codes: [486, 600], name: 'Busy', story: 'The line was busy.' },
  { codes: [480], name: 'Unavailable', story: 'Nobody was available to take it.' },
  { codes: [603], name: 'Declined', story: 'It was declined there.' },
  { codes: [408, 503, 504], name: 'No response', story: 'The phone system did not respond or was out of service.' },
];

/** How a call ended: in a word or two, and in a sentence. */
export function ending({ result, code, duration }) {
  switch (result) {
    case 'answered':
      return {
        name: 'Answered',
        story: `It was answered${duration === null ? '' : ` and lasted ${length(duration)}`}.`,
      };
    case 'cancelled':
      return { name: 'Caller hung up', story: 'The caller hung up before anyone answered.' };
    case 'rejected':
      return { name: 'Did not ring', story: `No phone rang, and the caller’s provider got code ${code}.` };
    case 'redirected':
    case 'queried':
      return {
        name: 'Advice only',
        story: 'Other equipment asked about this call and kept it, so its end is not known.',
      };
    default: {
      const known = PBX_FAILURES.find(({ codes }) => codes.includes(code));
      const story = known?.story ?? 'It could not be connected.';
      return { name: known?.name ?? `Failed (${code})`, story: `${story} The caller’s provider got code ${code}.` };
    }
  }
}
