// Takes stirgate out of the audio path: each end's SDP is offered to the other until both agree.
import { randomInt } from 'node:crypto';
import type { Clock, Timer } from '../../base/clock.js';
import { withOurFormatsOnly } from '../../media/sdp-session.js';
import { sameForPeer } from '../../media/sdp-streams.js';
import { type SipMessage, SipRequest, type SipResponse } from '../../sip/message.js';
import { TRANSACTION_TIMEOUT } from '../../sip/timers.js';
import type { Bridge, Joining } from '../dialogs/bridge.js';
import { failureReply } from '../dialogs/mid-call.js';
import type { Outgoing } from '../peers/outgoing.js';
import { SDP_TYPE, sdpOf } from './answered-call.js';
import { acknowledge } from './own-invite.js';
import { continuedTimer } from './session-timer.js';

/** One end's side of the session. */
export interface End {
  /** Its INVITE or its 2xx, for what it said of itself there. */
  opening: SipMessage;
  /** As the other end has it, or is about to. */
  sdp: string;
}

type Side = 'caller' | 'callee';
const other = (side: Side): Side => (side === 'caller' ? 'callee' : 'caller');

/** Two ends that move at every offer would never agree. */
const MOST_OFFERS = 10;
/** What each end is to know of the other from now on. */
const CAPABILITIES = ['contact', 'allow'];
const NOT_ACCEPTABLE = [488, 606];
const LONGEST_RETRY_SECONDS = 10;

export class Join implements Joining {
  /** `again`: the PBX is being moved to the question's codec, and the caller has yet to hear of it. */
  private state: 'first-choice' | 'again' | 'same-codec' | 'over' = 'first-choice';
  private outgoing: Outgoing | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private offers = 0;

  constructor(
    private readonly clock: Clock,
    private readonly bridge: Bridge,
    private readonly ends: Record<Side, End>,
    /** With the status that an end refused it with, if the call is being hung up for that. */
    private readonly onEnd: (refusal: number | undefined) => void,
  ) {}

  get offering(): boolean {
    return this.outgoing !== undefined;
  }

  start(): void {
    this.bridge.joining = this;
    this.offer('caller');
  }

  stop(): void {
    this.finish(undefined);
  }

  private offer(to: Side): void {
    const { bridge } = this;
    if (++this.offers > MOST_OFFERS) return this.giveUp('The two ends did not agree on their audio', 488);
    const leg = bridge[to];
    const { opening, sdp } = this.ends[other(to)];
    const told = opening.headers.filter(({ key }) => CAPABILITIES.includes(key));
    const headers = [...told, ...continuedTimer(this.ends.callee.opening, to), SDP_TYPE];
    const outgoing = leg.send(leg.request('INVITE', new SipRequest('INVITE', '', headers, sdp)), {
      failure: (failure) => this.refused(to, failureReply(failure).status),
      response: (response) => {
        if (response.status >= 300) return this.refused(to, response.status, response.get('retry-after'));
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
    this.rest();
    const [end, known] = [this.ends[by], this.ends[by].sdp];
    end.sdp = sdpOf(response) ?? known;
    if (by === 'caller') this.bridge.refreshSession(response);
    this.bridge.changed();
    if (this.state === 'again') this.state = 'same-codec';
    else if (sameForPeer(this.ends[other(by)].sdp, known, end.sdp)) return this.finish(undefined);
    this.offer(other(by));
  }

  private refused(by: Side, status: number, retryAfter = ''): void {
    if (this.state === 'over') return;
    this.rest();
    // RFC 3261 section 14.1: after glare, the end that made the Call-ID waits longer. Section 14.2 has the 500.
    if (status === 491) return this.offerLater(by, 10 * (by === 'caller' ? randomInt(201) : randomInt(210, 401)));
    const seconds = Number.parseInt(retryAfter, 10);
    if (status === 500 && seconds <= LONGEST_RETRY_SECONDS) return this.offerLater(by, seconds * 1000);
    if (by === 'caller' && NOT_ACCEPTABLE.includes(status) && this.narrow()) return this.offer('callee');
    this.giveUp(`The re-INVITE that joins the two ends got ${status}`, status);
  }

  /** Some carriers allow no change of codec in mid-call. True if the PBX can be asked to use the one in use. */
  private narrow(): boolean {
    const { caller, callee } = this.ends;
    const session = this.bridge.caller.sdp;
    if (this.state !== 'first-choice' || !session || withOurFormatsOnly(session, callee.sdp) === callee.sdp)
      return false;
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
