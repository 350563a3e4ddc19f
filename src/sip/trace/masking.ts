// What a trace must not show. A mask is as long as what it hides, so Content-Length stays true.

const FOLDED = String.raw`.*(?:\r?\n[ \t].*)*`;

/** In each, the first group stays and the second is hidden. */
const SECRETS = [
  new RegExp(String.raw`^((?:proxy-)?authorization[ \t]*:\s*(?:digest|basic|bearer)?)(${FOLDED})`, 'gim'),
  new RegExp(
    String.raw`^([\w-]*(?:auth(?:entication-info)?|token|secret|passw(?:or)?d|key|pin)[ \t]*:)(${FOLDED})`,
    'gim',
  ),
  // A password in a URI, and the digits to dial after the answer (RFC 2806).
  /(sips?:[^\s:@<>;,"]{1,256}:)([^\s@<>;"]{1,256})(?=@)/gi,
  /(;postd=)([^\s;>@]+)/gi,
  // SDP: RFC 4568, RFC 4566, RFC 4567 and RFC 8839.
  /(inline:)([^\s|;]+)/gi,
  /^(k=|a=key-mgmt:|a=ice-pwd:)(.*)/gim,
];

const END_OF_HEADERS = /\r?\n\r?\n/;
const PROGRESS_OF_TRANSFER = /^(?:content-type|c)[ \t]*:[ \t]*message\/sipfrag/im;
/** Gateways send a key in many formats, so only the names of the commonest are left. */
const IN_KEY_BODY = /\b(signal|duration)[ \t]*=|[^\r\n]/gi;

const hidden = (text: string) => text.replace(/\S/g, 'x');

export function masked(wire: string): string {
  let text = wire;
  for (const secret of SECRETS) text = text.replace(secret, (_, kept, rest) => kept + hidden(rest));
  if (!/^\s*(INFO|NOTIFY) /.test(text)) return text;
  const end = text.search(END_OF_HEADERS);
  if (end < 0 || PROGRESS_OF_TRANSFER.test(text.slice(0, end))) return text;
  return text.slice(0, end) + text.slice(end).replace(IN_KEY_BODY, (found, name) => (name ? found : 'x'));
}
