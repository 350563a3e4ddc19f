import {
  type ClientTransaction,
  type FinishedInvite,
  InviteClientTransaction,
  type ResponseHandler,
  type TransactionFailure,
} from '../../sip/client-transaction.js';
import type { Dialog } from '../../sip/dialog.js';
import {
  challengesIn,
  type DigestChallenge,
  type DigestClient,
  isCredential,
  isDigestChallenge,
  isSameRealm,
} from '../../sip/digest.js';
import { type Header, type SipRequest, SipResponse } from '../../sip/message.js';
import type { Hop } from '../../sip/network.js';
import type { PeerContext } from './context.js';
import type { Peer } from './peer.js';

const MAX_ANSWERS = 5;

/** A request to a peer. Where we hold that peer's credentials, it is sent again in answer to a challenge. */
export class OutgoingRequest implements ResponseHandler {
  private transaction: ClientTransaction;
  private answered: DigestChallenge[] = [];
  private answers = 0;
  private ending = false;

  constructor(
    private readonly context: PeerContext,
    readonly peer: Peer,
    readonly hop: Hop,
    /** As last sent, without its Via. */
    public request: SipRequest,
    private readonly handler: ResponseHandler,
    private readonly dialog?: Pick<Dialog, 'localSequence'>,
  ) {
    this.transaction = this.send();
  }

  /** What is left of an INVITE, once its final response has come. */
  get finished(): FinishedInvite {
    return (this.transaction as InviteClientTransaction).finished as FinishedInvite;
  }

  cancel(headers: readonly Header[] = []): void {
    this.ending = true;
    if (this.transaction instanceof InviteClientTransaction) this.transaction.cancel(headers);
  }

  abandon(): void {
    this.ending = true;
    if (this.transaction instanceof InviteClientTransaction) this.transaction.abandon();
  }

  /** Gives up a request other than an INVITE. The handler hears no more. */
  abort(): void {
    this.transaction.abort();
  }

  response(response: SipResponse): void {
    const { digest } = this.peer;
    if (!isDigestChallenge(response.status) || !digest || this.ending) this.handler.response(response);
    else if (!this.answerChallenge(response, digest)) {
      // The other side has nothing to answer this challenge with.
      const headers = response.headers.filter(({ key }) => !key.endsWith('-authenticate'));
      this.handler.response(new SipResponse(403, 'Trunk Credentials Refused', headers));
    }
  }

  failure(failure: TransactionFailure): void {
    this.handler.failure(failure);
  }

  private answerChallenge(response: SipResponse, digest: DigestClient): boolean {
    const { peer, context } = this;
    const challenges = challengesIn(response);
    const isNew = (challenge: DigestChallenge) =>
      challenge.stale || !this.answered.some((it) => isSameRealm(it, challenge));
    if (!challenges.some(isNew) || ++this.answers > MAX_ANSWERS) {
      const cause =
        challenges.length > 0
          ? 'it refused the username or password'
          : 'its challenge is of a kind that is not supported';
      context.log.warn('cannot authenticate to a trunk', { trunk: peer.kind === 'trunk' && peer.name, cause });
      return false;
    }
    // Each proxy on the way wants its answer again (RFC 3261 section 22.3).
    this.answered = [...this.answered.filter((it) => !challenges.some((now) => isSameRealm(it, now))), ...challenges];
    const sequence = this.dialog ? ++this.dialog.localSequence : this.request.sequence + 1;
    const request = this.request.clone().set('CSeq', `${sequence} ${this.request.method}`);
    const answers = this.answered.map((challenge) => digest.answer(challenge, request));
    request.headers = [...request.headers.filter((field) => !isCredential(field)), ...answers];
    this.request = request;
    this.transaction = this.send();
    return true;
  }

  private send(): ClientTransaction {
    return this.context.layer.send(
      this.request,
      this.hop,
      this.peer.localAddress(this.context.network, this.hop),
      this,
    );
  }
}
