// RFC 4474 and P-Asserter may sign any request, and P-Asserter a response. Their verdicts ride on the relayed message.

import { reportBug } from '../../base/log.js';
import type { Rejection } from '../../identity/verdict.js';
import type { MidCallVerdict, PolicyScope } from '../../screen/decision.js';
import { type Header, header, type SipMessage, SipRequest } from '../../sip/message.js';
import type { Reply } from '../../sip/responses.js';
import { verdictHeader } from '../headers/annotate.js';
import type { Peer } from '../peers/peer.js';
import type { DialogContext } from './dialog-table.js';

export function rejectionReply({ code, phrase, headers }: Rejection): Reply {
  return { status: code, phrase, headers: headers.map(([name, value]) => header(name, value)) };
}

export function withInspection(headers: Header[], inspection: MidCallVerdict | undefined): Header[] {
  if (!inspection) return headers;
  const { verdict } = inspection;
  return [...headers.filter(({ key }) => !verdict.withhold.includes(key)), verdictHeader(verdict)];
}

function needsInspection(message: SipMessage, sender: Peer): boolean {
  if (sender.kind !== 'trunk') return false;
  const request = message instanceof SipRequest;
  return message.headers.some(({ key }) => key === 'p-asserter-info' || (request && key === 'identity-info'));
}

/** Keeps a call's messages in order while one of them waits for a certificate. */
export class MidCallVerifier {
  private backlog: Promise<void> | undefined = undefined;

  constructor(
    private readonly context: DialogContext,
    private readonly call: PolicyScope & { emergency: boolean },
  ) {}

  /** Calls `next` at once where there is nothing to wait for. */
  pass(message: SipMessage, sender: Peer, next: (inspection: MidCallVerdict | undefined) => void): void {
    const needed = !this.call.emergency && needsInspection(message, sender);
    if (!needed && !this.backlog) return next(undefined);
    const inspection = needed ? this.inspect(message) : undefined;
    const turn = Promise.all([inspection, this.backlog])
      .then(([result]) => next(result))
      .catch((error) => reportBug(this.context.log, 'a call', error))
      .finally(() => {
        if (this.backlog === turn) this.backlog = undefined;
      });
    this.backlog = turn;
  }

  private async inspect(message: SipMessage): Promise<MidCallVerdict | undefined> {
    try {
      return await this.context.screen.inspect(message, this.call);
    } catch (error) {
      this.context.counts.screeningErrors++;
      reportBug(this.context.log, 'screening', error);
      return undefined;
    }
  }
}
