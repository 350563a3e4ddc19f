// An outbound call that shows the caller of an inbound one is that call, forwarded by the PBX.

import { earlierTargetsOf } from '../../identity/parties/called.js';
import { callerOf } from '../../identity/parties/parties.js';
import { canonicalParty } from '../../identity/parties/party.js';
import { FORGED_MARK } from '../../screen/decision.js';
import { type Address, displayName, formatAddress, parseAddressList } from '../../sip/address.js';
import type { SipRequest } from '../../sip/message.js';
import { quote } from '../../sip/syntax.js';
import type { InboundCall } from '../dialogs/call-info.js';
import { cleanName, withoutForgedVerdict } from '../headers/forged-verdicts.js';
import { CALLER_HEADERS } from '../headers/relay-headers.js';
import type { CallContext } from './context.js';

export type Forward = Pick<InboundCall, 'attest' | 'identities' | 'label'>;

const WEAKEST_FIRST = [undefined, 'C', 'B', 'A'];

export function forwardOf(context: CallContext, request: SipRequest): Forward | undefined {
  const { country } = context.options;
  const caller = canonicalParty(callerOf(request, country), country);
  const earlier = earlierTargetsOf(request, country).map((peer) => canonicalParty(peer, country));
  // Else a forger who stays on the line under one of our numbers would take the A from our staff's own calls.
  const plausible = ({ ringing, ownNumber }: InboundCall) =>
    ringing || earlier.length > 0 || !(ownNumber || context.signer?.signsFor(caller));
  const all = context.calls.inbound.showing(caller).filter(plausible);
  const named = all.filter(({ called }) => earlier.includes(called));
  const forwards = (named.length > 0 ? named : all).map(
    (arrival): Forward => (arrival.numbers[0] === caller ? arrival : { ...arrival, attest: undefined, identities: [] }),
  );
  // Which of several calls it is cannot be known, and a forged one must not gain from an honest one.
  const weakness = ({ attest }: Forward) => WEAKEST_FIRST.indexOf(attest);
  return forwards.reverse().sort((one, other) => weakness(one) - weakness(other))[0];
}

const after = (mark: string | undefined, name: string) =>
  mark !== undefined && name.startsWith(mark) ? name.slice(mark.length).trim() : name;

/** Takes our marks out of the INVITE, and puts back the signatures that the PBX dropped. */
export function restoreForward(invite: SipRequest, { identities, label }: Forward): void {
  const unlabelled = (address: Address): Address => {
    const name = displayName(address);
    const rest = cleanName(after(label, after(FORGED_MARK, name)));
    return rest === name ? address : { ...address, name: rest && quote(rest) };
  };
  invite.headers = invite.headers.flatMap((field) => {
    const marked = CALLER_HEADERS.has(field.key) && (label !== undefined || field.value.includes(FORGED_MARK));
    if (!marked) return withoutForgedVerdict(field) ?? [];
    return { ...field, value: parseAddressList(field.value).map(unlabelled).map(formatAddress).join(', ') };
  });
  invite.set('From', formatAddress(unlabelled(invite.from)));
  if (identities.length === 0) return;
  // What the PBX kept may be in compact form, which stood for fields that have changed.
  const kept = invite.list('identity');
  if (kept.length > 0 && !kept.some((value) => /^"?\.\./.test(value))) return;
  invite.remove('identity');
  for (const value of identities) invite.add('Identity', value);
}
