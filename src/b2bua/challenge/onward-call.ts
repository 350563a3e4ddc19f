import { hasAudio } from '../../media/sdp/streams.js';
import { ignoreResponses, type TransactionFailure } from '../../sip/client-transaction.js';
import { type Header, type SipRequest, SipResponse } from '../../sip/message.js';
import { localFailureCause, type Reply } from '../../sip/responses.js';
import type { ServerTransaction } from '../../sip/server-transaction.js';
import { splitOutside } from '../../sip/syntax.js';
import { type CalleeEvents, CalleeLeg, type Origin } from '../calls/callee-leg.js';
import type { PbxInvite } from '../calls/context.js';
import { SILENT } from '../calls/dialer.js';
import type { DialogContext, DialogOwner } from '../dialogs/dialog-table.js';
import type { Leg } from '../dialogs/leg.js';
import { failureReply } from '../dialogs/mid-call.js';
import type { OutgoingRequest } from '../peers/outgoing.js';
import { redirectionInPbx } from '../peers/routing.js';
import { sdpOf } from './re-invite.js';
import { withLongerTimer } from './session-timer.js';

/** The PBX's side of a call that it has answered, and that we have acknowledged. */
export interface Answered {
  leg: Leg;
  response: SipResponse;
  sdp: string | undefined;
}

export interface OnwardEvents {
  /** The PBX has audio for the caller before its answer; without `sdp`, it no longer has. */
  earlyMedia(sdp: string | undefined): void;
  answered(answer: Answered): void;
  /** With a `cause` if the code is our own, and not the PBX's. */
  failed(code: number, cause: string | undefined): void;
}

/** The caller is on the line already, and is not kept waiting for a PBX that says nothing at all. */
const LONGEST_SILENCE = 6000;

/** Rings the PBX for a caller whom we have answered. So what a caller would do about a response is done here. */
export class OnwardCall implements CalleeEvents {
  private readonly callee: CalleeLeg;
  private readonly early = new Map<Leg, EarlyDialog>();
  /** The refusals that we have met by calling again. */
  private readonly amended = new Set<number>();
  private route: PbxInvite;

  constructor(
    private readonly context: DialogContext,
    origin: Origin,
    { invite, destinations }: PbxInvite,
    private readonly events: OnwardEvents,
  ) {
    this.callee = new CalleeLeg(context, origin, this);
    this.route = { invite: withoutReliability(invite), destinations };
  }

  get progress(): number {
    return this.callee.progress;
  }

  dial(): void {
    this.callee.dial(this.route.invite, this.route.destinations, { longestSilence: LONGEST_SILENCE });
  }

  cancel(reasons: readonly Header[]): void {
    this.callee.end(reasons);
  }

  response(response: SipResponse, fork: Leg | undefined, outgoing: OutgoingRequest): void {
    if (response.status >= 300) return this.refused(response, outgoing);
    if (!fork) return;
    if (response.status < 200) return this.provisional(response, fork);
    const sdp = sdpOf(response) ?? this.early.get(fork)?.sdp;
    this.forget();
    this.callee.end([]);
    fork.acknowledge(outgoing, response);
    this.events.answered({ leg: fork, response, sdp });
  }

  exhausted(last: SipResponse | TransactionFailure): void {
    if (last instanceof SipResponse) return this.fail(last.status);
    const reply = failureReply(last.cause === SILENT ? { ...last, kind: 'timeout' } : last);
    this.fail(reply.status, localFailureCause(reply));
  }

  rangOut(reply: Reply): void {
    this.fail(reply.status, localFailureCause(reply));
  }

  forksEnded(): void {
    if (this.early.size > 0) this.events.earlyMedia(undefined);
    this.forget();
  }

  private provisional(response: SipResponse, fork: Leg): void {
    const dialog = this.early.get(fork) ?? new EarlyDialog(fork);
    if (!this.early.has(fork)) this.context.dialogs.add(dialog);
    this.early.set(fork, dialog);
    dialog.take(response);
    const sdp = sdpOf(response);
    if (sdp && hasAudio(sdp)) this.events.earlyMedia(sdp);
  }

  private refused(response: SipResponse, { hop }: OutgoingRequest): void {
    const { status } = response;
    const invite = this.route.invite.clone().set('CSeq', `${response.sequence + 1} INVITE`);
    const amend = status === 422 ? withLongerTimer : status === 421 ? withReliability : undefined;
    const amended = amend?.(invite, response);
    const route = amended
      ? { ...this.route, invite: amended }
      : status === 302 && redirectionInPbx(this.context, invite, response, hop);
    if (!route || this.amended.has(status)) return this.fail(status);
    this.amended.add(status);
    this.route = route;
    this.dial();
  }

  private fail(code: number, cause?: string): void {
    this.cancel([]);
    this.events.failed(code, cause);
  }

  private forget(): void {
    for (const dialog of this.early.values()) this.context.dialogs.remove(dialog);
    this.early.clear();
  }
}

/** One fork that rings at the PBX. */
class EarlyDialog implements DialogOwner {
  readonly pendingInvite = undefined;
  readonly legs: Leg[];
  sdp: string | undefined = undefined;
  /** Of the last response that we have sent a PRACK for. */
  private rseq = 0;

  constructor(private readonly leg: Leg) {
    this.legs = [leg];
  }

  take(response: SipResponse): void {
    this.sdp = sdpOf(response) ?? this.sdp;
    const rseq = Number(response.get('rseq'));
    if (!(rseq > this.rseq)) return;
    this.rseq = rseq;
    this.leg.send(this.leg.request('PRACK').add('RAck', `${rseq} ${response.sequence} INVITE`), ignoreResponses);
  }

  farLeg(): undefined {
    return undefined;
  }

  receiveAck(): void {}

  /** A 481 would make the PBX give up the call. An offer has to wait until the ends are joined. */
  receiveRequest(_: Leg, server: ServerTransaction): void {
    const { request } = server;
    server.respond({ status: request.method === 'INVITE' || sdpOf(request) ? 491 : 200 });
  }
}

/** For a PBX that takes no call without it (RFC 3262 section 3). */
function withReliability(invite: SipRequest, refusal: SipResponse): SipRequest | undefined {
  return refusal.list('require').some((tag) => /^100rel$/i.test(tag)) ? invite.add('Supported', '100rel') : undefined;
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
