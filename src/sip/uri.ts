import { formatParams, type Params, splitParam } from './syntax.js';

/** A sip, sips or tel URI in its parts, each as written. Of any other scheme, `user` holds all after the colon. */
export interface Uri {
  /** Lower case. */
  scheme: string;
  /** With its own parameters and any password, still escaped. Of a tel URI, the number. */
  user: string | undefined;
  /** An IPv6 address keeps its brackets. Empty unless the scheme is sip or sips. */
  host: string;
  port: number | undefined;
  params: Params;
  /** What follows `?`. */
  headers: string | undefined;
}

const SCHEME = /^[a-z][a-z0-9+.-]*$/;
const FORBIDDEN = /[\0- <>"]/;
const HOST_PORT = /^(\[[0-9a-fA-F:.]+\]|[\w.-]+)(?::(\d{1,5}))?$/;

export function parseUri(text: string): Uri | undefined {
  const colon = text.indexOf(':');
  const scheme = text.slice(0, colon).toLowerCase();
  if (colon < 1 || colon === text.length - 1 || FORBIDDEN.test(text)) return undefined;
  if (scheme === 'sip' || scheme === 'sips') return parseSipUri(scheme, text, colon + 1);
  if (!SCHEME.test(scheme)) return undefined;
  const rest = text.slice(colon + 1);
  const [user, ...params] = scheme === 'tel' ? rest.split(';') : [rest];
  return { scheme, user, host: '', port: undefined, params: readParams(params), headers: undefined };
}

function parseSipUri(scheme: string, text: string, start: number): Uri | undefined {
  const at = text.indexOf('@', start);
  const hostStart = at < 0 ? start : at + 1;
  const question = text.indexOf('?', hostStart);
  const end = question < 0 ? text.length : question;
  const semicolon = text.indexOf(';', hostStart);
  const hostEnd = semicolon < 0 || semicolon > end ? end : semicolon;
  const match = HOST_PORT.exec(text.slice(hostStart, hostEnd));
  if (!match) return undefined;
  const port = match[2] === undefined ? undefined : Number(match[2]);
  if (port !== undefined && port > 65535) return undefined;
  return {
    scheme,
    user: at < 0 ? undefined : text.slice(start, at),
    host: match[1] as string,
    port,
    params: hostEnd === end ? [] : readParams(text.slice(hostEnd + 1, end).split(';')),
    headers: question < 0 ? undefined : text.slice(question + 1),
  };
}

function readParams(parts: string[]): Params {
  return parts.filter(Boolean).map(splitParam);
}

export function formatUri(uri: Uri): string {
  const params = formatParams(uri.params);
  if (!uri.host) return `${uri.scheme}:${uri.user ?? ''}${params}`;
  const user = uri.user === undefined ? '' : `${uri.user}@`;
  const port = uri.port === undefined ? '' : `:${uri.port}`;
  return `${uri.scheme}:${user}${uri.host}${port}${params}${uri.headers === undefined ? '' : `?${uri.headers}`}`;
}
