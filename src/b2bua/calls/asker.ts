// What an inbound call needs of whoever challenges it.
import type { Unaskable } from '../../policy/unaskable.js';
import type { ChallengeAnswer, Outcome } from '../../screen/decision.js';
import type { Header, SipRequest } from '../../sip/message.js';
import type { Destination, Trunk } from '../peers/party.js';
import type { Setup } from './setup.js';

export interface Route {
  invite: SipRequest;
  destinations: readonly Destination[];
}

export interface Asked {
  setup: Setup;
  trunk: Trunk;
  /** For the response to the caller. */
  reports: readonly Header[];
  /** Where the call goes after the question, or undefined to hang up. */
  route(challenge: ChallengeAnswer): Route | undefined;
  /** To be called once, when it is known what became of the call. */
  record(outcome: Outcome): void;
}

export interface Reservation {
  ask(asked: Asked): void;
  releaseUnused(): void;
}

export interface Asker {
  reserve(setup: Setup, trunk: Trunk): Promise<Reservation | Unaskable>;
}
