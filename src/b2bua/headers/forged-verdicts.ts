// Only stirgate may tell the PBX how a call was verified. This removes whatever a trunk says of that.
import { type Address, displayName, formatAddress, parseAddressList } from '../../sip/address.js';
import type { Header } from '../../sip/message.js';
import { percentDecode, quote } from '../../sip/syntax.js';

const VERDICT_HEADER = /attestation|origination[-_]id|verstat|^x[-_]stirgate[-_]/;
const ADDRESS_HEADERS = new Set([
  'p-asserted-identity',
  'p-preferred-identity',
  'remote-party-id',
  'p-called-party-id',
  'p-charge-info',
  'p-served-user',
  'contact',
  'refer-to',
  'referred-by',
  'reply-to',
  'diversion',
  'history-info',
  'call-info',
]);

// Each letter may be percent-escaped, in either case, and so may the delimiters.
const escaped = (letter: string) => `%${letter.charCodeAt(0).toString(16)}`;
const WORD = [...'verstat']
  .map((letter) => `(?:${letter}|${escaped(letter)}|${escaped(letter.toUpperCase())})`)
  .join('');
// A dial plan may search a header for the value alone.
const MENTION = new RegExp(`${WORD}|tn-validation`, 'i');
const IN_URI = new RegExp(
  `(?:;|%3b)${WORD}(?![\\w.-])[^;@?&]*|[?&]${WORD}(?![\\w.-])[^;@&]*|${WORD}(?:=|%3d)[^;@?&]*|;[^;@?&]*tn-validation[^;@?&]*`,
  'gi',
);
const IN_TEXT = /;? ?verstat[ \t]*=[ \t]*"?[\w.-]*"?|(?:no-)?tn-validation[\w-]*/gi;
/** Also with invisible characters around it, or in full-width letters. */
const CHECK_MARK = /^[\s\p{C}\p{M}\p{DI}\u2800"'\\]*[[［][\s\p{C}\p{DI}]*[vVｖＶⅴⅤ][\s\p{C}\p{DI}]*[\]］]\s*/u;
const SUSPECT = /verstat|verified|tn-validation|[%[?\\\x80-\xff]/i;
/** Removing one mark may uncover another. Text that hides more than this is dropped whole. */
const MAX_LAYERS = 8;

function peel(text: string, once: (text: string) => string): string | undefined {
  let current = text;
  for (let layer = 0; layer < MAX_LAYERS; layer++) {
    const next = once(current);
    if (next === current) return current;
    current = next;
  }
  return undefined;
}

export function cleanUri(uri: string): string {
  if (!MENTION.test(uri) && !uri.includes('?')) return uri;
  const clean = peel(uri, (text) => withoutVerdictHeaders(text).replace(IN_URI, ''));
  return clean === uri ? uri : (clean?.replace(':@', ':') ?? 'sip:anonymous@anonymous.invalid');
}

/** Whoever calls a URI copies its headers into the request (RFC 3261 section 19.1.5). */
function withoutVerdictHeaders(uri: string): string {
  const start = uri.indexOf('?', uri.indexOf('@') + 1);
  if (start < 0) return uri;
  const isVerdict = (field: string) => VERDICT_HEADER.test(percentDecode(field.replace(/=.*/, '')).toLowerCase());
  const fields = uri.slice(start + 1).split('&');
  const kept = fields.filter((field) => !isVerdict(field));
  return kept.length > 0 ? `${uri.slice(0, start)}?${kept.join('&')}` : uri.slice(0, start);
}

/** `name` is Unicode text. */
export function cleanName(name: string): string {
  return peel(name, (text) => text.replace(IN_TEXT, '').replace(CHECK_MARK, '')) ?? '';
}

/** A name that is not all UTF-8 was read as Latin-1, but a phone may decode as much of it as it can. */
function cleanShownName(shown: string): string {
  const clean = cleanName(shown);
  if (!/[\xc2-\xf4]/.test(clean) || /[\u0100-\uffff]/.test(clean)) return clean;
  const decoded = Buffer.from(clean, 'latin1').toString('utf8');
  const cleanDecoded = cleanName(decoded);
  return cleanDecoded === decoded ? clean : cleanDecoded;
}

/** The same object, if there was nothing to remove. */
export function cleanAddress(address: Address): Address {
  const uri = cleanUri(address.uri);
  const shown = SUSPECT.test(address.name) ? displayName(address) : '';
  const name = shown && cleanShownName(shown);
  // RFC 9796 section 7: `verified` on Call-Info is a verifier's word too.
  const params = address.params.filter(
    ([key, value]) =>
      !/verstat$|^verified$|tn-validation/i.test(percentDecode(key)) && !/verstat\s*=|tn-validation/i.test(value ?? ''),
  );
  if (uri === address.uri && name === shown && params.length === address.params.length) return address;
  return { name: name === shown ? address.name : name && quote(name), uri, params };
}

/** The header as the PBX may see it, or undefined if it may not. */
export function withoutForgedVerdict(field: Header): Header | undefined {
  if (!ADDRESS_HEADERS.has(field.key)) return VERDICT_HEADER.test(field.key) ? undefined : field;
  if (!SUSPECT.test(field.value)) return field;
  const addresses = parseAddressList(field.value);
  const clean = addresses.map(cleanAddress);
  const untouched = clean.every((address, index) => address === addresses[index]);
  // A mention that is left lies in text that we could not read as an address, and that a PBX might.
  if (untouched && !MENTION.test(field.value) && !/^"?\s*\[v\]|;\s*verified/i.test(field.value)) return field;
  return clean.length > 0 ? { ...field, value: clean.map(formatAddress).join(', ') } : undefined;
}
