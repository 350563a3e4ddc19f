import { InputError } from '../base/input-error.js';
import { type SignOptions, signMessage } from '../identity/signing/signer.js';
import { SipRequest } from '../sip/message.js';
import { toWire } from '../sip/syntax.js';

/** The header lines that sign a call between two SIP URIs. `headers` are its other lines, which may name the caller. */
export async function signCall(from: string, to: string, options: SignOptions, headers: string[] = []) {
  const request = new SipRequest('INVITE', to).add('From', `<${from}>`).add('To', `<${to}>`);
  for (const line of headers) {
    const colon = line.indexOf(':');
    request.add(line.slice(0, colon).trim(), toWire(line.slice(colon + 1).trim()));
  }
  const unsigned = request.headers.length;
  const result = await signMessage(request, options);
  if (!result.signed) throw new InputError(`cannot sign the call: ${result.reason}`);
  return request.headers.slice(unsigned).map(({ name, value }) => `${name}: ${value}`);
}
