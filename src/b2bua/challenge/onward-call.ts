import type { Timer } from '../../base/clock.js';
import type { Address } from '../../sip/address.js';
import { ignoreResponses, type TransactionFailure } from '../../sip/client-transaction.js';
import { dialogAsClient } from '../../sip/dialog.js';
import { isCredential } from '../../sip/digest.js';
import { type Header, type SipRequest, SipResponse } from '../../sip/message.js';
import { localFailureCause } from '../../sip/responses.js';
import { splitOutside } from '../../sip/syntax.js';
import { Dialer, type DialListener, RING_TIMEOUT_CAUSE } from '../calls/dialer.js';
import type { CallInfo } from '../dialogs/call-info.js';
import type { DialogContext, DialogOwner } from '../dialogs/dialog-table.js';
import { Leg } from '../dialogs/leg.js';
import { failureReply } from '../dialogs/mid-call.js';
import type { OutgoingRequest } from '../peers/outgoing.js';
import type { Destination } from '../peers/peer.js';
import { sdpOf } from './answered-call.js';
import { withLongerTimer } from './session-timer.js';

/** The PBX's side of a call that it has answered, and that we have acknowledged. */
export interface Answered {
  leg: Leg;
  response: SipResponse;
  sdp: string | undefined;
}

export interface OnwardEvents {
  answered(answer: Answered): void;
  /** With a `cause` if the code is our own, and not the PBX's. */
  failed(code: number, cause: string | undefined): void;
}

/** An early dialog. `rseq` is of the last response that we have sent a PRACK for. */
interface Fork {
  owner: DialogOwner;
  leg: Leg;
  sdp: string | undefined;
  rseq: number;
}

/** The caller is on the line already, and is not kept waiting for a PBX that says nothing at all. */
const TIMEOUT = 6000;
const MAX_FORKS = 32;

/** Rings the PBX for a caller whom we have answered, and who can therefore be told nothing in SIP. */
export class OnwardCall implements DialListener {
  private dialer: Dialer | undefined = undefined;
  private invite: SipRequest;
  private state: 'calling' | 'over' = 'calling';
  /** The refusals that we have met by calling again. */
  private readonly amended = new Set<number>();
  /** By the callee's tag. */
  private readonly forks = new Map<string, Fork>();
  private timeout: Timer | undefined = undefined;
  private ringLimit: Timer | undefined = undefined;

  constructor(
    private readonly context: DialogContext,
    readonly call: CallInfo,
    invite: SipRequest,
    private readonly contact: Address | undefined,
    private readonly destinations: readonly Destination[],
    private readonly events: OnwardEvents,
  ) {
    this.invite = withoutReliability(invite);
  }

  get progress(): number {
    return this.dialer?.progress ?? 0;
  }

  start(): void {
    this.ringLimit ??= this.context.clock.after(this.context.options.longestRing, () =>
      this.fail(408, RING_TIMEOUT_CAUSE),
    );
    this.restarted();
    this.dialer = new Dialer(this.context, this.invite, this.contact, this.destinations, this);
    this.dialer.start();
  }

  cancel(reasons: readonly Header[]): void {
    this.finish();
    this.dialer?.cancel(reasons);
  }

  response(response: SipResponse, outgoing: OutgoingRequest): void {
    const { status, toTag } = response;
    if (status < 200) return this.provisional(response, outgoing);
    if (status >= 300) return this.refused(response);
    const leg = new Leg(this.context, outgoing.peer, dialogAsClient(response, outgoing.request), outgoing.hop);
    const fork = this.forks.get(toTag);
    if (fork) leg.dialog.localSequence = fork.leg.dialog.localSequence;
    const sdp = sdpOf(response) ?? fork?.sdp;
    this.finish();
    acknowledge(leg, outgoing, response);
    this.events.answered({ leg, response, sdp });
  }

  exhausted(last: SipResponse | TransactionFailure): void {
    if (last instanceof SipResponse) return this.fail(last.status);
    const reply = failureReply(last);
    this.fail(reply.status, localFailureCause(reply));
  }

