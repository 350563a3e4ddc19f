/** Why a rule that challenges passes a call over. This file imports no code, since the console bundles it too. */
export const CHALLENGE_SKIP_REASONS = {
  'no-sdp': 'its INVITE offers no audio',
  'no-g711': 'it does not offer G.711',
  srtp: 'its audio is encrypted in a way that stirgate does not speak',
  'real-time-text': 'it offers real-time text',
  'no-audio-path': 'its audio is on hold, or at an address that stirgate cannot use',
  preconditions: 'it must not be answered until its network is ready',
  transfer: 'it is a transfer',
  'redirect-trunk': 'its trunk is in redirect mode',
  'api-query': 'it is a query, not a call',
  'too-many': 'challenge.max callers are being asked already',
  'no-port': 'no port of challenge.ports is free',
} as const;

export type ChallengeSkipReason = keyof typeof CHALLENGE_SKIP_REASONS;
