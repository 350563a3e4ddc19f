// RFC 4474 and P-Asserter may sign any request, and P-Asserter a response. Their verdicts ride on the relayed message.
import { type Log, reportBug } from '../../base/log.js';
import type { Rejection } from '../../identity/verdict.js';
import type { CallScreen, Inspection, PolicyScope } from '../../screen/decision.js';
import { type Header, header, type SipMessage, SipRequest } from '../../sip/message.js';
import type { Reply } from '../../sip/responses.js';
import { verdictHeader } from '../headers/annotate.js';
import type { Party } from '../peers/party.js';

export function rejectionReply({ code, phrase, headers }: Rejection): Reply {
  return { status: code, phrase, headers: headers.map(([name, value]) => header(name, value)) };
}

export function withInspection(headers: Header[], inspection: Inspection | undefined): Header[] {
  if (!inspection) return headers;
  const { verdict } = inspection;
  return [...headers.filter(({ key }) => !verdict.withhold.includes(key)), verdictHeader(verdict)];
}

function needsInspection(message: SipMessage, sender: Party): boolean {
  if (sender.kind !== 'trunk') return false;
  const request = message instanceof SipRequest;
  return message.headers.some(({ key }) => key === 'p-asserter-info' || (request && key === 'identity-info'));
}

export interface InspectorParts {
  readonly log: Log;
  readonly screen: Pick<CallScreen, 'inspect'>;
  readonly counts: { screeningErrors: number };
}

/** Keeps a call's messages in order while one of them waits for a certificate. */
export class Inspector {
  private backlog: Promise<void> | undefined = undefined;

  constructor(
    private readonly parts: InspectorParts,
    private readonly call: PolicyScope & { emergency: boolean },
  ) {}

  /** Calls `next` at once where there is nothing to wait for. */
  pass(message: SipMessage, sender: Party, next: (inspection: Inspection | undefined) => void): void {
    const needed = !this.call.emergency && needsInspection(message, sender);
    if (!needed && !this.backlog) return next(undefined);
    const inspection = needed ? this.inspect(message) : undefined;
    const turn = Promise.all([inspection, this.backlog])
      .then(([result]) => next(result))
      .catch((error) => reportBug(this.parts.log, 'a call', error))
      .finally(() => {
        if (this.backlog === turn) this.backlog = undefined;
      });
    this.backlog = turn;
  }

  private async inspect(message: SipMessage): Promise<Inspection | undefined> {
    try {
      return await this.parts.screen.inspect(message, this.call);
    } catch (error) {
      this.parts.counts.screeningErrors++;
      reportBug(this.parts.log, 'screening', error);
      return undefined;
    }
  }
}
