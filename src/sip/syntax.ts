// Messages are held as "wire text": a string with one character per byte (Latin-1). Any bytes pass through
// unchanged, and lengths count bytes.

export type Params = [name: string, value: string | undefined][];

const NON_ASCII = /[\u0080-\uffff]/;

/** Wire text to Unicode: UTF-8 where the bytes are that, else Latin-1. */
export function fromWire(wire: string): string {
  if (!NON_ASCII.test(wire)) return wire;
  const text = Buffer.from(wire, 'latin1').toString('utf8');
  return text.includes('\ufffd') ? wire : text;
}

export function toWire(text: string): string {
  return NON_ASCII.test(text) ? Buffer.from(text, 'utf8').toString('latin1') : text;
}

/** Any Unicode text as a quoted string in wire text. It cannot end the header that it is put in. */
export function quote(text: string): string {
  return `"${toWire(text.replace(/[\p{Cc}\u2028\u2029]/gu, ' ').replace(/["\\]/g, '\\$&'))}"`;
}

export function unquote(value: string): string {
  if (value.length < 2 || value[0] !== '"' || !value.endsWith('"')) return value;
  return value.slice(1, -1).replace(/\\(.)/gs, '$1');
}

/** Unlike `trim`, it keeps byte 0xA0, which may be the last of a UTF-8 character. */
export function trimmedSlice(text: string, from = 0, to = text.length): string {
  let start = from;
  let end = to;
  while (start < end && isBlank(text.charCodeAt(start))) start++;
  while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

export function isBlank(code: number): boolean {
  return code === 32 || code === 9;
}

/** The index of the quote that closes the one at `open`, or -1. */
export function closingQuote(text: string, open: number): number {
  for (let at = open + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === 34) return at;
    if (code === 92) at++;
  }
  return -1;
}

/** Splits at a separator that stands outside quotes and angle brackets. Empty parts are dropped. */
export function splitOutside(text: string, separator: ',' | ';'): string[] {
  const parts: string[] = [];
  const wanted = separator.charCodeAt(0);
  let start = 0;
  for (let at = text.includes(separator) ? 0 : text.length; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === wanted) {
      const part = trimmedSlice(text, start, at);
      if (part) parts.push(part);
      start = at + 1;
    } else if (code === 34 || code === 60) {
      at = code === 34 ? closingQuote(text, at) : text.indexOf('>', at);
      if (at < 0) break;
    }
  }
  const last = trimmedSlice(text, start);
  if (last) parts.push(last);
  return parts;
}

/** Reads `;name=value;flag`. Names and values stay as written, quotes included. */
export function parseParams(text: string): Params {
  if (!text) return [];
  return splitOutside(text, ';').map(splitParam);
}

export function splitParam(part: string): Params[number] {
  const equals = part.indexOf('=');
  return equals < 0 ? [part, undefined] : [trimmedSlice(part, 0, equals), trimmedSlice(part, equals + 1)];
}

export function formatParams(params: Params): string {
  let text = '';
  for (const [name, value] of params) text += value === undefined ? `;${name}` : `;${name}=${value}`;
  return text;
}

/** The value of a parameter, '' if it has none, undefined if it is absent. `name` is lower case. */
export function paramValue(params: Params, name: string): string | undefined {
  for (const param of params) {
    if (param[0].length === name.length && param[0].toLowerCase() === name) return param[1] ?? '';
  }
  return undefined;
}

export function withoutParam(params: Params, name: string): Params {
  return params.filter((param) => param[0].toLowerCase() !== name);
}

export function percentDecode(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** Escapes wire text for use in a URI's parameter or header. */
export function percentEncode(wire: string): string {
  return wire.replace(/[^\w.!~*'()-]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

/** A copy that shares no memory with its source. V8 keeps a whole message alive for any slice of it. */
export function copyString(wire: string): string {
  return wire.length < 13 ? wire : [wire.slice(0, 1), wire.slice(1)].join('');
}
