// Takes stirgate out of the audio path: carries out the steps of `negotiate` in re-INVITEs.
import { randomInt } from 'node:crypto';
import type { Clock, Timer } from '../../base/clock.js';
import { type Negotiation, negotiate, other, type Reaction, type Side } from '../../media/sdp/agreement.js';
import { hasAudio, isProtected } from '../../media/sdp/streams.js';
import type { SipMessage, SipResponse } from '../../sip/message.js';
import type { Bridge, MediaHandover } from '../dialogs/bridge.js';
import { ReInvite, sdpOf, withSdp } from './re-invite.js';
import { chosenTimer, continuedTimer, leastSecondsIn, type SessionTimer, timersFit } from './session-timer.js';

export interface JoinedSide {
  /** Its INVITE or its 2xx, for what it said of itself there. */
  opening: SipMessage;
  timer?: SessionTimer | undefined;
}

/** What each end is to know of the other from now on. */
const CAPABILITIES = ['contact', 'allow'];
const NOT_ACCEPTABLE = [488, 606];
const LONGEST_RETRY_SECONDS = 10;
/** An end that asks for another try more often than this is not going to take it. */
const MOST_TRIES = 10;

export class Join implements MediaHandover {
  offering = true;
  private over = false;
  private reInvites: ReInvite[] = [];
  private retry: Timer | undefined = undefined;
  private leastSeconds = 0;
  /** The audio is agreed, and one more offer is made only to tell of the session timer. */
  private onlyTimer = false;

  constructor(
    private readonly clock: Clock,
    private readonly bridge: Bridge,
    private readonly ends: Record<Side, JoinedSide>,
    private negotiation: Negotiation,
    /** With the status that an end refused it with, if the call is being hung up for that. */
    private readonly onEnd: (refusal: number | undefined) => void,
  ) {
    bridge.joining = this;
    ends.callee.timer = chosenTimer(ends.callee.opening, 'callee');
  }

  start(): void {
    if (!this.over) this.advance();
  }

  stop(): void {
    this.finish(undefined);
  }

  private advance(reaction?: Reaction, status = 488): void {
    const [step, negotiation] = negotiate(this.negotiation, reaction);
    this.negotiation = negotiation;
    if (step.type === 'failed') return this.giveUp(step.cause, status);
    if (step.type === 'fetch-offer') return this.fetchOffer();
    if (step.type === 'offer') return this.offer(step.to, step.sdp);
    if (!reaction || this.onlyTimer || timersFit(this.ends)) return this.finish(undefined);
    this.onlyTimer = true;
    this.offer(other(reaction.by), negotiation[reaction.by].sdp);
  }

  private offer(by: Side, offer: string): void {
    const { onlyTimer } = this;
    this.invite(by, offer, (status, sdp) => {
      if (status < 300) return this.advance({ by, sdp: sdp ?? this.negotiation[by].sdp });
      if (onlyTimer && status !== 481 && negotiate(this.negotiation)[0].type === 'agreed') return this.stop();
      if (NOT_ACCEPTABLE.includes(status)) return this.advance({ by, sdp: undefined }, status);
      this.refused(status);
    });
  }

  private fetchOffer(): void {
    this.invite('callee', undefined, (status, offer, fetching) => {
      if (status >= 300) return this.refused(status);
      if (!offer || (this.negotiation.secure && !isProtected(offer))) return this.refused(488);
      this.invite('caller', offer, (status, answer) => {
        if (status >= 300 || !answer || !hasAudio(answer)) return this.refused(status >= 300 ? status : 488);
        fetching.answer(answer);
        this.stop();
      });
    });
  }

  /** Sends a re-INVITE, and again as long as the refusal asks for that. */
  private invite(
    to: Side,
    sdp: string | undefined,
    done: (status: number, sdp: string | undefined, sent: ReInvite) => void,
    tries = MOST_TRIES,
  ): void {
    const { bridge, ends } = this;
    const { opening, timer } = ends[other(to)];
    const told = opening.headers.filter(({ key }) => CAPABILITIES.includes(key));
    const content = withSdp('INVITE', sdp, [...told, ...continuedTimer(timer, to, this.leastSeconds)]);
    const sent = new ReInvite(this.clock, bridge[to], bridge[to].request('INVITE', content), (status, response) => {
      const delay = tries > 1 ? this.retryDelay(to, status, response) : undefined;
      if (delay !== undefined) return this.later(delay, () => this.invite(to, sdp, done, tries - 1));
      if (response && status < 300) {
        ends[to].timer = chosenTimer(response, to);
        if (to === 'caller') bridge.refreshSession(response);
      }
      done(status, response && sdpOf(response), sent);
    });
    this.reInvites.push(sent);
    this.offering = true;
    bridge.changed();
  }

  private retryDelay(to: Side, status: number, response: SipResponse | undefined): number | undefined {
    // RFC 3261 section 14.1: after glare, the end that made the Call-ID waits longer. Section 14.2 has the 500.
    if (status === 491) return 10 * (to === 'caller' ? randomInt(201) : randomInt(210, 401));
    const seconds = Number.parseInt(response?.get('retry-after') ?? '', 10);
    if (status === 500 && seconds <= LONGEST_RETRY_SECONDS) return seconds * 1000;
    if (status !== 422 || !(leastSecondsIn(response) > this.leastSeconds)) return undefined;
    this.leastSeconds = leastSecondsIn(response);
    return 0;
  }

  /** Meanwhile either end may make an offer of its own, which joins them too. */
  private later(delay: number, again: () => void): void {
    this.offering = this.reInvites.some(({ awaitsAnswer }) => awaitsAnswer);
    this.retry = this.clock.after(delay, () => (this.bridge.invite ? this.later(500, again) : again()));
  }

  private refused(status: number): void {
    this.giveUp(`The re-INVITE that joins the two ends got ${status}`, status);
  }

  private giveUp(why: string, status: number): void {
    this.finish(status);
    this.bridge.hangUp(why, status);
  }

  private finish(refusal: number | undefined): void {
    if (this.over) return;
    this.over = true;
    this.retry?.cancel();
    for (const reInvite of this.reInvites) reInvite.abandon();
    this.bridge.joining = undefined;
    this.bridge.changed();
    this.onEnd(refusal);
  }
}
