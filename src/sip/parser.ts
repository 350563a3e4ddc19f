import { type Header, header, type SipMessage, SipRequest, SipResponse } from './message.js';
import { isBlank, trimmedSlice } from './syntax.js';
import { parseUri } from './uri.js';

export const MAX_MESSAGE_BYTES = 64 * 1024;
export const MAX_HEADERS = 256;

export interface SyntaxFault {
  status: number;
  cause: string;
}

/** A faulty message is still returned as far as it could be read, so that it can be answered. */
export type ParseResult =
  { message: SipMessage; fault: undefined } | { message: SipMessage | undefined; fault: SyntaxFault };

const TOKEN = /^[\w.!%*+`'~-]+$/;
const REQUEST_LINE = /^([\w.!%*+`'~-]+) ([^\0- ]+) SIP\/2\.0$/i;
const LOOSE_REQUEST_LINE = /^([\w.!%*+`'~-]+) .* SIP\/(\d+\.\d+) *$/i;
const STATUS_LINE = /^SIP\/2\.0 ([1-6]\d\d)(?: ([^\r]*))?$/i;

// Most header names recur in every message. Their checked forms are kept, in slots by length and outer letters.
const knownNames: (Header | undefined)[] = Array.from({ length: 1024 });
const LONGEST_KNOWN_NAME = 64;

/**
 * Splits one message, given as wire text, into start line, headers and body. It never throws.
 * Bytes after the declared body are ignored (RFC 3261 section 18.3). `validate` checks the headers' content.
 */
export function parseMessage(wire: string): ParseResult {
  let start = 0;
  while (wire.charCodeAt(start) === 13 || wire.charCodeAt(start) === 10) start++;
  let end = lineEnd(wire, start);
  const first = readStartLine(wire.slice(start, contentEnd(wire, start, end)));
  const { message } = first;
  if (!message) return first;

  let cause: string | undefined;
  for (start = end + 1; start < wire.length; start = end + 1) {
    end = lineEnd(wire, start);
    const stop = contentEnd(wire, start, end);
    if (stop === start) break;
    let unfolded: string | undefined;
    for (let next = end + 1; isBlank(wire.charCodeAt(next)); next = end + 1) {
      end = lineEnd(wire, next);
      unfolded = `${unfolded ?? wire.slice(start, stop)} ${trimmedSlice(wire, next, contentEnd(wire, next, end))}`;
    }
    if (message.headers.length === MAX_HEADERS) return refuse(message, 400, `More than ${MAX_HEADERS} headers`);
    const field = unfolded === undefined ? readHeader(wire, start, stop) : readHeader(unfolded, 0, unfolded.length);
    if (field) message.headers.push(field);
    else cause = 'Malformed header line';
  }

  if (first.fault) return first;
  if (wire.length > MAX_MESSAGE_BYTES) return refuse(message, 513, 'Message larger than 64 KB');
  cause ??= readBody(message, wire, Math.min(end + 1, wire.length));
  return cause ? refuse(message, 400, cause) : first;
}

function refuse(message: SipMessage | undefined, status: number, cause: string): ParseResult {
  return { message, fault: { status, cause } };
}

function lineEnd(wire: string, start: number): number {
  const end = wire.indexOf('\n', start);
  return end < 0 ? wire.length : end;
}

function contentEnd(wire: string, start: number, end: number): number {
  return end > start && wire.charCodeAt(end - 1) === 13 ? end - 1 : end;
}

function readStartLine(line: string): ParseResult {
  const status = STATUS_LINE.exec(line);
  if (status) return { message: new SipResponse(Number(status[1]), status[2] ?? ''), fault: undefined };
  const request = REQUEST_LINE.exec(line);
  if (request) return { message: new SipRequest(request[1] as string, request[2] as string), fault: undefined };
  const loose = LOOSE_REQUEST_LINE.exec(line);
  if (!loose) return refuse(undefined, 400, 'Not a SIP start line');
  const message = new SipRequest(loose[1] as string, '');
  return loose[2] === '2.0' ? refuse(message, 400, 'Malformed request line') : refuse(message, 505, 'Not SIP/2.0');
}

function readHeader(text: string, start: number, stop: number): Header | undefined {
  let colon = start;
  while (colon < stop && text.charCodeAt(colon) !== 58) colon++;
  if (colon === stop) return undefined;
  const length = colon - start;
  const slot = (length * 97 + text.charCodeAt(start) * 31 + text.charCodeAt(colon - 1)) % knownNames.length;
  let known = knownNames[slot];
  if (known?.name.length !== length || !text.startsWith(known.name, start)) {
    const name = trimmedSlice(text, start, colon);
    if (!TOKEN.test(name)) return undefined;
    known = { name: intern(name), key: intern(header(name, '').key), value: '' };
    if (length <= LONGEST_KNOWN_NAME) knownNames[slot] = known;
  }
  const value = trimmedSlice(text, colon + 1, stop);
  // The next hop might take a lone CR for a line break, and the rest for a header of its own.
  return value.includes('\r') ? undefined : { name: known.name, key: known.key, value };
}

/** V8 compares property names by address, and they hold no reference to the message that they came from. */
function intern(text: string): string {
  return Object.keys({ [text]: true })[0] as string;
}

function readBody(message: SipMessage, wire: string, start: number): string | undefined {
  let declared: string | undefined;
  for (const { key, value } of message.headers) {
    if (key !== 'content-length') continue;
    if (!/^\d+$/.test(value)) return 'Malformed Content-Length';
    if (declared !== undefined && Number(declared) !== Number(value)) return 'Conflicting Content-Length headers';
    declared = value;
  }
  const end = declared === undefined ? wire.length : start + Number(declared);
  message.body = wire.slice(start, end);
  return end > wire.length ? 'Content-Length is beyond the end of the message' : undefined;
}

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