  failsOverAfter(): boolean {
    return false;
  }

  restarted(): void {
    this.forget();
    const silence = () => this.exhausted({ kind: 'timeout', cause: 'no answer to an INVITE' });
    this.timeout = this.context.clock.after(TIMEOUT, () => this.progress > 0 || silence());
  }

  private provisional(response: SipResponse, outgoing: OutgoingRequest): void {
    const { toTag } = response;
    if (toTag && !this.forks.has(toTag) && this.forks.size < MAX_FORKS) {
      const leg = new Leg(this.context, outgoing.peer, dialogAsClient(response, outgoing.request), outgoing.hop);
      const owner = earlyDialog(leg);
      this.forks.set(toTag, { owner, leg, sdp: undefined, rseq: 0 });
      this.context.dialogs.add(owner);
    }
    const fork = this.forks.get(toTag);
    if (!fork) return;
    fork.sdp = sdpOf(response) ?? fork.sdp;
    const rseq = Number(response.get('rseq'));
    if (!(rseq > fork.rseq)) return;
    fork.rseq = rseq;
    fork.leg.send(fork.leg.request('PRACK').add('RAck', `${rseq} ${response.sequence} INVITE`), ignoreResponses);
  }

  private refused(response: SipResponse): void {
    const { status } = response;
    const amend = status === 422 ? withLongerTimer : status === 421 ? withReliability : undefined;
    const again = !this.amended.has(status) && amend?.(this.invite, response);
    if (!again) return this.fail(status);
    this.invite = again;
    this.amended.add(status);
    this.start();
  }

  private fail(code: number, cause?: string): void {
    if (this.state === 'over') return;
    this.cancel([]);
    this.events.failed(code, cause);
  }

  private finish(): void {
    this.state = 'over';
    this.ringLimit?.cancel();
    this.forget();
  }

  private forget(): void {
    this.timeout?.cancel();
    for (const { owner } of this.forks.values()) this.context.dialogs.remove(owner);
    this.forks.clear();
  }
}

/** A 481 would make the PBX give up the call. An offer has to wait until the ends are joined. */
function earlyDialog(leg: Leg): DialogOwner {
  return {
    legs: [leg],
    pendingInvite: undefined,
    farLeg: () => undefined,
    receiveAck() {},
    receiveRequest(_, server) {
      const { request } = server;
      server.respond({ status: request.method === 'INVITE' || sdpOf(request) ? 491 : 200 });
    },
  };
}

/** For a PBX that takes no call without it (RFC 3262 section 3). */
function withReliability(invite: SipRequest, refusal: SipResponse): SipRequest | undefined {
  if (!refusal.list('require').some((tag) => /^100rel$/i.test(tag))) return undefined;
  const again = invite.clone().set('CSeq', `${refusal.sequence + 1} INVITE`);
  return again.add('Supported', '100rel');
}

/** With it, the PBX could make offers before it answers, and the caller is not there to take them. */
function withoutReliability(invite: SipRequest): SipRequest {
  const copy = invite.clone();
  copy.headers = copy.headers.flatMap((field) => {
    if (field.key !== 'supported' && field.key !== 'require') return field;
    const tags = splitOutside(field.value, ',').filter((tag) => !/^(100rel|precondition)$/i.test(tag));
    return tags.length > 0 ? { ...field, value: tags.join(', ') } : [];
  });
  return copy;
}

/** The ACK for a 2xx to an INVITE of our own. It repeats that INVITE's credentials (RFC 3261 section 13.2.2.4). */
export function acknowledge(leg: Leg, outgoing: OutgoingRequest, response: SipResponse): void {
  leg.inviteOut = response.sequence;
  const ack = leg.request('ACK', undefined, response.sequence);
  if (leg.peer.digest) ack.headers.push(...outgoing.request.headers.filter(isCredential));
  outgoing.finished.acknowledge(leg.hop, leg.ackToWire(ack));
}
