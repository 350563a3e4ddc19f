import type { SipMessage, SipRequest } from './message.js';
import type { SyntaxFault } from './parser.js';
import { parseUri } from './uri.js';

const CSEQ = /^\d+[ \t]+[\w.!%*+`'~-]+$/;
const CALL_ID = /^[!-~]+$/;
const SINGLE_HEADERS = ['from', 'to', 'call-id', 'cseq', 'max-forwards'];
const MAX_SEQUENCE = 2 ** 32 - 1;

const bad = (cause: string): SyntaxFault => ({ status: 400, cause });

/** Checks the headers that transactions and dialogs rest on. Others are judged by whoever reads them. */
export function validateMessage(message: SipMessage): SyntaxFault | undefined {
  let seen = 0;
  for (const { key } of message.headers) {
    const index = SINGLE_HEADERS.indexOf(key);
    if (index < 0) continue;
    if (seen & (1 << index)) return bad(`More than one ${key} header`);
    seen |= 1 << index;
  }
  if (!CALL_ID.test(message.callId)) return bad('Missing or malformed Call-ID');
  if (!CSEQ.test(message.get('cseq') ?? '') || message.sequence > MAX_SEQUENCE) return bad('Missing or malformed CSeq');
  // Inside a dialog only the tags are read.
  const tagged = message.toTag !== '';
  if (!(tagged && message.fromTag !== '') && !message.from.uri) return bad('Missing or malformed From');
  if (!tagged && !message.to.uri) return bad('Missing or malformed To');
  return undefined;
}

export function validateRequest(request: SipRequest): SyntaxFault | undefined {
  const fault = validateMessage(request);
  if (fault) return fault;
  if (request.sequenceMethod !== request.method) return bad('CSeq names another method');
  const hops = request.get('max-forwards');
  if (hops !== undefined && !/^\d+$/.test(hops)) return bad('Malformed Max-Forwards');
  return request.toTag !== '' || parseUri(request.uri) ? undefined : bad('Malformed Request-URI');
}
