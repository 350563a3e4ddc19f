// The inbound calls that ring or stand, by the numbers that they show. The PBX may forward any of them.
import { ChurnMap } from '../../base/churn-map.js';
import { isNobody } from '../../identity/parties/parties.js';
import { identitiesToForward } from '../../identity/verifying/carried.js';
import type { Decision } from '../../screen/decision.js';
import type { SipRequest } from '../../sip/message.js';
import { detach } from '../../sip/syntax.js';
import type { InboundCall } from '../dialogs/call-info.js';

export function inboundCallOf(request: SipRequest, { parties, verdict, action, facts }: Decision): InboundCall {
  const sound = verdict.status === 'verified' && !verdict.replayed && !verdict.retargeted;
  const level = verdict.attest ?? (verdict.verstat === 'TN-Validation-Passed' ? 'A' : undefined);
  return {
    numbers: [isNobody(parties) ? '' : parties.caller, ...parties.otherCallers].map(detach),
    called: detach(parties.called),
    ownNumber: facts.ownNumber,
    attest: sound ? level : undefined,
    identities: identitiesToForward(request, verdict),
    label: action.type === 'label' ? action.text : undefined,
    ringing: true,
  };
}

export class InboundCalls {
  private readonly byNumber = new ChurnMap<string, Set<InboundCall>>();

  get size(): number {
    return this.byNumber.size;
  }

  add(arrival: InboundCall): void {
    for (const number of arrival.numbers) {
      if (number) this.byNumber.set(number, (this.byNumber.get(number) ?? new Set<InboundCall>()).add(arrival));
    }
  }

  remove(arrival: InboundCall | undefined): void {
    for (const number of arrival?.numbers ?? []) {
      const showing = this.byNumber.get(number);
      if (showing?.delete(arrival as InboundCall) && showing.size === 0) this.byNumber.delete(number);
    }
  }

  /** Oldest first. */
  showing(number: string): InboundCall[] {
    return [...(this.byNumber.get(number) ?? [])];
  }
}
