import type { Clock, Timer } from '../../base/clock.js';
import { sdpIn } from '../../media/sdp/streams.js';
import { type Header, header, type SipMessage, SipRequest, type SipResponse } from '../../sip/message.js';
import { TRANSACTION_TIMEOUT } from '../../sip/timers.js';
import type { Leg } from '../dialogs/leg.js';
import { failureReply } from '../dialogs/mid-call.js';
import { declineOffer } from '../dialogs/unwanted-answer.js';
import type { OutgoingRequest } from '../peers/outgoing.js';

export const SDP_TYPE = header('Content-Type', 'application/sdp');

export function sdpOf(message: SipMessage): string | undefined {
  return sdpIn(message.get('content-type'), message.body);
}

/** Content for `Leg.request`. */
export const withSdp = (method: string, sdp: string | undefined, headers: readonly Header[] = []) =>
  new SipRequest(method, '', sdp ? [...headers, SDP_TYPE] : [...headers], sdp);

/** A re-INVITE of stirgate's own. `done` is called once, unless it is abandoned first. */
export class ReInvite {
  private readonly outgoing: OutgoingRequest;
  private readonly timer: Timer;
  private readonly offerless: boolean;
  private over = false;
  /** A 2xx with an offer, whose ACK waits for the answer. */
  private unanswered: SipResponse | undefined = undefined;

  constructor(
    clock: Clock,
    private readonly leg: Leg,
    invite: SipRequest,
    private readonly done: (status: number, response?: SipResponse) => void,
  ) {
    this.offerless = !invite.body;
    this.outgoing = leg.send(invite, {
      failure: (failure) => this.finish(failureReply(failure).status),
      response: (response) => this.responded(response),
    });
    // After a provisional response, the transaction itself would wait for ever.
    this.timer = clock.after(TRANSACTION_TIMEOUT, () => this.finish(408));
  }

  get awaitsAnswer(): boolean {
    return this.unanswered !== undefined;
  }

  /** Acknowledges a 2xx that held an offer. Without `sdp`, the offer is declined. */
  answer(sdp: string | undefined): void {
    const { leg, unanswered } = this;
    if (!unanswered) return;
    this.unanswered = undefined;
    const ack = leg.request('ACK', sdp ? withSdp('ACK', sdp) : undefined, unanswered.sequence);
    leg.acknowledge(this.outgoing, unanswered, sdp ? ack : declineOffer(ack, unanswered));
  }

  abandon(): void {
    this.stop();
    this.answer(undefined);
  }

  private responded(response: SipResponse): void {
    if (response.status < 200) return;
    if (response.status < 300) {
      this.leg.refreshTarget(response);
      if (this.offerless) this.unanswered = response;
      else this.leg.acknowledge(this.outgoing, response);
    }
    if (this.over) this.answer(undefined);
    this.finish(response.status, response);
  }

  private finish(status: number, response?: SipResponse): void {
    if (this.over) return;
    this.stop();
    this.done(status, response);
  }

  private stop(): void {
    this.over = true;
    this.timer.cancel();
    this.outgoing.abandon();
  }
}
