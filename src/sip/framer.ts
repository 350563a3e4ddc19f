import { MAX_MESSAGE_BYTES, type SyntaxFault } from './parser.js';

export type Frame =
  | { type: 'message'; wire: string }
  /** A double CRLF, which asks for a single one in return (RFC 5626 section 3.5.1). */
  | { type: 'ping' }
  /** Nothing after this can be read. `wire` is the start of the message, so that it can be answered. */
  | { type: 'broken'; wire: string; fault: SyntaxFault };

const BLANK_LINE = /\n\r?\n/;
const CONTENT_LENGTH = /\n(?:content-length|l)[ \t]*:((?:[^\n]|\n[ \t])*)/gi;

/** Cuts a byte stream, given as wire text, into messages. Its work is linear however the stream is split. */
export class Framer {
  private state: 'between' | 'head' | 'body' | 'broken' = 'between';
  private held = '';
  /** The last two bytes of `held`, in which a blank line may have begun. */
  private tail = '';
  private length = 0;
  private lineBreaks = 0;

  /** Whether part of a message is waiting for the rest. */
  get midMessage(): boolean {
    return this.state === 'head' || this.state === 'body';
  }

  push(chunk: string): Frame[] {
    const frames: Frame[] = [];
    let rest = chunk;
    while (rest && this.state !== 'broken') {
      if (this.state === 'between') rest = this.skipLineBreaks(rest, frames);
      if (this.state === 'head') rest = this.readHead(rest, frames);
      if (this.state === 'body') rest = this.readBody(rest, frames);
    }
    return frames;
  }

  private skipLineBreaks(text: string, frames: Frame[]): string {
    let at = 0;
    for (; text[at] === '\r' || text[at] === '\n'; at++) {
      if (text[at] === '\n' && ++this.lineBreaks % 2 === 0) frames.push({ type: 'ping' });
    }
    if (at < text.length) {
      this.state = 'head';
      this.lineBreaks = 0;
    }
    return text.slice(at);
  }

  private readHead(text: string, frames: Frame[]): string {
    const window = this.tail + text;
    const blank = BLANK_LINE.exec(window);
    const taken = blank ? blank.index + blank[0].length - this.tail.length : text.length;
    this.held += text.slice(0, taken);
    this.tail = blank ? '' : window.slice(-2);
    const bodyLength = blank ? declaredLength(this.held) : 0;
    this.length = this.held.length + bodyLength;
    if (Number.isNaN(bodyLength)) this.break(frames, 400, 'Malformed Content-Length');
    else if (this.length > MAX_MESSAGE_BYTES) this.break(frames, 513, 'Message larger than 64 KB');
    else if (blank) this.state = 'body';
    return text.slice(taken);
  }

  private readBody(text: string, frames: Frame[]): string {
    const missing = this.length - this.held.length;
    this.held += text.slice(0, missing);
    if (text.length >= missing) {
      frames.push({ type: 'message', wire: this.held });
      this.held = '';
      this.state = 'between';
    }
    return text.slice(missing);
  }

  private break(frames: Frame[], status: number, cause: string): void {
    frames.push({ type: 'broken', wire: this.held.slice(0, MAX_MESSAGE_BYTES), fault: { status, cause } });
    this.held = '';
    this.state = 'broken';
  }
}

/** NaN if it is malformed or given twice with different values. A stream's message without it has no body. */
function declaredLength(head: string): number {
  let length: number | undefined;
  for (const match of head.matchAll(CONTENT_LENGTH)) {
    const value = (match[1] as string).trim();
    if (!/^\d+$/.test(value) || (length ?? Number(value)) !== Number(value)) return Number.NaN;
    length = Number(value);
  }
  return length ?? 0;
}
