import type { Clock } from '../../base/clock.js';
import type { MidCallVerdict } from '../../screen/decision.js';
import type { Header, SipRequest, SipResponse } from '../../sip/message.js';
import type { SipNetwork } from '../../sip/network.js';
import type { InviteServerTransaction } from '../../sip/server-transaction.js';
import { Retransmission, T1 } from '../../sip/timers.js';
import type { OutgoingRequest } from '../peers/outgoing.js';
import { withInspection } from './inspection.js';
import type { Leg } from './leg.js';
import { declineOffer } from './unwanted-answer.js';

/** One INVITE across two legs, from its first response to its ACK. */
export class InviteRelay {
  /** Of a re-INVITE. The first INVITE's is the dialer's, as it may fork. */
  outgoing: OutgoingRequest | undefined = undefined;
  /** No offer has been made yet, so the 2xx will hold it and the ACK the answer. */
  offerDue: boolean;
  /** Set from the 2xx until its ACK goes on. */
  private unacknowledged: { response: SipResponse; invite: OutgoingRequest } | undefined = undefined;
  private lastReliable = -1;
  private repeating: Retransmission | undefined = undefined;

  constructor(
    private readonly context: { clock: Clock; network: SipNetwork },
    readonly server: InviteServerTransaction,
    readonly from: Leg,
    readonly to: Leg,
    /** What each response to the first INVITE adds; undefined for a re-INVITE. */
    readonly opening: readonly Header[] | undefined,
  ) {
    this.offerDue = server.request.body === '';
    from.inviteIn = server.request.sequence;
  }

  provisional(response: SipResponse, inspection: MidCallVerdict | undefined): void {
    this.to.inviteOut = response.sequence;
    const rseq = response.get('rseq');
    if (rseq === undefined) return this.respond(response, inspection);
    // RFC 3262 section 4: repeats are ours to make, as the callee's may be lost or, over TCP, never sent.
    if (!(Number(rseq) > this.lastReliable)) return;
    this.lastReliable = Number(rseq);
    if (response.body) this.offerDue = false;
    this.respond(response, inspection);
    const { server } = this;
    const wire = server.provisional;
    const resend = () =>
      server.state === 'proceeding' ? this.context.network.send(server.hop, wire) : this.stopRepeating();
    this.stopRepeating();
    this.repeating = new Retransmission(this.context.clock, { resend, timedOut() {} }, T1, Infinity);
  }

  pracked(rseq: number): void {
    if (rseq === this.lastReliable) this.stopRepeating();
  }

  stopRepeating(): void {
    this.repeating?.cancel();
  }

  answer(response: SipResponse, outgoing: OutgoingRequest, inspection: MidCallVerdict | undefined): void {
    this.stopRepeating();
    this.to.inviteOut = response.sequence;
    this.unacknowledged = { response, invite: outgoing };
    this.respond(response, inspection);
  }

  /** Sends the ACK for the 2xx: the caller's if there is one, else our own. */
  acknowledge(content?: SipRequest): void {
    const answer = this.unacknowledged;
    if (!answer) return;
    this.unacknowledged = undefined;
    const ack = this.to.request('ACK', content, answer.response.sequence);
    if (!content && this.offerDue) declineOffer(ack, answer.response);
    this.to.acknowledge(answer.invite, answer.response, ack);
  }

  private respond(response: SipResponse, inspection: MidCallVerdict | undefined): void {
    const reply = this.from.reply(response);
    reply.headers = withInspection(reply.headers, inspection);
    if (this.opening) reply.headers.push(...this.opening);
    this.server.respond(reply);
  }
}
