// Steps through DER without building a tree. @peculiar/x509 makes an object of every value, which takes too long
// for the entries of a CRL or a long TNAuthList, and it does not know the STIR extensions.

export const TAG = {
  boolean: 0x01,
  integer: 0x02,
  bits: 0x03,
  octets: 0x04,
  oid: 0x06,
  utf8: 0x0c,
  ia5: 0x16,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
} as const;

/** Thrown inside the readers of this folder, which turn it into a value. */
export class Malformed extends Error {}

export class Element {
  readonly tag: number;
  private readonly contentStart: number;
  readonly end: number;

  constructor(
    private readonly source: Buffer,
    private readonly start = 0,
    limit = source.length,
  ) {
    if (start + 2 > limit) throw new Malformed('a value is cut short');
    this.tag = source[start] as number;
    if ((this.tag & 0x1f) === 0x1f) throw new Malformed('a tag is out of range');
    const first = source[start + 1] as number;
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    this.contentStart = start + 2 + lengthBytes;
    if (first === 0x80 || lengthBytes > 4 || this.contentStart > limit) throw new Malformed('a length is not DER');
    this.end = this.contentStart + (lengthBytes ? source.readUIntBE(start + 2, lengthBytes) : first);
    if (this.end > limit) throw new Malformed('a value is cut short');
  }

  /** With tag and length. */
  get bytes(): Buffer {
    return this.source.subarray(this.start, this.end);
  }

  get content(): Buffer {
    return this.source.subarray(this.contentStart, this.end);
  }

  text(encoding: BufferEncoding = 'latin1'): string {
    return this.source.toString(encoding, this.contentStart, this.end);
  }

  *[Symbol.iterator](): Generator<Element> {
    if (!(this.tag & 0x20)) throw new Malformed('a single value stands where a list belongs');
    for (let at = this.contentStart; at < this.end; ) {
      const child = new Element(this.source, at, this.end);
      yield child;
      at = child.end;
    }
  }
}

/** The one value that fills `bytes`. */
export function decode(bytes: Buffer): Element {
  const value = new Element(bytes);
  if (value.end !== bytes.length) throw new Malformed('bytes follow the value');
  return value;
}

export function tagged(value: Element | undefined, tag: number): Element {
  if (value?.tag === tag) return value;
  const found = value ? `0x${value.tag.toString(16)}` : 'nothing';
  throw new Malformed(`${found} stands where tag 0x${tag.toString(16)} belongs`);
}

export const itemsOf = (value: Element | undefined): Element[] => [...tagged(value, TAG.sequence)];
export const withTag = (values: Element[], tag: number) => values.find((value) => value.tag === tag);
export const isTime = (value: Element | undefined) => value?.tag === TAG.utcTime || value?.tag === TAG.generalizedTime;
export const isTrue = (value: Element | undefined) => Boolean(value?.content[0]);

/** What an explicit tag holds. */
export const inside = (value: Element): Element => decode(value.content);

export function oidOf(value: Element | undefined): string {
  const arcs: number[] = [];
  let arc = 0;
  for (const byte of tagged(value, TAG.oid).content.subarray(0, 64)) {
    arc = arc * 128 + (byte & 0x7f);
    if (byte & 0x80) continue;
    if (arcs.length > 0) arcs.push(arc);
    else arcs.push(Math.min(2, Math.floor(arc / 40)), arc < 80 ? arc % 40 : arc - 80);
    arc = 0;
  }
  return arcs.join('.');
}

/** An INTEGER of any size and sign in one spelling: lower-case hexadecimal without leading zeros. */
export function hexOf(value: Element | undefined): string {
  const hex = tagged(value, TAG.integer).text('hex');
  if (hex === '' || hex.length > 256) throw new Malformed('a number is empty or too long');
  if (hex < '8') return hex.replace(/^0+(?=.)/, '');
  return BigInt.asIntN(hex.length * 4, BigInt(`0x${hex}`)).toString(16);
}

export const numberOf = (value: Element | undefined): number => Number.parseInt(hexOf(value), 16);

/** RFC 5280 section 4.1.2.5, as milliseconds. */
export function timeOf(value: Element | undefined): number {
  const written = value && isTime(value) ? value.text() : '';
  const text = value?.tag === TAG.utcTime ? `${written < '50' ? 20 : 19}${written}` : written;
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.\d+)?Z$/.exec(text);
  if (!parts) throw new Malformed('a time is unreadable');
  const part = (index: number) => Number(parts[index]);
  return Date.UTC(part(1), part(2) - 1, part(3), part(4), part(5), part(6));
}

export function encode(tag: number, content: Uint8Array | Uint8Array[]): Buffer {
  const value = Array.isArray(content) ? Buffer.concat(content) : content;
  const length: number[] = [];
  for (let rest = value.length; rest > 0; rest >>>= 8) length.unshift(rest & 0xff);
  const header = value.length < 0x80 ? [tag, value.length] : [tag, 0x80 | length.length, ...length];
  return Buffer.concat([Buffer.from(header), value]);
}
