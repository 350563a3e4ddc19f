// The parts of a message body that signatures cover.
import type { SipMessage } from '../../sip/message.js';
import { paramValue, parseParams, unquote } from '../../sip/syntax.js';

/** The values of an SDP attribute as written, in order. In a multipart body, those of every part. */
export function sdpAttributes(body: string, name: string): string[] {
  const line = new RegExp(`^a=${name.replace(/\W/g, '\\$&')}(?::(.*))?$`, 'gim');
  return Array.from(body.matchAll(line), (match) => match[1] ?? '');
}

export function mediaType(contentType: string | undefined): string {
  return (contentType?.split(';')[0] ?? '').trim().toLowerCase();
}

/** The body if it has this type, or else the parts of a multipart body that have it (RFC 2046 section 5.1.1). */
export function bodiesOfType(message: SipMessage, type: string): string[] {
  const contentType = message.get('content-type') ?? '';
  if (mediaType(contentType) === type) return [message.body];
  const boundary = unquote(paramValue(parseParams(contentType), 'boundary') ?? '');
  if (!boundary) return [];
  const bodies: string[] = [];
  for (const part of `\r\n${message.body}`.split(`\r\n--${boundary}`).slice(1)) {
    if (part.startsWith('--')) break;
    const gap = part.indexOf('\r\n\r\n');
    const declared = /\r\ncontent-type[ \t]*:([^\r]*)/i.exec(part.slice(0, gap));
    if (gap >= 0 && mediaType(declared?.[1]) === type) bodies.push(part.slice(gap + 4));
  }
  return bodies;
}
