// Reads a SIP request as people save it: out of a log, through an editor, or pasted from a ticket.
import { InputError } from '../base/input-error.js';
import { decodeText, detectEncoding } from '../base/text.js';
import { mediaType } from '../identity/common/body.js';
import { SipRequest } from '../sip/message.js';
import { MAX_MESSAGE_BYTES, parseMessage } from '../sip/parser.js';
import { fromWire, toWire } from '../sip/syntax.js';
import { parseUri } from '../sip/uri.js';

export interface SavedRequest {
  request: SipRequest;
  /** What had to be assumed or left out. */
  notes: string[];
}

// ngrep shows each carriage return as a dot.
const REQUEST_LINE = /(?<![A-Z])([A-Z]{3,32})[ \t]+([a-zA-Z]{3,4}:\S{1,2048})[ \t]+SIP\/2\.0(\.?)$/;
/** Any token is a method. In a log, only capitals tell a method from the prefix before it. */
const ODD_REQUEST_LINE =
  /(?<![^ \t>])([\w.!%*+`'~-]{1,256})[ \t]+([a-zA-Z][\w+.-]{1,63}:\S{1,2048})[ \t]+SIP\/2\.0(\.?)$/;
const USUAL_METHOD =
  /^(INVITE|ACK|BYE|CANCEL|OPTIONS|REGISTER|PRACK|UPDATE|INFO|REFER|MESSAGE|NOTIFY|SUBSCRIBE|PUBLISH)$/;
const STATUS_LINE = /SIP\/2\.0 [1-6]\d\d\b/;
const HEADER_LINE = /^[\w.!%*+`'~-]+[ \t]*:/;
const SDP_LINE = /^[a-z]=/;
/** Spaces, and the quote marks of a mail. */
const MARGIN = /^[ \t>]*/;
const COLOUR_CODE = new RegExp(`${String.fromCharCode(27)}\\[[\\d;]{0,32}[mK]`, 'g');

/** The file as wire text. Only UTF-16 is recoded, so that a body in any other encoding keeps its bytes. */
export function savedText(bytes: Buffer): string {
  if (detectEncoding(bytes).startsWith('utf-16')) return toWire(decodeText(bytes));
  return bytes.toString('latin1').replace(/^(?:\xef\xbb\xbf)+/, '');
}

/** The first INVITE, or else the first request. Undefined if the text has no request line. */
export function readSavedRequest(shown: string, file: string): SavedRequest | undefined {
  const text = withoutEndMarks(shown);
  const asSaved = text.split(text.includes('\n') ? '\n' : '\r');
  const lines = asSaved.map(asShown);
  const starts = lines.flatMap((line, index) => {
    const match = requestLine(line);
    return match ? [{ index, match }] : [];
  });
  const start = starts.find(({ match }) => match[1] === 'INVITE') ?? starts[0];
  if (!start) return undefined;
  const { index, match } = start;
  const fault = (cause: string, offset = 0) => new InputError(cause, { file, line: index + offset + 1 });

  // A paste sometimes leaves an empty line after every line.
  const step = isEmpty(lines[index + 1]) && isEmpty(lines[index + 3]) && !isEmpty(lines[index + 2]) ? 2 : 1;
  const saved = lines.slice(index + 1).filter((_, offset) => offset % step === step - 1);
  const unwrap = unwrapper(match.input.slice(0, match.index), saved[0] ?? '', match[3] === '.');
  const rest = saved.map(unwrap);
  const blank = rest.findIndex((line) => isEmpty(line) || line.startsWith('```'));
  const head = blank < 0 ? rest : rest.slice(0, blank);
  const stray = head.findIndex((line) => !HEADER_LINE.test(line) && !/^[ \t]/.test(line));
  if (stray >= 0) {
    const cause = 'this line is no header; join it to the line above, or put a blank line before it';
    throw fault(cause, (stray + 1) * step);
  }

  const headers = head.filter((line) => !/^(?:content-length|l)[ \t]*:/i.test(line));
  const { message, fault: refusal } = parseMessage(
    [`${match[1]} ${match[2]} SIP/2.0`, ...headers, '', ''].join('\r\n'),
  );
  if (refusal || !(message instanceof SipRequest)) throw fault(`the request is malformed: ${refusal?.cause}`);
  if (!parseUri(message.uri)) throw fault('the Request-URI is malformed');
  if (!message.from.uri || !message.to.uri) throw fault(`${message.from.uri ? 'To' : 'From'} is missing or malformed`);

  const notes =
    starts.length > 1 ? [`${file} holds ${starts.length} requests; this is the one at line ${index + 1}`] : [];
  const length = head.map((line) => /^(?:content-length|l)[ \t]*:[ \t]*(\d+)/i.exec(line)?.[1]).find(Boolean);
  const untouched = step === 1 && match.index === 0 ? asSaved.slice(index + head.length + 2).join('\n') : undefined;
  message.body = readBody(message, rest.slice(head.length + 1), untouched, Number(length));
  if (message.toWire().length > MAX_MESSAGE_BYTES) throw fault('the request is larger than 64 KB');
  if (length !== undefined && Number(length) !== message.body.length) {
    notes.push(
      `Content-Length says ${length}, but the body has ${message.body.length} bytes; the body is taken as it is`,
    );
  }
  return { request: message, notes };
}

/** How editors, `cat -A`, syslog and JSON show the end of a line. */
const END_MARKS = [
  '^M',
  '^J',
  '$',
  '\\r',
  '\\n',
  '#015',
  '#012',
  '<CR>',
  '<LF>',
  '[CR]',
  '[LF]',
  'CRLF',
  '%0D',
  '%0A',
  '␍',
  '␊',
  '¶',
  '↵',
  '⏎',
]
  .map((mark) => toWire(mark).replace(/[$^[\]\\]/g, '\\$&'))
  .join('|');
const MARKED_REQUEST_LINE = new RegExp(` SIP/2\\.0[ \\t]*((?:${END_MARKS}){1,4})(\\r?\\n)?`);

/** What ends the request line ends every line. */
function withoutEndMarks(text: string): string {
  const [, mark, lineBreak] = MARKED_REQUEST_LINE.exec(text) ?? [];
  if (!mark) return text;
  if (!lineBreak) return (mark.includes('\\') ? text.replaceAll('\\"', '"') : text).replaceAll(mark, '\r\n');
  return text
    .split(/\r?\n/)
    .map((line) => (line.endsWith(mark) ? line.slice(0, -mark.length) : line))
    .join('\r\n');
}

function requestLine(line: string): RegExpExecArray | null {
  if (!line.includes('SIP/2.0')) return null;
  const usual = REQUEST_LINE.exec(trimEnd(line));
  return USUAL_METHOD.test(usual?.[1] ?? '') ? usual : (ODD_REQUEST_LINE.exec(trimEnd(line)) ?? usual);
}

/** A lone Identity value, with or without the header's name. */
export function readBareIdentity(text: string): string | undefined {
  const value = text
    .split(/[\r\n]+/)
    .map((line) => trimEnd(asShown(line)).replace(MARGIN, '').replace(/\\$/, ''))
    .filter((line) => !line.startsWith('```'))
    .join('')
    .replace(/^(?:identity|y)[ \t]*:[ \t]*/i, '');
  return /^(?:eyJ|ew|eyA|\.\.)[\w+/=. -]+(?:;|$)/.test(value) && value.length <= MAX_MESSAGE_BYTES ? value : undefined;
}

export function noRequestIn(text: string, file: string): InputError {
  if (fromWire(text).trim() === '') return new InputError('the input is empty', { file });
  if (STATUS_LINE.test(text)) return new InputError('this is a SIP response, and a request is needed', { file });
  return new InputError('no SIP request found; one begins like "INVITE sip:+12025550100@example.com SIP/2.0"', {
    file,
  });
}

/** Without a terminal's colour codes, and with plain spaces for the no-break spaces of a web page. */
function asShown(line: string): string {
  return line.replace(COLOUR_CODE, '').replace(/\xc2\xa0|(?<![\x80-\x9f\xa1-\xff])\xa0/g, ' ');
}

function trimEnd(line: string): string {
  let end = line.length;
  while (end > 0 && ' \t\r'.includes(line.charAt(end - 1))) end--;
  return line.slice(0, end);
}

function isEmpty(line: string | undefined): boolean {
  return trimEnd(line ?? '') === '';
}

/** Undoes what was done to every line. `prefix` is what stood before the request line. */
function unwrapper(prefix: string, firstHeader: string, dotted: boolean): (line: string) => string {
  const shape = (text: string) => text.replace(/\d/g, '0');
  const stamp = shape(trimEnd(prefix));
  const hasStamp = (line: string) => shape(line.slice(0, stamp.length)) === stamp;
  const stamped = /\w/.test(stamp) && hasStamp(firstHeader);
  const margin = MARGIN.exec(firstHeader)?.[0].length ?? 0;
  return (saved) => {
    const line = saved.replace(dotted ? /\.?\r?$/ : /\r{1,2}$/, '');
    if (stamped) return hasStamp(line) ? line.slice(prefix.length) : line;
    return line.slice(Math.min(margin, MARGIN.exec(line)?.[0].length ?? 0));
  };
}

/** Content-Length is believed where it fits what is there. An editor changes line ends, and rarely that header. */
function readBody(request: SipRequest, lines: string[], untouched: string | undefined, length: number): string {
  const type = mediaType(request.get('content-type'));
  const restored = `${lines.join('\r\n')}\r\n`;
  const isSdp = SDP_LINE.test(lines[0] ?? '') && (type === '' || type === 'application/sdp');
  if (isSdp) {
    const asSent = untouched?.slice(0, length) ?? '';
    const onlyBlanksFollow = untouched !== undefined && !/[^\r\n]/.test(untouched.slice(length));
    if (asSent.length === length && /[^ \r\n]\r\n$/.test(asSent) && onlyBlanksFollow) return asSent;
    const end = lines.findIndex((line) => !SDP_LINE.test(line));
    const own = end < 0 ? lines : lines.slice(0, end);
    const readings = [1, 0, 2].flatMap((ends) => ['\r\n', '\n'].map((eol) => own.join(eol) + eol.repeat(ends)));
    const tidy = `${own.map(trimEnd).join('\r\n')}\r\n`;
    return [tidy, ...readings].find((reading) => reading.length === length) ?? tidy;
  }
  for (const body of [untouched, restored]) {
    if (body === undefined || !(body.length >= length) || (length === 0 && type)) continue;
    const after = body.slice(length);
    const endsAtLine = length === 0 || body[length - 1] === '\n' || /^(?:\r?\n|$)/.test(after);
    if (endsAtLine && (length === 0 || !/^\s*--[^\s-]/.test(after))) return body.slice(0, length);
  }
  if (!type) return '';
  const next = lines.findIndex((line) => requestLine(line) || STATUS_LINE.test(line));
  const own = next < 0 ? lines : lines.slice(0, next);
  const kept = own.slice(0, own.findLastIndex((line) => !isEmpty(line)) + 1);
  return kept.map((line) => `${line}\r\n`).join('');
}
