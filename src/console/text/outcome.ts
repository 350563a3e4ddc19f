// What became of a call, for someone who knows no SIP.

import type { CallSummary, OutboundSummary } from '../../http/shared/api-types.js';
import { CHALLENGE_SKIP_REASONS } from '../../policy/challenge-skip.js';
import { type Disposition, ENDING_OF, type Ending } from '../../screen/outcome.js';
import { length } from './format.js';
import { lookUp } from './words.js';

export const ENDING_NAMES: Record<Ending, string> = {
  answered: 'Answered',
  stopped: 'Refused by stirgate',
  diverted: 'Diverted by stirgate',
  left: 'Left during the question',
  interrupted: 'Cut off by stirgate',
  'pbx-refused': 'Not taken by the phone system',
  unanswered: 'Nobody answered',
  forwarded: 'Forwarded',
  advice: 'Advice only',
};
export const NOT_THROUGH: Ending[] = ['stopped', 'diverted', 'left', 'interrupted', 'pbx-refused', 'unanswered'];

const WORDS: Record<Disposition, [name: string, story: string]> = {
  answered: ['Answered', 'It was answered'],
  diverted: ['Diverted', 'It was answered there'],
  forwarded: ['Forwarded', 'The phone system forwarded it to another number.'],
  advice: ['Advice only', 'Other equipment asked about this call and kept it, so its end is not known.'],
  rejected: ['Did not ring', 'stirgate refused it, so no phone rang.'],
  'failed-challenge': ['Did not ring', 'The caller failed the challenge, so no phone rang.'],
  'left-challenge': ['Caller hung up', 'The caller left during the question, so no phone rang.'],
  interrupted: ['Cut off', 'stirgate cut it off, because it was stopping or had a fault of its own.'],
  cancelled: ['Caller hung up', 'The caller hung up before anyone answered.'],
  'no-answer': ['No answer', 'Nobody answered.'],
  busy: ['Busy', 'The line was busy.'],
  unavailable: ['Unavailable', 'Nobody was available to take it.'],
  declined: ['Declined', 'It was declined.'],
  'unknown-number': ['Unknown number', 'The phone system does not know the called number.'],
  refused: ['Refused', 'The phone system refused it.'],
  'pbx-failed': ['Failed', 'The phone system could not put it through.'],
  'not-reached': ['Not reached', 'The phone system was not reached: it did not respond.'],
  'not-joined': ['Cut off', 'It was answered, but the carrier or the phone system would not join the two ends.'],
  failed: ['Failed', 'It failed. Whether the phone system or stirgate ended it was not recorded.'],
};

const ANSWERERS = {
  person: ['Answered', 'A person answered'],
  voicemail: ['Voicemail', 'Voicemail answered'],
  menu: ['Menu only', 'The caller got no further than a menu'],
  queue: ['Gave up in queue', 'The caller gave up waiting in a queue'],
} as const;
const ENDERS = { caller: 'The caller hung up.', pbx: 'Your side hung up.', stirgate: 'stirgate ended it.' };

export const isFault = ({ disposition }: CallSummary) => ENDING_OF[disposition] === 'pbx-refused';

/** Who kept a call from getting through, if anyone did. */
export function whoRefused({ disposition }: CallSummary): string | undefined {
  return NOT_THROUGH.includes(ENDING_OF[disposition]) ? ENDING_NAMES[ENDING_OF[disposition]] : undefined;
}

/** In a word or two, and in a few sentences. */
export function ending(call: CallSummary): { name: string; story: string } {
  const { disposition, action, actionDetail, challenge, answeredBy, talk, duration, code, result } = call;
  const [name, story] = WORDS[disposition];
  const diverted = action === 'divert' || (challenge === 'failed' && actionDetail?.startsWith('else divert'));
  const sentences = diverted && disposition !== 'advice' ? ['A rule diverted it, so the called phone never rang.'] : [];
  const [who, how] = answeredBy ? ANSWERERS[answeredBy] : [name, story];
  if (disposition === 'answered' || disposition === 'diverted') {
    const lasted = duration === null ? '' : `${answeredBy ? ', and the call' : ' and'} lasted ${length(duration)}`;
    sentences.push(`${how}${lasted}.`);
    if (talk && talk !== duration) sentences.push(`The talk took ${length(talk)}.`);
    if (call.endedBy) sentences.push(ENDERS[call.endedBy]);
    if (!answeredBy && !diverted)
      sentences.push('The phone system has not said whether a person or a machine answered.');
    return { name: diverted ? name : who, story: sentences.join(' ') };
  }
  const rang = call.rang && !diverted && ENDING_OF[disposition] !== 'pbx-refused';
  sentences.push(rang ? `It rang. ${story}` : story);
  if (answeredBy) sentences.push(`${how}.`);
  // A challenge answers the call, so the caller's provider sees no refusal.
  const asked = challenge !== null && challenge !== 'not-asked';
  if (!asked && (result === 'failed' || result === 'rejected'))
    sentences.push(`The caller’s provider got code ${code}.`);
  return { name: name === 'Failed' ? `Failed (${code})` : name, story: sentences.join(' ') };
}

// How a challenge went, in plain words.
export const CHALLENGES: Record<NonNullable<CallSummary['challenge']>, { name: string; story: string }> = {
  passed: { name: 'Passed', story: 'The caller pressed the right key.' },
  failed: { name: 'Failed', story: 'The caller failed.' },
  fax: { name: 'A fax', story: 'It was a fax, and was put through.' },
  'hung-up': { name: 'Hung up', story: 'The caller hung up during the question.' },
  stopped: { name: 'Cut off', story: 'stirgate stopped during the question.' },
  'not-asked': { name: 'Not asked', story: 'The caller could not be asked' },
};

const DETAILS = {
  'wrong-key': 'The wrong key was pressed.',
  'no-key': 'No key was pressed.',
  'no-audio': 'No audio came from the caller. If that happens to every caller, check that challenge.ports are open.',
  'not-joined': 'One end then refused to be joined to the other.',
};

export function challengeStory({ challenge, challengeDetail }: CallSummary): string | undefined {
  if (!challenge) return undefined;
  const { story } = CHALLENGES[challenge];
  if (challenge === 'not-asked')
    return `${story}: ${lookUp(CHALLENGE_SKIP_REASONS, challengeDetail)}. So a later rule decided.`;
  return `${story} ${lookUp(DETAILS, challengeDetail) ?? ''}`.trim();
}

export function outboundEnding({ result, code, duration }: OutboundSummary): string {
  if (result === 'answered') return duration === null ? 'Answered' : `Answered, ${length(duration)}`;
  return result === 'cancelled'
    ? 'Given up'
    : `${lookUp({ 486: 'Busy', 404: 'Unknown number' }, `${code}`) ?? 'Failed'} (${code})`;
}
