// Brings two ends that have each talked with stirgate to agree with each other, on address, codec, direction and keys.
// This is third-party call control (RFC 3725): each end's SDP is offered to the other.
import { hasOnlyFormats, withOnlyFormats } from './session.js';
import { hasAudio, isProtected, requiresSrtp, sameForPeer } from './streams.js';

export type Side = 'caller' | 'callee';
export const other = (side: Side): Side => (side === 'caller' ? 'callee' : 'caller');

interface End {
  /** The latest that it wrote. */
  sdp: string;
  /** The other end's, as this one last got it. */
  knows: string | undefined;
}

export interface Negotiation extends Record<Side, End> {
  /** The caller's SDP is an offer that the callee must see whole, not an answer to the callee's. */
  callerOffers: boolean;
  /** The formats of the question, until the callee has been asked to use only those. */
  inUse: string[] | undefined;
  /** The caller offered nothing but SRTP. */
  secure: boolean;
  offers: number;
}

/** What an end has made of the last step. Without `sdp`, it has refused the offer as not acceptable. */
export type Reaction = { by: Side; sdp: string | undefined };

export type Step =
  | { type: 'offer'; to: Side; sdp: string }
  /** Ask the callee for an offer, which then gets the caller's answer in the ACK. Nobody can move after that. */
  | { type: 'fetch-offer' }
  | { type: 'agreed' }
  | { type: 'failed'; cause: string };

/** Two ends that pick a new port or key at every answer would never agree by offers alone. */
const MOST_OFFERS = 4;

const withoutOrigin = (sdp: string) => sdp.replace(/^o=.*/m, '');

/** `offered` is what the callee was called with, and `answer` what it said. `latest` is the caller's SDP now. */
export function negotiationAfter(offered: string, answer: string, latest: string, inUse: string[]): Negotiation {
  const [caller, callee] = [
    { sdp: latest, knows: undefined },
    { sdp: answer, knows: offered },
  ];
  return { caller, callee, callerOffers: true, inUse, secure: requiresSrtp(latest), offers: 0 };
}

/** What to do next, and the state that the next reaction is to be given with. */
export function negotiate(before: Negotiation, reaction?: Reaction): [Step, Negotiation] {
  const state = reaction ? after(before, reaction) : before;
  if (!state) return [{ type: 'failed', cause: 'The two ends have no audio in common' }, before];
  const { caller, callee, callerOffers } = state;
  const knowsEnough = (end: End, far: End) => end.knows !== undefined && sameForPeer(end.sdp, end.knows, far.sdp);
  const calleeKnows = callerOffers
    ? withoutOrigin(callee.knows ?? '') === withoutOrigin(caller.sdp)
    : knowsEnough(callee, caller);
  const to = calleeKnows ? 'caller' : 'callee';
  if (calleeKnows && state.secure && !isProtected(callee.sdp))
    return [{ type: 'failed', cause: 'The caller needs encrypted audio, and the PBX has none' }, state];
  if (calleeKnows && knowsEnough(caller, callee)) return [{ type: 'agreed' }, state];
  return [
    state.offers < MOST_OFFERS ? { type: 'offer', to, sdp: state[other(to)].sdp } : { type: 'fetch-offer' },
    state,
  ];
}

function after(state: Negotiation, { by, sdp }: Reaction): Negotiation | undefined {
  // RFC 3264 section 6.1: an end with no codec in common may accept the offer, and refuse its stream.
  if (sdp !== undefined && hasAudio(sdp)) {
    const callerOffers = state.callerOffers && by === 'callee';
    return { ...state, [by]: { sdp, knows: state[other(by)].sdp }, callerOffers, offers: state.offers + 1 };
  }
  // Some carriers allow no change of codec in mid-call, so the callee is moved to the one in use.
  const { inUse, caller, callee } = state;
  if (by === 'callee' || !inUse || hasOnlyFormats(callee.sdp, inUse)) return undefined;
  const narrowed = { sdp: withOnlyFormats(caller.sdp, inUse), knows: undefined };
  return { ...state, caller: narrowed, callee: { ...callee, knows: undefined }, callerOffers: true, inUse: undefined };
}
