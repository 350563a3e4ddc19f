// A rule that challenges holds only for a caller who can be asked. That is looked into once such a rule matches.
import { readOffer } from '../media/sdp/answer.js';
import { sdpIn } from '../media/sdp/streams.js';
import type { ChallengeSkipReason } from '../policy/challenge-skip.js';
import type { CallFacts } from '../policy/facts.js';
import type { RuleTrace, Ruling } from '../policy/model.js';
import type { SipRequest } from '../sip/message.js';
import type { ChallengeProvider } from './decision.js';

export interface ChallengeSetting {
  request: SipRequest;
  redirects: boolean;
  /** Undefined for a query from equipment that cannot ask. */
  asker: ChallengeProvider | undefined;
  /** Set in a dry run, which takes a port to be free. */
  trace: RuleTrace[] | undefined;
}

const TRANSFER_HEADERS = ['replaces', 'join', 'referred-by'];

function skipReasonOf({ request, redirects, asker, trace }: ChallengeSetting): ChallengeSkipReason | undefined {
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

/** The ruling that stands, given a `first` one that challenges, with the facts that it rests on. */
export async function resolveChallengeRuling(
  first: { facts: CallFacts; ruling: Ruling },
  asking: ChallengeSetting,
  rule: (facts: CallFacts) => Ruling,
): Promise<{ facts: CallFacts; ruling: Ruling }> {
  const due = first.ruling.action.type === 'challenge';
  const unaskable = skipReasonOf(asking) ?? (due && asking.asker !== 'pbx' ? await asking.asker?.() : undefined);
  if (!unaskable) return first;
  asking.trace?.splice(0);
  const facts = { ...first.facts, unaskable };
  return { facts, ruling: rule(facts) };
}
