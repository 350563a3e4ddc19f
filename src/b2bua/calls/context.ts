import type { OutboundSigner } from '../../identity/signing/outbound-signer.js';
import type { Phrase } from '../../media/prompts.js';
import type { MediaPorts } from '../../media/rtp/ports.js';
import type { ChallengeSkipReason } from '../../policy/challenge-skip.js';
import type { ChallengeResult, Outcome } from '../../screen/decision.js';
import type { Header, SipRequest } from '../../sip/message.js';
import type { Destination, Peer, Trunk } from '../peers/peer.js';
import type { CallTable } from './call-table.js';
import type { CallObserver } from './observer.js';
import type { CallSetup, SetupContext } from './setup.js';

// What an inbound call needs of whoever challenges it.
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
  route(challenge: ChallengeResult): PbxInvite | undefined;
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

/** All that a new call may need. */
export interface CallContext extends SetupContext {
  readonly calls: CallTable;
  readonly signer: OutboundSigner | undefined;
  readonly observer: CallObserver;
  readonly ivr: Challenger;
  readonly ports: MediaPorts;
}
