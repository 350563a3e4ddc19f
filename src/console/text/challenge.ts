// How a challenge went, in plain words.
import type { CallSummary } from '../../http/shared/api-types.js';
import { CHALLENGE_SKIP_REASONS } from '../../policy/challenge-skip.js';
import { lookUp } from './words.js';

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
