// A request outside any call, tried at one destination after another.

import type { Timer } from '../../base/clock.js';
import type { Failure } from '../../sip/client-transaction.js';
import type { Dialog } from '../../sip/dialog.js';
import { type SipRequest, SipResponse } from '../../sip/message.js';
import { type HealthParts, markDown, markUp } from './health.js';
import { Outgoing, type OutgoingParts } from './outgoing.js';
import type { Destination } from './party.js';

/** Four tries over UDP. A 60 s binding can thus be renewed past several dead registrars. */
const PATIENCE = 4000;

export type InTurnParts = HealthParts & OutgoingParts;

export interface Errand {
  requestFor(destination: Destination): SipRequest;
  /** Gives the CSeq for the answer to a challenge. */
  numbering?: Pick<Dialog, 'localSequence'> | undefined;
  /** Hears of each 503, also where another destination is then tried. */
  unavailable?(destination: Destination, response: SipResponse): void;
  /** The first final response but 503, or else what the last destination did. */
  done(result: SipResponse | Failure, destination: Destination, request: SipRequest): void;
}

/** Silence moves only a REGISTER on, since another request might then be acted on twice. */
export function sendInTurn(parts: InTurnParts, destinations: readonly Destination[], errand: Errand): void {
  const [destination, ...others] = destinations as [Destination, ...Destination[]];
  let patience: Timer | undefined;
  const failed = (result: SipResponse | Failure) => {
    patience?.cancel();
    if (result instanceof SipResponse) {
      errand.unavailable?.(destination, result);
      markDown(parts, destination, `503 to ${request.method}`);
    } else if (result.kind !== 'too-large') markDown(parts, destination, result.cause);
    const mayHaveArrived = 'kind' in result && result.kind === 'timeout' && request.method !== 'REGISTER';
    if (others.length > 0 && !mayHaveArrived) sendInTurn(parts, others, errand);
    else errand.done(result, destination, request);
  };
  const response = (answer: SipResponse) => {
    if (answer.status < 200) return;
    if (answer.status === 503) return failed(answer);
    patience?.cancel();
    markUp(parts, destination);
    errand.done(answer, destination, request);
  };
  const request = errand.requestFor(destination);
  const { party, hop } = destination;
  const outgoing = new Outgoing(parts, party, hop, request, { response, failure: failed }, errand.numbering);
  const wait = (sent: SipRequest) => {
    patience = parts.clock.after(PATIENCE, () => {
      // It has challenged us meanwhile, and gets its time again.
      if (outgoing.request !== sent) return wait(outgoing.request);
      outgoing.abort();
      failed({ kind: 'timeout', cause: 'no answer' });
    });
  };
  if (request.method === 'REGISTER' && others.length > 0) wait(request);
}
