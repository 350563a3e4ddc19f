// What an inbound call needs of whoever challenges it.
import type { Phrase } from '../../media/prompts.js';
import type { ChallengeSkipReason } from '../../policy/challenge-skip.js';
import type { ChallengeAnswer, Outcome } from '../../screen/decision.js';
import type { Header, SipRequest } from '../../sip/message.js';
import type { Destination, Peer, Trunk } from '../peers/peer.js';
import type { CallSetup } from './setup.js';

export interface PbxInvite {
  invite: SipRequest;
  destinations: readonly Destination[];
}

export interface ChallengeRequest {
  setup: CallSetup;
  trunk: Trunk;
  /** For the response to the caller. */
  reports: readonly Header[];
  /** Where the call goes after the question, or undefined to hang up. */
  route(challenge: ChallengeAnswer): PbxInvite | undefined;
  /** To be called once, when it is known what became of the call. */
  record(outcome: Outcome): void;
}

export interface ChallengeReservation {
  ask(asked: ChallengeRequest): void;
  releaseUnused(): void;
}

export interface Challenger {
  reserve(setup: CallSetup, trunk: Trunk): Promise<ChallengeReservation | ChallengeSkipReason>;
  /** Answers the call and says a phrase. False if it cannot answer this call with audio. */
  announce(setup: CallSetup, caller: Peer, phrase: Phrase): Promise<boolean>;
}
