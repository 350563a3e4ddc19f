import type { Timer } from '../../base/clock.js';
import type { Address } from '../../sip/address.js';
import type { ResponseHandler, TransactionFailure } from '../../sip/client-transaction.js';
import { type Header, SipRequest, type SipResponse } from '../../sip/message.js';
import type { CallInfo } from '../dialogs/call-info.js';
import { Stray2xxHandler } from '../dialogs/unwanted-answer.js';
import { honourPrivacy, ownContact } from '../headers/relay-headers.js';
import type { PeerContext } from '../peers/context.js';
import { markDown, markUp } from '../peers/health.js';
import { bodyFor, watchForPrivateMedia } from '../peers/media-address.js';
import { OutgoingRequest } from '../peers/outgoing.js';
import type { Destination, Peer } from '../peers/peer.js';
import { requestUriFor, useTrunkDomain } from '../peers/routing.js';

/** For targets that are all known to be down: four tries over UDP, and then the carrier can route elsewhere. */
const LAST_CHANCE = 4000;
const LOOK_AGAIN = 500;
export const SILENT = 'no answer to an INVITE';

/** Gets the responses of the destination that took the call. */
export interface DialListener {
  readonly call: CallInfo;
  response(response: SipResponse, outgoing: OutgoingRequest): void;
  /** No destination took it. `last` is the last refusal, if that is how it ended. */
  exhausted(last: SipResponse | TransactionFailure): void;
  /** The destination that was ringing has failed, and another is tried. */
  restarted(): void;
}

export interface DialOptions {
  /** For how long all may be silent. Without it, the last one has the 32 s of its transaction. */
  longestSilence?: number;
  /** Whether this failure, like a 503, sends the call on to the next destination. */
  failsOverAfter?(status: number): boolean;
  /** The INVITE as this peer must get it, where that differs. */
  inviteFor?(peer: Peer, invite: SipRequest): SipRequest;
}

/**
 * Tries destinations in order. A silent attempt stays pending while the next starts. The first to respond gets the
 * call, and the rest are cancelled.
 */
export class Dialer {
  /** The provisional response of the destination that has the call: 180 once it has rung, and 0 while it is silent. */
  progress = 0;
  private attempts: Attempt[] = [];
  private next = 0;
  private timeout: Timer | undefined = undefined;
  private deadline: Timer | undefined = undefined;

  constructor(
    readonly context: PeerContext,
    private readonly invite: SipRequest,
    private readonly contact: Address | undefined,
    private readonly destinations: readonly Destination[],
    private readonly listener: DialListener,
    private readonly options: DialOptions,
  ) {}

  start(): void {
    if (this.destinations.length > 0) this.limitSilence();
    if (!this.tryNext()) this.listener.exhausted({ kind: 'unreachable', cause: 'the target has no address' });
  }

  cancel(reasons: readonly Header[]): void {
    this.keepOnly(undefined, reasons);
  }

  responded(attempt: Attempt, response: SipResponse): void {
    const { status } = response;
    this.deadline?.cancel();
    // 482 is what a PBX says when it has the same INVITE by another of its addresses.
    if (status === 503 || (status === 482 && this.attempts.length > 1)) return this.lost(attempt, response);
    markUp(this.context, attempt.destination);
    if (this.options.failsOverAfter?.(status)) return this.lost(attempt, response);
    if (this.progress !== 180)
      this.progress = Math.max(status === 180 ? 0 : this.progress, status < 200 ? status : 100);
    if (this.timeout || this.attempts.length > 1) this.keepOnly(attempt, []);
    if (status >= 200) this.attempts = [];
    if (status > 100) this.listener.response(response, attempt.outgoing);
  }

  lost(attempt: Attempt, how: SipResponse | TransactionFailure): void {
    if ('kind' in how && how.kind !== 'too-large') markDown(this.context, attempt.destination, how.cause);
    this.attempts = this.attempts.filter((other) => other !== attempt);
    const more = this.tryNext();
    if (more || this.attempts.length > 0 || 'kind' in how) this.progress = 0;
    if (!more && this.attempts.length === 0) return this.giveUp(how);
    if (!('kind' in how)) this.limitSilence();
    this.listener.restarted();
  }

