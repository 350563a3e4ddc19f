// Takes stirgate out of the audio path: each end's SDP is offered to the other until both agree.
import { randomInt } from 'node:crypto';
import type { Clock, Timer } from '../../base/clock.js';
import { hasOurFormatsOnly, withOurFormatsOnly } from '../../media/sdp/session.js';
import { hasAudio, sameForPeer } from '../../media/sdp/streams.js';
import { type SipMessage, SipRequest, type SipResponse } from '../../sip/message.js';
import { TRANSACTION_TIMEOUT } from '../../sip/timers.js';
import type { Bridge, MediaHandover } from '../dialogs/bridge.js';
import { failureReply } from '../dialogs/mid-call.js';
import type { OutgoingRequest } from '../peers/outgoing.js';
import { SDP_TYPE, sdpOf } from './answered-call.js';
import { acknowledge } from './onward-call.js';
import {
  chosenTimer,
  continuedTimer,
  leastSecondsIn,
  other,
  type SessionTimer,
  type Side,
  timersFit,
} from './session-timer.js';

/** One end's side of the session. */
export interface JoinedSide {
  /** Its INVITE or its 2xx, for what it said of itself there. */
  opening: SipMessage;
  /** As the other end has it, or is about to. */
  sdp: string;
  timer?: SessionTimer | undefined;
}

/** Two ends that move at every offer would never agree. */
const MOST_OFFERS = 10;
/** What each end is to know of the other from now on. */
const CAPABILITIES = ['contact', 'allow'];
const NOT_ACCEPTABLE = [488, 606];
const LONGEST_RETRY_SECONDS = 10;

export class Join implements MediaHandover {
  /** `again`: the PBX is being moved to the question's codec, and the caller has yet to hear of it. */
  private state: 'first-choice' | 'again' | 'same-codec' | 'over' = 'first-choice';
  private outgoing: OutgoingRequest | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private offers = 0;
  private leastSeconds = 0;
  /** The audio is agreed, and the offer is made only to tell of the session timer. */
  private onlyTimer = false;

  constructor(
    private readonly clock: Clock,
    private readonly bridge: Bridge,
    private readonly ends: Record<Side, JoinedSide>,
    /** With the status that an end refused it with, if the call is being hung up for that. */
    private readonly onEnd: (refusal: number | undefined) => void,
  ) {}

  get offering(): boolean {
    return this.outgoing !== undefined;
  }

  start(): void {
    this.bridge.joining = this;
    this.ends.callee.timer = chosenTimer(this.ends.callee.opening, 'callee');
    this.offer('caller');
  }

  stop(): void {
    this.finish(undefined);
  }

  private offer(to: Side): void {
    const { bridge } = this;
    if (++this.offers > MOST_OFFERS) return this.giveUp('The two ends did not agree on their audio', 488);
    const leg = bridge[to];
    const { opening, sdp, timer } = this.ends[other(to)];
    const told = opening.headers.filter(({ key }) => CAPABILITIES.includes(key));
    const headers = [...told, ...continuedTimer(timer, to, this.leastSeconds), SDP_TYPE];
    const outgoing = leg.send(leg.request('INVITE', new SipRequest('INVITE', '', headers, sdp)), {
      failure: (failure) => this.refused(to, failureReply(failure).status),
      response: (response) => {
        if (response.status >= 300) return this.refused(to, response.status, response);
        if (response.status < 200) return;
        leg.refreshTarget(response);
        acknowledge(leg, outgoing, response);
        this.accepted(to, response);
      },
    });
    this.outgoing = outgoing;
    // After a provisional response, the transaction itself would wait for ever.
    this.timer = this.clock.after(TRANSACTION_TIMEOUT, () => this.refused(to, 408));
    bridge.changed();
  }

  private accepted(by: Side, response: SipResponse): void {
    if (this.state === 'over') return;
    const [end, known] = [this.ends[by], this.ends[by].sdp];
    const sdp = sdpOf(response) ?? known;
    // RFC 3264 section 6.1: an end with no codec in common may accept the offer, and refuse its stream.
    if (!hasAudio(sdp)) return this.refused(by, 488);
    this.rest();
    end.sdp = sdp;
    end.timer = chosenTimer(response, by);
    if (by === 'caller') this.bridge.refreshSession(response);
    this.bridge.changed();
    const agreed = this.state !== 'again' && sameForPeer(this.ends[other(by)].sdp, known, sdp);
    if (agreed && (this.onlyTimer || timersFit(this.ends))) return this.finish(undefined);
    if (this.state === 'again') this.state = 'same-codec';
    this.onlyTimer = agreed;
    this.offer(other(by));
  }

  private refused(by: Side, status: number, response?: SipResponse): void {
    if (this.state === 'over') return;
    this.rest();
    // RFC 3261 section 14.1: after glare, the end that made the Call-ID waits longer. Section 14.2 has the 500.
    if (status === 491) return this.offerLater(by, 10 * (by === 'caller' ? randomInt(201) : randomInt(210, 401)));
    const seconds = Number.parseInt(response?.get('retry-after') ?? '', 10);
    if (status === 500 && seconds <= LONGEST_RETRY_SECONDS) return this.offerLater(by, seconds * 1000);
    if (status === 422 && leastSecondsIn(response) > this.leastSeconds) {
      this.leastSeconds = leastSecondsIn(response);
      return this.offer(by);
    }
    if (this.onlyTimer && status !== 481) return this.finish(undefined);
    if (by === 'caller' && NOT_ACCEPTABLE.includes(status) && this.narrow()) return this.offer('callee');
    this.giveUp(`The re-INVITE that joins the two ends got ${status}`, status);
  }

  /** Some carriers allow no change of codec in mid-call. True if the PBX can be asked to use the one in use. */
  private narrow(): boolean {
    const { caller, callee } = this.ends;
    const session = this.bridge.caller.sdp;
    if (this.state !== 'first-choice' || !session || hasOurFormatsOnly(session, callee.sdp)) return false;
    caller.sdp = withOurFormatsOnly(session, caller.sdp);
    this.state = 'again';
    return true;
  }

  private offerLater(to: Side, delay: number): void {
    this.timer = this.clock.after(delay, () => (this.bridge.invite ? this.offerLater(to, 500) : this.offer(to)));
  }

  private giveUp(why: string, status: number): void {
    this.finish(status);
    this.bridge.hangUp(why, status);
  }

  private rest(): void {
    this.outgoing?.abandon();
    this.outgoing = undefined;
    this.timer?.cancel();
  }

  private finish(refusal: number | undefined): void {
    if (this.state === 'over') return;
    this.state = 'over';
    this.rest();
    this.bridge.joining = undefined;
    this.onEnd(refusal);
  }
}
