// Finds the SDP in a message body, and leaves every other byte as it came.
import { paramValue, parseParams, unquote } from '../../sip/syntax.js';

/** Real bodies nest once or twice. */
const DEEPEST = 4;

type Edit = (sdp: string) => string;

/** The body with `edit` applied to it if it is SDP, or to each SDP part if it is multipart (RFC 2046 section 5.1). */
export function editSdpParts(contentType: string | undefined, body: string, edit: Edit, depth = 0): string {
  if (!contentType || !body) return body;
  if (/^\s*application\s*\/\s*sdp\s*(;|$)/i.test(contentType)) return edit(body);
  if (depth === DEEPEST || !/^\s*multipart\s*\//i.test(contentType)) return body;
  const boundary = unquote(paramValue(parseParams(contentType), 'boundary') ?? '');
  if (!boundary) return body;

  const delimiter = `\n--${boundary}`;
  const isPart = (piece: string, place: number) => place > 0 && /^[ \t]*\r?\n/.test(piece);
  const pieces = `\n${body}`.split(delimiter);
  const edited = pieces.map((piece, place) => (isPart(piece, place) ? editPart(piece, edit, depth + 1) : piece));
  return edited.join(delimiter).slice(1);
}

function editPart(part: string, edit: Edit, depth: number): string {
  const gap = /\n\r?\n/.exec(part);
  if (!gap) return part;
  const head = part.slice(0, gap.index + gap[0].length);
  const content = part.slice(head.length);
  const type = /\ncontent-type[ \t]*:(.*)/i.exec(head.replace(/\r?\n[ \t]/g, ' '))?.[1];
  const edited = editSdpParts(type, content, edit, depth);
  if (edited === content) return part;
  // A part needs no length, but some senders give one and some receivers go by it.
  const resized = (_: string, name: string, length: string) => name + (Number(length) + edited.length - content.length);
  return head.replace(/(\ncontent-length[ \t]*:[ \t]*)(\d+)/i, resized) + edited;
}
