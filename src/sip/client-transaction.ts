import type { Clock } from '../base/clock.js';
import { type Header, header, SipRequest, type SipResponse } from './message.js';
import { type Hop, LARGEST_DATAGRAM, type PendingSend, type SipNetwork } from './network.js';
import type { SentMessages } from './sent-messages.js';
import { copyString } from './syntax.js';
import { type ExpiryQueue, Retransmission, type Retransmittable, T1, T2 } from './timers.js';

export interface ClientContext {
  clock: Clock;
  network: SipNetwork;
  clients: Map<string, ClientTransaction | FinishedInvite>;
  /** Timers D and M. */
  clientLinger: ExpiryQueue;
  acks: SentMessages;
}

export interface TransactionFailure {
  /** `too-large` is a fault of the request, and says nothing of the peer. */
  kind: 'timeout' | 'unreachable' | 'too-large';
  cause: string;
}

/** Gets any provisional responses, then one final response or one failure. */
export interface ResponseHandler {
  response(response: SipResponse): void;
  failure(failure: TransactionFailure): void;
}

export const ignoreResponses: ResponseHandler = { response() {}, failure() {} };

/** A CANCEL shares its INVITE's branch. */
export function clientKey(branch: string, method: string): string {
  return method === 'CANCEL' ? `${branch} CANCEL` : branch;
}

/**
 * RFC 3261 section 17.1.2. Timer K needs no state: a response that matches no transaction is dropped
 * (RFC 6026 section 7.3), which is all that the Completed state does.
 */
export class ClientTransaction implements Retransmittable, PendingSend {
  state: 'calling' | 'proceeding' | 'finished' = 'calling';
  protected retransmission: Retransmission;
  protected readonly key: string;
  private readonly wire: string;

  constructor(
    protected readonly context: ClientContext,
    protected readonly branch: string,
    readonly request: SipRequest,
    readonly hop: Hop,
    protected readonly handler: ResponseHandler,
  ) {
    this.key = clientKey(branch, request.method);
    this.wire = request.toWire();
    context.clients.set(this.key, this);
    const longest = request.method === 'INVITE' ? Infinity : T2;
    this.retransmission = new Retransmission(context.clock, this, hop.transport === 'udp' ? T1 : Infinity, longest);
    if (hop.transport !== 'udp' || this.wire.length <= LARGEST_DATAGRAM) context.network.send(hop, this.wire, this);
    else queueMicrotask(() => this.unanswered && this.fail({ kind: 'too-large', cause: 'it does not fit a datagram' }));
  }

  get unanswered(): boolean {
    return this.state === 'calling';
  }

  undeliverable(cause: string): void {
    if (this.unanswered) this.fail({ kind: 'unreachable', cause });
  }

  receive(response: SipResponse): void {
    if (response.status >= 200) this.abort();
    else {
      this.state = 'proceeding';
      this.retransmission.slowDown();
    }
    this.handler.response(response);
  }

  resend(): void {
    this.context.network.send(this.hop, this.wire);
  }

  timedOut(): void {
    this.fail({ kind: 'timeout', cause: 'no answer' });
  }

  /** Ends it without telling the handler. */
  abort(): void {
    this.state = 'finished';
    this.retransmission.cancel();
    this.context.clients.delete(this.key);
  }

  private fail(failure: TransactionFailure): void {
    this.abort();
    this.handler.failure(failure);
  }
}

/** Gets a 2xx from a fork other than the one that answered first. */
export interface LateAnswerHandler {
  lateAnswer(response: SipResponse, invite: FinishedInvite): void;
}

const MAX_ANSWERS = 32;

/** An INVITE after its final response: Completed, or Accepted (RFC 6026). It repeats each ACK as needed. */
export class FinishedInvite {
  onLateAnswer: LateAnswerHandler | undefined = undefined;
  private next: FinishedInvite | undefined = undefined;

  constructor(
    private readonly context: ClientContext,
    private readonly ackKey: string,
    private readonly tag: string,
    private readonly accepted: boolean,
  ) {}

  acknowledge(hop: Hop, wire: string): void {
    this.context.network.send(hop, wire);
    this.context.acks.add(this.ackKey, hop, wire);
  }

  receive(response: SipResponse): void {
    if (response.status < 200) return;
    const accepted = response.status < 300;
    let last: FinishedInvite = this;
    for (let count = 1; last.accepted !== accepted || (accepted && last.tag !== response.toTag); count++) {
      if (last.next) last = last.next;
      else {
        if (!accepted || count >= MAX_ANSWERS) return;
        last.next = new FinishedInvite(this.context, `${this.ackKey} ${count}`, response.toTag, true);
        return this.onLateAnswer?.lateAnswer(response, last.next);
      }
    }
    const ack = this.context.acks.find(last.ackKey);
    if (ack) this.context.network.send(ack.hop, ack.wire);
  }
}

/** RFC 3261 sections 17.1.1 and 9.1. */
export class InviteClientTransaction extends ClientTransaction {
  /** Set when the final response comes, before the handler sees it. */
  finished: FinishedInvite | undefined = undefined;
  private ending: { cancelWith: readonly Header[] | undefined } | undefined = undefined;

  /** The CANCEL waits for a provisional response. */
  cancel(headers: readonly Header[]): void {
    this.end(headers);
  }

  /** Stops waiting for ever for a final response, without a CANCEL. */
  abandon(): void {
    this.end(undefined);
  }

  override receive(response: SipResponse): void {
    if (response.status >= 200) this.finish(response);
    else if (this.state === 'calling') {
      this.state = 'proceeding';
      this.retransmission.cancel();
      if (this.ending) this.startEnding(this.ending.cancelWith);
    }
    this.handler.response(response);
  }

  private end(cancelWith: readonly Header[] | undefined): void {
    if (this.ending) return;
    this.ending = { cancelWith };
    if (this.state === 'proceeding') this.startEnding(cancelWith);
  }

  private startEnding(cancelWith: readonly Header[] | undefined): void {
    this.retransmission = new Retransmission(this.context.clock, this, Infinity, Infinity);
    if (!cancelWith) return;
    const cancel = this.companion('CANCEL');
    cancel.headers.push(...cancelWith);
    new ClientTransaction(this.context, this.branch, cancel, this.hop, ignoreResponses);
  }

  private finish(response: SipResponse): void {
    this.state = 'finished';
    this.retransmission.cancel();
    const accepted = response.status < 300;
    this.finished = new FinishedInvite(this.context, this.key, copyString(response.toTag), accepted);
    this.context.clients.set(this.key, this.finished);
    this.context.clientLinger.add(this.key);
    if (accepted) return;
    const ack = this.companion('ACK').set('To', response.get('to') ?? '');
    this.finished.acknowledge(this.hop, ack.toWire());
  }

  /** The CANCEL or the ACK that belongs to this transaction. */
  private companion(method: string): SipRequest {
    const headers = this.request.headers.filter(({ key }) => COMPANION_HEADERS.includes(key));
    headers.push(header('CSeq', `${this.request.sequence} ${method}`), header('Max-Forwards', '70'));
    return new SipRequest(method, this.request.uri, headers);
  }
}

const COMPANION_HEADERS = ['via', 'route', 'from', 'to', 'call-id'];
