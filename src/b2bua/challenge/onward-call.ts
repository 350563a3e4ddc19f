import type { Timer } from '../../base/clock.js';
import type { Address } from '../../sip/address.js';
import type { Failure } from '../../sip/client-transaction.js';
import { dialogAsClient } from '../../sip/dialog.js';
import { type Header, type SipRequest, SipResponse } from '../../sip/message.js';
import { splitOutside } from '../../sip/syntax.js';
import { Dialer, type DialerParts, type DialListener } from '../calls/dialer.js';
import type { CallInfo } from '../dialogs/call-info.js';
import type { DialogOwner, DialogTable } from '../dialogs/dialog-table.js';
import { Leg } from '../dialogs/leg.js';
import { failureReply } from '../dialogs/mid-call.js';
import type { Outgoing } from '../peers/outgoing.js';
import type { Destination } from '../peers/party.js';
import { sdpOf } from './answered-call.js';
import { acknowledge } from './own-invite.js';
import { withLongerTimer } from './session-timer.js';

export interface OnwardParts extends DialerParts {
  readonly dialogs: DialogTable;
  readonly options: DialerParts['options'] & { readonly longestRing: number };
}

/** The PBX's side of a call that it has answered, and that we have acknowledged. */
export interface Answered {
  leg: Leg;
  response: SipResponse;
  sdp: string | undefined;
}

export interface OnwardEvents {
  answered(answer: Answered): void;
  failed(code: number): void;
}

/** The caller is on the line already, and is not kept waiting for a PBX that says nothing at all. */
const PATIENCE = 6000;
const MAX_FORKS = 32;

/** Rings the PBX for a caller whom we have answered, and who can therefore be told nothing in SIP. */
export class OnwardCall implements DialListener {
  private dialer: Dialer | undefined = undefined;
  private invite: SipRequest;
  private state: 'first' | 'amended' | 'over' = 'first';
  /** By the callee's tag. */
  private readonly forks = new Map<string, { owner: DialogOwner; sdp: string | undefined }>();
  private patience: Timer | undefined = undefined;
  private ringLimit: Timer | undefined = undefined;

  constructor(
    private readonly parts: OnwardParts,
    readonly call: CallInfo,
    invite: SipRequest,
    private readonly contact: Address | undefined,
    private readonly destinations: readonly Destination[],
    private readonly events: OnwardEvents,
  ) {
    this.invite = withoutReliability(invite);
  }

  start(): void {
    this.ringLimit ??= this.parts.clock.after(this.parts.options.longestRing, () => this.fail(408));
    this.restarted();
    this.dialer = new Dialer(this.parts, this.invite, this.contact, this.destinations, this);
    this.dialer.start();
  }

  cancel(reasons: readonly Header[]): void {
    this.finish();
    this.dialer?.cancel(reasons);
  }

  response(response: SipResponse, outgoing: Outgoing): void {
    const { status, toTag } = response;
    if (status < 200) return this.progress(response, outgoing);
    if (status >= 300) return this.refused(response);
    const leg = new Leg(this.parts, outgoing.party, dialogAsClient(response, outgoing.request), outgoing.hop);
    const sdp = sdpOf(response) ?? this.forks.get(toTag)?.sdp;
    this.finish();
    acknowledge(leg, outgoing, response);
    this.events.answered({ leg, response, sdp });
  }

  exhausted(last: SipResponse | Failure): void {
    this.fail((last instanceof SipResponse ? last : failureReply(last)).status);
  }

  insistsAfter(): boolean {
    return false;
  }

  restarted(): void {
    this.forget();
    this.patience = this.parts.clock.after(PATIENCE, () => this.dialer?.responding || this.fail(408));
  }

  private progress(response: SipResponse, outgoing: Outgoing): void {
    const { toTag } = response;
    if (toTag && !this.forks.has(toTag) && this.forks.size < MAX_FORKS) {
      const leg = new Leg(this.parts, outgoing.party, dialogAsClient(response, outgoing.request), outgoing.hop);
      const owner = earlyDialog(leg);
      this.forks.set(toTag, { owner, sdp: undefined });
      this.parts.dialogs.add(owner);
    }
    const fork = this.forks.get(toTag);
    if (fork) fork.sdp = sdpOf(response) ?? fork.sdp;
  }

  private refused(response: SipResponse): void {
    const again = response.status === 422 && this.state === 'first' && withLongerTimer(this.invite, response);
    if (!again) return this.fail(response.status);
    this.invite = again;
    this.state = 'amended';
    this.start();
  }

  private fail(code: number): void {
    if (this.state === 'over') return;
    this.cancel([]);
    this.events.failed(code);
  }

  private finish(): void {
    this.state = 'over';
    this.ringLimit?.cancel();
    this.forget();
  }

  private forget(): void {
    this.patience?.cancel();
    for (const { owner } of this.forks.values()) this.parts.dialogs.remove(owner);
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

/** Nobody is there to send a PRACK, since the caller's own INVITE is over. */
function withoutReliability(invite: SipRequest): SipRequest {
  const copy = invite.clone();
  copy.headers = copy.headers.flatMap((field) => {
    if (field.key !== 'supported' && field.key !== 'require') return field;
    const tags = splitOutside(field.value, ',').filter((tag) => !/^(100rel|precondition)$/i.test(tag));
    return tags.length > 0 ? { ...field, value: tags.join(', ') } : [];
  });
  return copy;
}
