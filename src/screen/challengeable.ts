// A rule that challenges holds only for a caller who can be asked. That is looked into once such a rule matches.
import { readOffer } from '../media/sdp/answer.js';
import { sdpIn } from '../media/sdp/streams.js';
import type { ChallengeSkipReason } from '../policy/challenge-skip.js';
import type { RuleTrace, Ruling } from '../policy/model.js';
import type { SipRequest } from '../sip/message.js';
import type { ChallengeProvider } from './decision.js';

export interface ChallengeSetting {
  request: SipRequest;
  redirects: boolean;
  /** Undefined for a query from equipment that cannot ask. */
  asker: ChallengeProvider | undefined;
  /** Set in a dry run. */
  trace: RuleTrace[] | undefined;
}

const TRANSFER_HEADERS = ['replaces', 'join', 'referred-by'];

export function skipReasonOf({ request, redirects, asker, trace }: ChallengeSetting): ChallengeSkipReason | undefined {
  if (!asker && !trace) return 'api-query';
  if (redirects && asker !== 'pbx') return 'redirect-trunk';
  if (request.headers.some(({ key }) => TRANSFER_HEADERS.includes(key))) return 'transfer';
  if (asker === 'pbx') return undefined;
  if (request.list('require').some((tag) => tag.toLowerCase() === 'precondition')) return 'preconditions';
  const offer = readOffer(sdpIn(request.get('content-type'), request.body));
  if (typeof offer === 'string') return offer;
  return offer.terms.sends && offer.terms.receives ? undefined : 'no-audio-path';
}

export const wantsChallenge = ({ action, wouldBe }: Ruling) =>
  action.type === 'challenge' || wouldBe?.type === 'challenge';
