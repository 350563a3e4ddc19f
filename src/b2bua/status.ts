import type { UnknownSource } from '../sip/refusals.js';
import type { SipCounts } from './peers/context.js';
import type { PrivateMedia } from './peers/peer.js';

/** A snapshot of the SIP side, for the console, the metrics and `/readyz`. Counts run from start-up. */
export interface SipStatus {
  draining: boolean;
  overloaded: boolean;
  /** How long ago a call was last refused for load; infinite if none was. */
  sinceShed: number;
  activeCalls: number;
  transactions: number;
  connections: number;
  pbxTargets: { target: string; up: boolean }[];
  trunks: {
    name: string;
    mode: 'b2bua' | 'redirect';
    /** When a request last came from it. */
    lastHeard: number | undefined;
    registration: 'off' | 'registering' | 'registered' | 'failed';
    registrationProblem: string | undefined;
    /** Why none of its targets answers. */
    failure?: string | undefined;
    /** It has a target, and so takes outbound calls. */
    hasTarget?: boolean;
    fallback?: string | undefined;
    /** Our public address, as the carrier sees it, and the settings that name another. */
    seenFrom?: string | undefined;
    staleAddresses?: { key: string; host: string }[];
    keysInClearAt?: number | undefined;
    /** The last time that it was sent one, for want of `media-address`. */
    privateMedia: PrivateMedia | undefined;
  }[];
  /** The latest challenges in a row during which no audio came. */
  unheardChallenges: number;
  counts: SipCounts;
  /** Requests and connections that we turned down, by status code or cause. */
  refusals: Record<string, number>;
  strangers: UnknownSource[];
}
