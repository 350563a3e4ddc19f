// The numbers of an outbound call, as the PBX dials them and as the trunk wants them.
import { canonicalNumber, plainNumber, withoutPlus } from '../../identity/parties/numbers.js';
import { formatAddress, parseAddressList } from '../../sip/address.js';
import type { SipRequest } from '../../sip/message.js';
import { percentDecode } from '../../sip/syntax.js';
import { formatUri, parseUri } from '../../sip/uri.js';
import { CALLER_HEADERS } from './relay-headers.js';

type Change = (user: string) => string;

/** Changes what a URI's user part holds before its parameters. */
function withUser(text: string, change: Change): string {
  const uri = parseUri(text);
  const [, written = '', rest = ''] = /^([^;:]*)(.*)$/s.exec(uri?.user ?? '') ?? [];
  const user = change(percentDecode(written));
  if (!uri || user === percentDecode(written)) return text;
  // A global number has no context (RFC 3966 section 5.1.4).
  const isKept = (param: string) => !user.startsWith('+') || !/^phone-context/i.test(param);
  const params = uri.params.filter(([name]) => isKept(name));
  return formatUri({ ...uri, user: user.replaceAll('#', '%23') + rest.split(';').filter(isKept).join(';'), params });
}

function changeHeaders(request: SipRequest, picks: (key: string) => boolean, change: Change): void {
  for (const key of new Set(request.headers.map((field) => field.key).filter(picks))) {
    const addresses = request.all(key).flatMap(parseAddressList);
    const changed = addresses.map((address) => ({ ...address, uri: withUser(address.uri, change) }));
    if (changed.every(({ uri }, index) => uri === addresses[index]?.uri)) continue;
    const name = request.headers.find((field) => field.key === key)?.name ?? key;
    request.set(name, changed.map(formatAddress).join(', '));
  }
}

export function uriWithoutPrefix(uri: string, prefix: string | undefined): string {
  return prefix ? withUser(uri, (user) => after(prefix, user)) : uri;
}

const after = (prefix: string, user: string) => (user.startsWith(prefix) && user.slice(prefix.length)) || user;

/** A copy for reading and signing. The carrier gets the prefix, which is how it knows the account. */
export function withoutPrefix(request: SipRequest, prefix: string | undefined): SipRequest {
  const plain = request.clone();
  if (!prefix) return plain;
  plain.uri = uriWithoutPrefix(request.uri, prefix);
  changeHeaders(
    plain,
    (key) => key === 'to',
    (user) => after(prefix, user),
  );
  return plain;
}

/** The PBX has dialled with one trunk's prefix, and the call leaves by another. */
export function withOtherPrefix(
  request: SipRequest,
  dialled: string | undefined,
  wanted: string | undefined,
): SipRequest {
  if (dialled === wanted || /^urn:/i.test(request.uri)) return request;
  const change: Change = (user) => (wanted ?? '') + after(dialled ?? '', user);
  const changed = request.clone();
  changed.uri = withUser(request.uri, change);
  changeHeaders(changed, (key) => key === 'to', change);
  return changed;
}

export function writeE164(request: SipRequest, prefix: string | undefined, country: string | undefined): void {
  const international: Change = (user) => {
    const number = canonicalNumber(user, country);
    return number?.startsWith('+') ? number : user;
  };
  const dialled: Change = (user) =>
    prefix && user.startsWith(prefix) ? prefix + international(user.slice(prefix.length)) : international(user);
  request.uri = withUser(request.uri, dialled);
  changeHeaders(request, (key) => key === 'to', dialled);
  changeHeaders(request, (key) => key === 'from' || key === 'diversion' || CALLER_HEADERS.has(key), international);
}

/** Whether From or To has other digits than the E.164 ones that get signed. */
export function hasNationalNumbers({ from, to }: SipRequest, country: string | undefined): boolean {
  return [from, to].some(({ uri }) => {
    const written = plainNumber(percentDecode(parseUri(uri)?.user ?? '').replace(/;.*/, '')) ?? '';
    return withoutPlus(canonicalNumber(written, country) ?? '') !== withoutPlus(written);
  });
}
