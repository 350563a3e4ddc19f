import type { SipMessage, SipRequest } from './message.js';
import { defaultPort, type Hop, unbracketed } from './network.js';
import { formatParams, type Params, paramValue, parseParams, splitOutside, withoutParam } from './syntax.js';

export interface Via {
  host: string;
  port: number | undefined;
  branch: string;
  /** It has `rport`. */
  wantsPort: boolean;
}

const SENT_BY = /^SIP\s*\/\s*[\d.]+\s*\/\s*[\w.!%*+`'~-]+\s+(\[[0-9a-f:.]+\]|[\w.-]+)(?:\s*:\s*(\d{1,5}))?\s*$/i;

function split(value: string): [sentBy: string, params: Params] {
  const semicolon = value.indexOf(';');
  return semicolon < 0 ? [value, []] : [value.slice(0, semicolon), parseParams(value.slice(semicolon + 1))];
}

export function parseVia(value: string): Via | undefined {
  const [sentBy, params] = split(value);
  const match = SENT_BY.exec(sentBy);
  if (!match || value.includes(';;')) return undefined;
  const port = match[2] === undefined ? undefined : Number(match[2]);
  if (port === 0 || (port ?? 0) > 65535) return undefined;
  const wantsPort = paramValue(params, 'rport') !== undefined;
  return { host: match[1] as string, port, branch: paramValue(params, 'branch') ?? '', wantsPort };
}

export function topVia(message: SipMessage): Via | undefined {
  const line = message.get('via') ?? '';
  return parseVia(line.includes(',') ? (splitOutside(line, ',')[0] ?? '') : line);
}

/** Where a response says that our request came from. */
export function receivedFrom(response: SipMessage): string | undefined {
  const [top = ''] = splitOutside(response.get('via') ?? '', ',');
  return paramValue(split(top)[1], 'received');
}

/**
 * Notes the source in the top Via (RFC 3261 section 18.2.1, RFC 3581) and says where responses go: always to the
 * source address. A sender whose Via names another host is taken to be behind NAT, as if it had asked for rport.
 */
export function returnPath(request: SipRequest, via: Via, source: Hop): Hop {
  const { wantsPort } = via;
  const translated = unbracketed(via.host) !== source.address;
  if (wantsPort || translated) stampSource(request, source, wantsPort);
  const { transport, address, listener } = source;
  const port = via.port ?? defaultPort(transport);
  if (transport !== 'udp') return { ...source, redialPort: port };
  return wantsPort || translated || port === source.port ? source : { transport, address, port, listener };
}

function stampSource(request: SipRequest, source: Hop, withPort: boolean): void {
  const place = request.headers.findIndex(({ key }) => key === 'via');
  const line = request.headers[place];
  if (!line) return;
  const [first = '', ...others] = splitOutside(line.value, ',');
  const [sentBy, params] = split(first);
  const kept = formatParams(withoutParam(withoutParam(params, 'received'), 'rport'));
  const top = `${sentBy}${kept};received=${source.address}${withPort ? `;rport=${source.port}` : ''}`;
  request.headers[place] = { name: line.name, key: 'via', value: [top, ...others].join(', ') };
}
