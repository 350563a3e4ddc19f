// What the service's terms mean, for someone who knows no SIP.
import type { ActionName, Attestation, Signer, Status, Tone, VerdictView } from '../../http/shared/api-types.js';
import { visible } from './format.js';

/** For a key that a caller may have chosen, such as "constructor". */
export function lookUp<Value>(table: Record<string, Value>, key: string | null | undefined): Value | undefined {
  return key && Object.hasOwn(table, key) ? table[key] : undefined;
}

export const VERDICTS: Record<Status, { tone: Tone; name: string; meaning: string }> = {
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

export const ATTESTATIONS: Record<Attestation, { name: string; meaning: string }> = {
  A: { name: 'A: number vouched for', meaning: 'The caller’s provider knows the caller and vouches for the number.' },
  B: { name: 'B: caller known', meaning: 'The provider knows the caller, but does not vouch for the number.' },
  C: { name: 'C: only passed on', meaning: 'The provider only passed the call on, and vouches for nothing else.' },
};

export const ACTIONS: Record<ActionName, { tone: Tone; name: string; verb: string }> = {
  annotate: { tone: 'plain', name: 'Passed on', verb: 'pass it on' },
  allow: { tone: 'good', name: 'Allowed', verb: 'allow it' },
  label: { tone: 'warn', name: 'Labelled', verb: 'label it' },
  challenge: { tone: 'warn', name: 'Challenged', verb: 'ask the caller to press a key' },
  divert: { tone: 'warn', name: 'Diverted', verb: 'divert it' },
  reject: { tone: 'bad', name: 'Rejected', verb: 'reject it' },
};

// The reasons of calls that were never judged. They are logged as no-identity, whatever they carried.
const UNSCREENED = ['emergency', 'screening-error'];

export const wasScreened = ({ reason }: Pick<VerdictView, 'reason'>) => !UNSCREENED.includes(reason ?? '');

const REASONS = {
  'no-roots': 'The call is signed, but no roots are set up here to check it against.',
  'caller-withheld': 'The call is signed, but its number is withheld, so the two cannot be compared.',
  'called-unknown': 'The call is signed, but it does not say which of our numbers it is for.',
  'forwarded-without-div': 'The call was signed for another number and then forwarded, so nothing is proven.',
  'div-without-original': 'Only the forwarding of this call is signed, not its caller.',
  'carrier-failed': 'Your carrier says that the call’s signature failed its check. The number may be forged.',
};

export function verdictMeaning({ status, attest, reason, scheme }: VerdictView): string {
  const special = lookUp(REASONS, reason);
  if (special) return special;
  const vouching = lookUp(ATTESTATIONS, attest)?.meaning;
  if (scheme === 'carrier') return `Your carrier checked this call, not stirgate. ${vouching ?? ''}`;
  if (!wasScreened({ reason })) return 'Nothing is known about the caller’s number.';
  if (reason === 'scheme-off' || reason === 'unsupported-ppt')
    return 'The call is signed in a way that is not checked here.';
  return vouching ?? VERDICTS[status].meaning;
}

/** An action with its code, label or target. */
export function actionPhrase(action: ActionName, detail: string | null): string {
  const { verb } = ACTIONS[action];
  if (!detail) return verb;
  if (action === 'challenge')
    return `${verb}, or ${detail.replace(/^else divert /, 'else divert it to ').replace(/^else label (.*)/, 'else label it “$1”')}`;
  return `${verb} ${lookUp({ reject: `with code ${detail}`, divert: `to ${detail}` }, action) ?? `“${detail}”`}`;
}

const WHY_SPARED = {
  'call-back': 'it may be the call back after an emergency call',
  'missing-file': 'a file that might have allowed it did not load',
};

/** What decided, in a sentence. `tense` is what stirgate did or would do. */
export function decisionSentence(call: VerdictView, tense: 'said' | 'says'): string {
  const { status, action, actionDetail, wouldBe, wouldBeDetail, rule, spared } = call;
  const decider = rule ? `The rule “${rule}”` : `The setting for ${VERDICTS[status].name.toLowerCase()} calls`;
  if (wouldBe) {
    const why = lookUp(WHY_SPARED, spared) ?? 'monitor mode is on';
    const wish = actionPhrase(wouldBe, wouldBeDetail);
    if (action === 'annotate') return `${decider} would ${wish}, but ${why}.`;
    return `${decider} ${tense} to ${actionPhrase(action, actionDetail)}. Another would ${wish}, but ${why}.`;
  }
  if (rule || action !== 'annotate') return `${decider} ${tense} to ${actionPhrase(action, actionDetail)}.`;
  return 'No rule matches, so the call goes on to the phone system with its verdict attached.';
}

export const scoreTone = (score: number): Tone => (score > 70 ? 'bad' : score < 30 ? 'plain' : 'warn');

/** Why a number is known. */
export const TIES = {
  wanted: 'It was marked as not spam',
  dialled: 'We called it',
  talked: 'Someone talked with it',
  passed: 'It passed the challenge',
};

/** For which of a known number's calls that holds, if not for all. */
export function knownFor(vouching: string | null): string {
  const levels = lookUp({ A: 'A', B: 'A or B', C: 'A, B or C' }, vouching);
  return levels ? `, but only for calls that are signed with attestation ${levels}` : '';
}

export const signerName = ({ spc, company }: Signer) => visible(company ? `${company} (${spc})` : `Provider ${spc}`);
