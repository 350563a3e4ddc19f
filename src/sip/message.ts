import { type Address, parseAddress, parseAddressList } from './address.js';
import { paramValue, splitOutside } from './syntax.js';

export interface Header {
  /** As written. */
  readonly name: string;
  /** The lower-case long form, by which headers are looked up. */
  readonly key: string;
  /** Unfolded and trimmed wire text. */
  readonly value: string;
}

// RFC 3261 section 7.3.3 and the IANA registry of header fields.
const COMPACT_NAMES = {
  a: 'accept-contact',
  b: 'referred-by',
  c: 'content-type',
  d: 'request-disposition',
  e: 'content-encoding',
  f: 'from',
  i: 'call-id',
  j: 'reject-contact',
  k: 'supported',
  l: 'content-length',
  m: 'contact',
  n: 'identity-info',
  o: 'event',
  r: 'refer-to',
  s: 'subject',
  t: 'to',
  u: 'allow-events',
  v: 'via',
  x: 'session-expires',
  y: 'identity',
};
const LONG_NAMES = new Map(Object.entries(COMPACT_NAMES));

export function header(name: string, value: string): Header {
  const lower = name.toLowerCase();
  return { name, key: (lower.length === 1 && LONG_NAMES.get(lower)) || lower, value };
}

const ENDS_IN_TAG = /^(?:"[^"\\]*")?[^"<>;]*<[^"<>]*>;tag=[\w.!%*+`'~-]+$/;

/** Inside a dialog only the tags matter, so this finds one even behind a URI that cannot be read. */
function plainTag(value: string | undefined): string | undefined {
  return value !== undefined && ENDS_IN_TAG.test(value)
    ? value.slice(value.indexOf('>;tag=', value.lastIndexOf('<')) + 6)
    : undefined;
}

const NOBODY: Address = { name: '', uri: '', params: [] };

/** Header values are read only when asked for. All `key` arguments are lower-case long names. */
abstract class Message {
  private parsedFrom: Address | undefined = undefined;
  private parsedTo: Address | undefined = undefined;
  private parsedToTag: string | undefined = undefined;
  private parsedSequence: number | undefined = undefined;
  private parsedContact: Address | undefined = undefined;

  constructor(
    public headers: Header[],
    /** Wire text. */
    public body: string,
  ) {}

  abstract get startLine(): string;

  get(key: string): string | undefined {
    for (const field of this.headers) if (field.key === key) return field.value;
    return undefined;
  }

  /** One value per header line. */
  all(key: string): string[] {
    const values: string[] = [];
    for (const field of this.headers) if (field.key === key) values.push(field.value);
    return values;
  }

  /** One value per comma-separated item, over all lines. */
  list(key: string): string[] {
    const items: string[] = [];
    for (const field of this.headers) if (field.key === key) items.push(...splitOutside(field.value, ','));
    return items;
  }

  addresses(key: string): Address[] {
    let items: Address[] = [];
    for (const field of this.headers) {
      if (field.key === key)
        items = items.length === 0 ? parseAddressList(field.value) : items.concat(parseAddressList(field.value));
    }
    return items;
  }

  add(name: string, value: string): this {
    this.headers.push(header(name, value));
    return this.changed();
  }

  /** Replaces every line of that name with one, in the place of the first. */
  set(name: string, value: string): this {
    const field = header(name, value);
    const place = this.headers.findIndex(({ key }) => key === field.key);
    if (place < 0) return this.add(name, value);
    this.remove(field.key).headers.splice(place, 0, field);
    return this;
  }

  remove(key: string): this {
    this.headers = this.headers.filter((field) => field.key !== key);
    return this.changed();
  }

  /** Its `uri` is empty if the header is missing or malformed. */
  get from(): Address {
    this.parsedFrom ??= parseAddress(this.get('from') ?? '') ?? NOBODY;
    return this.parsedFrom;
  }

  get to(): Address {
    this.parsedTo ??= parseAddress(this.get('to') ?? '') ?? NOBODY;
    return this.parsedTo;
  }

  get fromTag(): string {
    return plainTag(this.get('from')) ?? paramValue(this.from.params, 'tag') ?? '';
  }

  get toTag(): string {
    this.parsedToTag ??= plainTag(this.get('to')) ?? paramValue(this.to.params, 'tag') ?? '';
    return this.parsedToTag;
  }

  /** The first one. */
  get contact(): Address | undefined {
    this.parsedContact ??= this.addresses('contact')[0];
    return this.parsedContact;
  }

  get callId(): string {
    return this.get('call-id') ?? '';
  }

  /** The number in CSeq. */
  get sequence(): number {
    this.parsedSequence ??= Number.parseInt(this.get('cseq') ?? '', 10);
    return this.parsedSequence;
  }

  /** The method in CSeq. */
  get sequenceMethod(): string {
    const value = this.get('cseq') ?? '';
    return value.slice(Math.max(value.lastIndexOf(' '), value.lastIndexOf('\t')) + 1);
  }

  /** The message as wire text, with a Content-Length that is true. */
  toWire(): string {
    let wire = this.startLine;
    for (const { key, name, value } of this.headers) if (key !== 'content-length') wire += `\r\n${name}: ${value}`;
    return `${wire}\r\nContent-Length: ${this.body.length}\r\n\r\n${this.body}`;
  }

  private changed(): this {
    this.parsedFrom = undefined;
    this.parsedTo = undefined;
    this.parsedToTag = undefined;
    this.parsedSequence = undefined;
    this.parsedContact = undefined;
    return this;
  }
}

export class SipRequest extends Message {
  constructor(
    public method: string,
    public uri: string,
    headers: Header[] = [],
    body = '',
  ) {
    super(headers, body);
  }

  get startLine(): string {
    return `${this.method} ${this.uri} SIP/2.0`;
  }

  clone(): SipRequest {
    return new SipRequest(this.method, this.uri, [...this.headers], this.body);
  }
}

export class SipResponse extends Message {
  constructor(
    public status: number,
    public phrase: string,
    headers: Header[] = [],
    body = '',
  ) {
    super(headers, body);
  }

  get startLine(): string {
    return `SIP/2.0 ${this.status} ${this.phrase}`;
  }
}

export type SipMessage = SipRequest | SipResponse;
