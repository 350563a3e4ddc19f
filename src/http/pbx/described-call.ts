// A call as the PBX describes it, made into the INVITE that the screen reads.
import { z } from 'zod';
import { DescribedRequest } from '../../identity/common/described-request.js';
import { plainNumber } from '../../identity/parties/numbers.js';
import type { SipRequest } from '../../sip/message.js';
import { percentEncode, toWire } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';

/** RFC 6761: no real host has this name. */
const NO_HOST = 'pbx.invalid';

/** A number, a URI, or a word such as "anonymous" or "s". Whatever it holds, it stays inside its address. */
export const partyUri = z
  .string()
  .trim()
  .transform((whole) => {
    const text = whole.slice(0, 256);
    const number = plainNumber(text);
    if (number) return `tel:${number.replaceAll('#', '%23')}`;
    const wire = toWire(text);
    const isUri = /^(sips?|tel|urn):[!#-;=?-~]+$/i.test(wire) && (/^urn:/i.test(wire) || parseUri(wire) !== undefined);
    return isUri ? wire : `sip:${percentEncode(wire) || 'anonymous'}@${NO_HOST}`;
  });

export const WITHHELD = 'sip:anonymous@anonymous.invalid';

/** `from` is a whole address, and `called` a URI. */
export function describedCall(from: string, called: string, callId: string): SipRequest {
  return new DescribedRequest('INVITE', called)
    .add('From', from)
    .add('To', `<${called}>`)
    .add('Call-ID', callId)
    .add('CSeq', '1 INVITE');
}
