// What of a message crosses from one leg to the other.

import type { Address } from '../../sip/address.js';
import { isCredential } from '../../sip/digest.js';
import type { Header, SipMessage, SipRequest } from '../../sip/message.js';
import type { LocalAddress } from '../../sip/network.js';
import { formatParams } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';
import { cleanAddress, withoutForgedVerdict } from './forged-verdicts.js';
import { relayedOptions } from './option-tags.js';

/** What of a peer decides which headers it gets. */
export interface Recipient {
  readonly kind: 'pbx' | 'trunk';
  readonly trusted: boolean;
  /** Set where we answer its challenges ourselves. */
  readonly digest: object | undefined;
}

/** Each leg has its own. */
const OWN_HEADERS = new Set([
  'via',
  'route',
  'record-route',
  'path',
  'service-route',
  'contact',
  'from',
  'to',
  'call-id',
  'cseq',
  'max-forwards',
  'content-length',
]);

export const CALLER_HEADERS = new Set(['p-asserted-identity', 'p-preferred-identity', 'remote-party-id']);

/** All but the leg's own headers, unknown ones too, in their order. */
export function relayedHeaders(message: SipMessage, to: Recipient): Header[] {
  const headers: Header[] = [];
  for (const field of message.headers) {
    const { key } = field;
    if (OWN_HEADERS.has(key)) continue;
    if (key === 'supported' || key === 'require' || key === 'proxy-require') {
      const value = relayedOptions(field);
      if (value) headers.push(value === field.value ? field : { ...field, value });
    } else if (to.kind === 'pbx' || CALLER_HEADERS.has(key)) {
      // Toward a trunk, this takes back the marks that the PBX got from us.
      const clean = withoutForgedVerdict(field);
      if (clean) headers.push(clean);
    } else if (!key.startsWith('x-stirgate-') && !(to.digest && isCredential(field))) headers.push(field);
  }
  return headers;
}

/** RFC 3325 section 7. The signatures go with the identity, as they would give it away. */
const ASSERTIONS = new Set([
  'p-asserted-identity',
  'p-preferred-identity',
  'p-asserter',
  'p-asserter-info',
  'p-original-to',
  'remote-party-id',
  'identity',
  'x-stirgate-name',
]);

export function keepsIdentityFrom(to: Recipient, headers: Header[]): boolean {
  return !to.trusted && headers.some(({ key, value }) => key === 'privacy' && /(^|[;,\s])id($|[;,\s])/i.test(value));
}

export function honourPrivacy(headers: Header[], to: Recipient): Header[] {
  return keepsIdentityFrom(to, headers) ? headers.filter(({ key }) => !ASSERTIONS.has(key)) : headers;
}

const DEFAULT_HOPS = 70;

export function hopsLeft(request: SipRequest): number {
  return Math.min(Number(request.get('max-forwards') ?? DEFAULT_HOPS), 255);
}

export function maxForwards(incoming?: SipRequest): Header {
  const value = incoming ? Math.max(hopsLeft(incoming) - 1, 0) : DEFAULT_HOPS;
  return { name: 'Max-Forwards', key: 'max-forwards', value: String(value) };
}

/** These name the far end's own flow or registration, which mean nothing at our address. */
const FLOW_PARAMS = /^(\+sip\.instance|reg-id|pub-gruu|temp-gruu|expires|q)$/i;

/** Our address in place of the far end's. Its user part and feature tags stay, as carriers and PBXs read them. */
export function ownContact(local: LocalAddress, theirs: Address | undefined): Header {
  const clean = theirs && cleanAddress(theirs);
  const uri = clean && parseUri(clean.uri);
  const user = uri?.host && uri.user ? `${uri.user.replace(/:.*/, '')}@` : '';
  const secure = uri?.scheme === 'sips' && local.transport === 'tls';
  const transport = local.transport === 'udp' || secure ? '' : `;transport=${local.transport}`;
  const params = clean?.params.length ? formatParams(clean.params.filter(([name]) => !FLOW_PARAMS.test(name))) : '';
  const value = `<${secure ? 'sips' : 'sip'}:${user}${local.host}:${local.port}${transport}>${params}`;
  return { name: 'Contact', key: 'contact', value };
}

/** In a redirection or a 485, Contact is the answer itself. */
export function isRedirection(status: number): boolean {
  return (status >= 300 && status < 400) || status === 485;
}

export function reasonsOf(request: SipRequest): Header[] {
  return request.headers.filter(({ key }) => key === 'reason');
}

/** RFC 8197 section 4. */
export function saysUnwanted(bye: SipRequest): boolean {
  const unquoted = (reason: string) => reason.replace(/"(?:[^"\\]|\\.)*"/g, '');
  return bye
    .list('reason')
    .some((reason) => /^SIP\s*(?:;[^;]*)*?;\s*cause\s*=\s*607\s*(?:;|$)/i.test(unquoted(reason)));
}
