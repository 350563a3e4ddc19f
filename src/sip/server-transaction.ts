import type { ChurnMap } from '../base/churn-map.js';
import type { Clock } from '../base/clock.js';
import { newTag } from './ids.js';
import type { SipRequest } from './message.js';
import type { Hop, PendingSend, SipNetwork } from './network.js';
import { localFailureCause, type Reply, responseTo } from './responses.js';
import type { SentMessages } from './sent-messages.js';
import { Retransmission, type Retransmittable, T1, T2 } from './timers.js';

export interface ServerContext {
  clock: Clock;
  network: SipNetwork;
  servers: ChurnMap<string, ServerTransaction>;
  /** What is left of finished transactions, for Timers J and L. */
  responses: SentMessages;
  /** The same for Timer I. */
  briefResponses: SentMessages;
  refused(request: SipRequest, hop: Hop, status: number, cause: string): void;
}

/** RFC 3261 section 17.2.2. */
export class ServerTransaction {
  state: 'proceeding' | 'completed' | 'accepted' | 'finished' = 'proceeding';
  /** The To tag of our responses. */
  readonly tag: string;
  protected lastSent = '';

  constructor(
    protected readonly context: ServerContext,
    protected readonly key: string,
    readonly request: SipRequest,
    /** Where the responses go. */
    readonly hop: Hop,
  ) {
    this.tag = request.toTag ? '' : newTag();
  }

  /** Does nothing once a final response has gone. */
  respond(reply: Reply): void {
    if (this.state !== 'proceeding') return;
    this.lastSent = responseTo(this.request, reply, this.tag).toWire();
    if (reply.status < 200) return this.resend();
    this.sendFinal(reply.status);
    const cause = localFailureCause(reply);
    if (cause) this.context.refused(this.request, this.hop, reply.status, cause);
  }

  resend(): void {
    if (this.lastSent) this.context.network.send(this.hop, this.lastSent);
  }

  protected sendFinal(_status: number): void {
    this.resend();
    this.finish(this.hop.transport === 'udp' ? this.context.responses : undefined, this.lastSent);
  }

  /** Ends the transaction. For a while, retransmissions get `answer`, or are absorbed if it is empty. */
  protected finish(memory: SentMessages | undefined, answer: string): void {
    this.state = 'finished';
    this.context.servers.delete(this.key);
    memory?.add(this.key, this.hop, answer, this.tag);
  }
}

/** RFC 3261 section 17.2.1 with RFC 6026. It also repeats a 2xx for its user, until told of the ACK. */
export class InviteServerTransaction extends ServerTransaction implements Retransmittable, PendingSend {
  onCancel: ((cancel: SipRequest) => void) | undefined = undefined;
  onUnacknowledged: (() => void) | undefined = undefined;
  /** The CANCEL, for a user that had not yet set `onCancel`. */
  cancelledBy: SipRequest | undefined = undefined;
  private retransmission: Retransmission | undefined = undefined;

  /** The last provisional response, which its user repeats if it is reliable (RFC 3262). */
  get provisional(): string {
    return this.lastSent;
  }

  /** The final response waits for its ACK. */
  get unanswered(): boolean {
    return this.state !== 'finished';
  }

  /** Transport errors are ignored: Timer H ends the transaction. */
  undeliverable(): void {}

  cancel(request: SipRequest): void {
    if (this.state !== 'proceeding') return;
    this.cancelledBy = request;
    this.onCancel?.(request);
  }

  acknowledged(): void {
    if (this.state !== 'accepted' && this.state !== 'completed') return;
    this.retransmission?.cancel();
    if (this.state === 'accepted') this.finish(this.context.responses, this.lastSent);
    else this.finish(this.hop.transport === 'udp' ? this.context.briefResponses : undefined, '');
  }

  timedOut(): void {
    const wasAccepted = this.state === 'accepted';
    this.finish(undefined, '');
    if (wasAccepted) this.onUnacknowledged?.();
  }

  protected override sendFinal(status: number): void {
    this.state = status < 300 ? 'accepted' : 'completed';
    this.context.network.send(this.hop, this.lastSent, this);
    // A 2xx is repeated on any transport, as a later hop may be UDP (section 13.3.1.4).
    const repeats = status < 300 || this.hop.transport === 'udp';
    this.retransmission = new Retransmission(this.context.clock, this, repeats ? T1 : Infinity, T2);
  }
}
