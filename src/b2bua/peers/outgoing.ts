import type { Log } from '../../base/log.js';
import {
  type ClientTransaction,
  type Failure,
  type FinishedInvite,
  InviteClientTransaction,
  type ResponseHandler,
} from '../../sip/client-transaction.js';
import type { Dialog } from '../../sip/dialog.js';
import {
  type Challenge,
  challengesIn,
  type DigestClient,
  isChallenge,
  isCredential,
  isSameRealm,
} from '../../sip/digest.js';
import { type Header, type SipRequest, SipResponse } from '../../sip/message.js';
import type { Hop, Network } from '../../sip/network.js';
import type { TransactionLayer } from '../../sip/transaction-layer.js';
import type { Party } from './party.js';

export interface OutgoingParts {
  readonly log: Log;
  readonly network: Network;
  readonly layer: TransactionLayer;
}

const MAX_ANSWERS = 5;

/** A request to a party. Where we hold that party's credentials, it is sent again in answer to a challenge. */
export class Outgoing implements ResponseHandler {
  private transaction: ClientTransaction;
  private answered: Challenge[] = [];
  private answers = 0;
  private ending = false;

  constructor(
    private readonly parts: OutgoingParts,
    readonly party: Party,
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
    const { digest } = this.party;
    if (!isChallenge(response.status) || !digest || this.ending) this.handler.response(response);
    else if (!this.answerChallenge(response, digest)) {
      // The other side has nothing to answer this challenge with.
      const headers = response.headers.filter(({ key }) => !key.endsWith('-authenticate'));
      this.handler.response(new SipResponse(403, 'Trunk Credentials Refused', headers));
    }
  }

  failure(failure: Failure): void {
    this.handler.failure(failure);
  }

  private answerChallenge(response: SipResponse, digest: DigestClient): boolean {
    const { party, parts } = this;
    const challenges = challengesIn(response);
    const isNew = (challenge: Challenge) => challenge.stale || !this.answered.some((it) => isSameRealm(it, challenge));
    if (!challenges.some(isNew) || ++this.answers > MAX_ANSWERS) {
      const cause =
        challenges.length > 0
          ? 'it refused the username or password'
          : 'its challenge is of a kind that is not supported';
      parts.log.warn('cannot authenticate to a trunk', { trunk: party.kind === 'trunk' && party.name, cause });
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
    return this.parts.layer.send(this.request, this.hop, this.party.localAddress(this.parts.network, this.hop), this);
  }
}
