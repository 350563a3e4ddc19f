import type { Timer } from '../../base/clock.js';
import type { Address } from '../../sip/address.js';
import type { Failure, ResponseHandler } from '../../sip/client-transaction.js';
import { type Header, SipRequest, type SipResponse } from '../../sip/message.js';
import type { CallInfo, Core } from '../core.js';
import { markDown, markUp } from '../peers/health.js';
import { bodyFor, watchForPrivateMedia } from '../peers/media-address.js';
import { Outgoing } from '../peers/outgoing.js';
import type { Destination } from '../peers/party.js';
import { honourPrivacy, ownContact } from '../headers/relay-headers.js';
import { requestUriFor, useTrunkDomain } from '../peers/routing.js';
import { UnwantedAnswers } from '../dialogs/unwanted-answer.js';

/** For targets that are all known to be down: four tries over UDP, and then the carrier can route elsewhere. */
const LAST_CHANCE = 4000;
const LOOK_AGAIN = 500;

/** Gets the responses of the destination that took the call. */
export interface DialListener {
  readonly call: CallInfo;
  response(response: SipResponse, outgoing: Outgoing): void;
  /** No destination took it. `last` is the last refusal, if that is how it ended. */
  exhausted(last: SipResponse | Failure): void;
  /** Whether this failure, like a 503, sends the call on to the next destination. */
  insistsAfter(status: number): boolean;
  /** The destination that was ringing has failed, and another is tried. */
  restarted(): void;
}

/**
 * Offers an INVITE to destinations in order until one takes it. One that is silent is not given up when the next
 * is tried: the first to respond gets the call, and the others a CANCEL.
 */
export class Dialer {
  private attempts: Attempt[] = [];
  private next = 0;
  private patience: Timer | undefined = undefined;

  constructor(
    readonly core: Core,
    private readonly invite: SipRequest,
    private readonly contact: Address | undefined,
    private readonly destinations: readonly Destination[],
    private readonly listener: DialListener,
  ) {}

  start(): void {
    if (!this.tryNext()) this.listener.exhausted({ kind: 'unreachable', cause: 'the target has no address' });
  }

  cancel(reasons: readonly Header[]): void {
    this.keepOnly(undefined, reasons);
  }

  responded(attempt: Attempt, response: SipResponse): void {
    const { status } = response;
    // 482 is what a PBX says when it has the same INVITE by another of its addresses.
    if (status === 503 || (status === 482 && this.attempts.length > 1)) return this.lost(attempt, response);
    markUp(this.core, attempt.destination);
    if (this.listener.insistsAfter(status)) return this.lost(attempt, response);
    if (this.patience || this.attempts.length > 1) this.keepOnly(attempt, []);
    if (status >= 200) this.attempts = [];
    if (status > 100) this.listener.response(response, attempt.outgoing);
  }

  lost(attempt: Attempt, how: SipResponse | Failure): void {
    if ('kind' in how && how.kind !== 'too-large') markDown(this.core, attempt.destination, how.cause);
    this.attempts = this.attempts.filter((other) => other !== attempt);
    const more = this.tryNext();
    if (more || this.attempts.length > 0) this.listener.restarted();
    else this.listener.exhausted(how);
  }

  private tryNext(): boolean {
    const { core, invite } = this;
    this.patience?.cancel();
    this.patience = undefined;
    const destination = this.destinations[this.next];
    if (!destination) return false;
    if (this.next++ > 0) core.counts.failovers++;
    const { party, hop } = destination;
    const headers = [
      // An emergency service must learn who is calling.
      ...(this.listener.call.emergency ? invite.headers : honourPrivacy(invite.headers, party)),
      ownContact(party.localAddress(core.network, hop), this.contact),
    ];
    const uri = requestUriFor(core, invite.uri, destination);
    const request = new SipRequest('INVITE', uri, headers, bodyFor(party, invite));
    watchForPrivateMedia(core, party, hop, invite);
    if (party.domain) useTrunkDomain(core, request, party.domain);
    this.attempts.push(new Attempt(this, destination, request));
    if (this.next < this.destinations.length) {
      this.patience = core.clock.after(core.options.failoverAfter, () => {
        markDown(core, destination, 'no answer to an INVITE');
        this.tryNext();
      });
    } else if (!this.listener.call.emergency) this.giveUpOnceAllAreDown(LAST_CHANCE);
    return true;
  }

  /** A target that died just before the call is found out by a probe while the call waits. */
  private giveUpOnceAllAreDown(delay: number): void {
    this.patience = this.core.clock.after(delay, () => {
      if (this.destinations.some(({ up }) => up)) return this.giveUpOnceAllAreDown(LOOK_AGAIN);
      this.cancel([]);
      this.listener.exhausted({ kind: 'unreachable', cause: 'every target is down' });
    });
  }

  private keepOnly(kept: Attempt | undefined, reasons: readonly Header[]): void {
    this.patience?.cancel();
    this.patience = undefined;
    for (const attempt of this.attempts) if (attempt !== kept) attempt.drop(reasons);
    this.attempts = kept ? [kept] : [];
  }
}

class Attempt implements ResponseHandler {
  readonly outgoing: Outgoing;
  /** Set once it is cancelled. */
  private reasons: readonly Header[] | undefined = undefined;

  constructor(
    private readonly dialer: Dialer,
    readonly destination: Destination,
    request: SipRequest,
  ) {
    this.outgoing = new Outgoing(dialer.core, destination.party, destination.hop, request, this);
  }

  drop(reasons: readonly Header[]): void {
    this.reasons = reasons;
    this.outgoing.cancel(reasons);
  }

  response(response: SipResponse): void {
    if (response.status >= 200) {
      const { party, hop, finished, request } = this.outgoing;
      const unwanted = new UnwantedAnswers(this.dialer.core, party, hop, request.body === '', this.reasons);
      finished.onLateAnswer = unwanted;
      if (this.reasons && response.status < 300) unwanted.lateAnswer(response, finished);
    }
    if (!this.reasons) this.dialer.responded(this, response);
  }

  failure(failure: Failure): void {
    if (!this.reasons) this.dialer.lost(this, failure);
  }
}