  private limitSilence(): void {
    const { longestSilence } = this.options;
    if (longestSilence === undefined) return;
    this.deadline?.cancel();
    this.deadline = this.context.clock.after(longestSilence, () => {
      for (const { destination } of this.attempts) markDown(this.context, destination, SILENT);
      this.giveUp({ kind: 'unreachable', cause: SILENT });
    });
  }

  private giveUp(last: SipResponse | TransactionFailure): void {
    this.cancel([]);
    this.listener.exhausted(last);
  }

  private tryNext(): boolean {
    const { context } = this;
    this.timeout?.cancel();
    this.timeout = undefined;
    const destination = this.destinations[this.next];
    if (!destination) return false;
    if (this.next++ > 0) context.counts.failovers++;
    const { peer, hop } = destination;
    const invite = this.options.inviteFor?.(peer, this.invite) ?? this.invite;
    const headers = [
      ...(peer.kind === 'trunk' ? peer.routeTo(destination) : []),
      // An emergency service must learn who is calling.
      ...(this.listener.call.emergency ? invite.headers : honourPrivacy(invite.headers, peer)),
      ownContact(peer.localAddress(context.network, hop), this.contact),
    ];
    const uri = requestUriFor(context.directory, invite.uri, destination);
    const request = new SipRequest('INVITE', uri, headers, bodyFor(peer, invite));
    watchForPrivateMedia(context, peer, hop, invite);
    if (peer.domain) useTrunkDomain(context.directory, request, peer.domain);
    this.attempts.push(new Attempt(this, destination, request));
    if (this.next < this.destinations.length) {
      this.timeout = context.clock.after(context.options.failoverAfter, () => {
        markDown(context, destination, SILENT);
        this.tryNext();
      });
    } else if (!this.listener.call.emergency) this.giveUpOnceAllAreDown(LAST_CHANCE);
    return true;
  }

  /** A target that died just before the call is found out by a probe while the call waits. */
  private giveUpOnceAllAreDown(delay: number): void {
    this.timeout = this.context.clock.after(delay, () => {
      if (this.destinations.some(({ up }) => up)) return this.giveUpOnceAllAreDown(LOOK_AGAIN);
      this.giveUp({ kind: 'unreachable', cause: 'every target is down' });
    });
  }

  private keepOnly(kept: Attempt | undefined, reasons: readonly Header[]): void {
    this.timeout?.cancel();
    this.timeout = undefined;
    this.deadline?.cancel();
    for (const attempt of this.attempts) if (attempt !== kept) attempt.drop(reasons);
    this.attempts = kept ? [kept] : [];
  }
}

class Attempt implements ResponseHandler {
  readonly outgoing: OutgoingRequest;
  /** Set once it is cancelled. */
  private reasons: readonly Header[] | undefined = undefined;

  constructor(
    private readonly dialer: Dialer,
    readonly destination: Destination,
    request: SipRequest,
  ) {
    this.outgoing = new OutgoingRequest(dialer.context, destination.peer, destination.hop, request, this);
  }

  drop(reasons: readonly Header[]): void {
    this.reasons = reasons;
    this.outgoing.cancel(reasons);
  }

  response(response: SipResponse): void {
    if (response.status >= 200) {
      const { peer, hop, finished, request } = this.outgoing;
      const unwanted = new Stray2xxHandler(this.dialer.context, peer, hop, request.body === '', this.reasons);
      finished.onLateAnswer = unwanted;
      if (this.reasons && response.status < 300) unwanted.lateAnswer(response, finished);
    }
    if (!this.reasons) this.dialer.responded(this, response);
  }

  failure(failure: TransactionFailure): void {
    if (!this.reasons) this.dialer.lost(this, failure);
  }
}
