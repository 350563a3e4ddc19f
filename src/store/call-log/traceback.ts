// A call as a carrier needs it to trace it back to its origin.
import { printable } from '../../base/text.js';
import { describeHop } from '../../sip/network.js';
import type { CallRecord } from './call-record.js';
import { companyIn } from './signers.js';

const UNRECORDED = 'not recorded';

export function tracebackOf(call: CallRecord): string {
  const { at, status, reason, scheme, source } = call;
  const { chain, claims, url } = call.tokens.find(({ ppt }) => ppt === 'shaken') ?? call.tokens[0] ?? {};
  const proven = status === 'verified' && scheme !== 'carrier';
  const claimed = (value: unknown) =>
    typeof value === 'string' && `${value}${proven ? '' : ' (claimed, not verified)'}`;
  const subject = chain?.[0]?.subject;
  const signer = subject && `${companyIn(subject) ?? subject}${call.spc ? `, SPC ${call.spc}` : ''}`;
  const headers = (name: string, values: string[] | null) =>
    (values?.length ? values : [values ? 'none' : UNRECORDED]).map((value) => [name, value]);
  const fields = [
    ['Time (UTC)', new Date(at).toISOString()],
    ['Calling number', call.caller],
    ['Calling name', call.callerName],
    ['Called number', call.called],
    ['Trunk', call.trunk],
    ['Received from', source ? describeHop(source) : UNRECORDED],
    ['Call-ID', call.callId],
    ['Verification', `${status}${reason ? `: ${reason}` : ''}${scheme === 'carrier' ? ', by the carrier' : ''}`],
    ['Attestation', call.attest ?? claimed(claims?.attest)],
    ['Signer', claimed(signer)],
    ['Certificate', url],
    ['origid', claimed(call.origid ?? claims?.origid)],
    ...headers('Diversion', call.diversion),
    ...headers('Identity', call.identity),
  ];
  return fields.map(([name, value]) => (value ? `${`${name}:`.padEnd(16)}${printable(value)}\n` : '')).join('');
}
