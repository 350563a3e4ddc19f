// A request outside any call, tried at one destination after another.

import type { Timer } from '../../base/clock.js';
import type { TransactionFailure } from '../../sip/client-transaction.js';
import type { Dialog } from '../../sip/dialog.js';
import { type SipRequest, SipResponse } from '../../sip/message.js';
import type { PeerContext } from './context.js';
import { markDown, markUp } from './health.js';
import { OutgoingRequest } from './outgoing.js';
import type { Destination } from './peer.js';

/** Four tries over UDP. A 60 s binding can thus be renewed past several dead registrars. */
const TIMEOUT = 4000;

export interface FailoverRequest {
  requestFor(destination: Destination): SipRequest;
  /** Gives the CSeq for the answer to a challenge. */
  numbering?: Pick<Dialog, 'localSequence'> | undefined;
  /** Hears of each 503, also where another destination is then tried. */
  unavailable?(destination: Destination, response: SipResponse): void;
  /** The first final response but 503, or else what the last destination did. */
  done(result: SipResponse | TransactionFailure, destination: Destination, request: SipRequest): void;
}

/** Silence moves only a REGISTER on, since another request might then be acted on twice. */
export function sendWithFailover(
  context: PeerContext,
  destinations: readonly Destination[],
  job: FailoverRequest,
): void {
  const [destination, ...others] = destinations as [Destination, ...Destination[]];
  let timeout: Timer | undefined;
  const failed = (result: SipResponse | TransactionFailure) => {
    timeout?.cancel();
    if (result instanceof SipResponse) {
      job.unavailable?.(destination, result);
      markDown(context, destination, `503 to ${request.method}`);
    } else if (result.kind !== 'too-large') markDown(context, destination, result.cause);
    const mayHaveArrived = 'kind' in result && result.kind === 'timeout' && request.method !== 'REGISTER';
    if (others.length > 0 && !mayHaveArrived) sendWithFailover(context, others, job);
    else job.done(result, destination, request);
  };
  const response = (answer: SipResponse) => {
    if (answer.status < 200) return;
    if (answer.status === 503) return failed(answer);
    timeout?.cancel();
    markUp(context, destination);
    job.done(answer, destination, request);
  };
  const request = job.requestFor(destination);
  const { peer, hop } = destination;
  const outgoing = new OutgoingRequest(context, peer, hop, request, { response, failure: failed }, job.numbering);
  const wait = (sent: SipRequest) => {
    timeout = context.clock.after(TIMEOUT, () => {
      // It has challenged us meanwhile, and gets its time again.
      if (outgoing.request !== sent) return wait(outgoing.request);
      outgoing.abort();
      failed({ kind: 'timeout', cause: 'no answer' });
    });
  };
  if (request.method === 'REGISTER' && others.length > 0) wait(request);
}
