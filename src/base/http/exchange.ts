// One HTTP request and its response, for the fetcher of certificates and for the operator's own URLs alike.
import { createSecureContext, rootCertificates } from 'node:tls';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import type { Dispatcher } from 'undici';
import { codeOf, messageOf } from '../input-error.js';
import { printable } from '../text.js';
import { VERSION } from '../version.js';

export type HttpResponse = Dispatcher.ResponseData;

export type FetchReason =
  | 'url-refused'
  | 'address-refused'
  | 'fetch-offline'
  | 'fetch-busy'
  | 'fetch-timeout'
  | 'fetch-failed'
  | 'fetch-status'
  | 'fetch-redirect'
  | 'fetch-too-large';

/** Ends a fetch. The fetcher turns it into a value. */
export class FetchError extends Error {
  constructor(
    readonly reason: FetchReason,
    cause: string,
  ) {
    super(cause);
  }
}

const REDIRECTS = [301, 302, 303, 307, 308];
const CLOSED = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
// Some repositories compress whether or not they are asked to.
const DECODERS = new Map([
  ['gzip', promisify(unzip)],
  ['x-gzip', promisify(unzip)],
  ['deflate', promisify(unzip)],
  ['br', promisify(brotliDecompress)],
]);

/** Made once: reading the web's roots for each connection would take tens of milliseconds. */
export const contextFor = (extraRoots: string[]) =>
  createSecureContext(extraRoots.length ? { ca: [...rootCertificates, ...extraRoots] } : {});

/** A GET, or with `json` a POST. */
export function send(agent: Dispatcher, url: URL, signal: AbortSignal, json?: unknown): Promise<HttpResponse> {
  const get = { origin: url.origin, path: url.pathname + url.search, method: 'GET', headers: headersFor(url), signal };
  const headers = { ...get.headers, 'content-type': 'application/json' };
  const once = () =>
    agent.request(json === undefined ? get : { ...get, method: 'POST', headers, body: JSON.stringify(json) });
  // RFC 9112 section 9.3.1: a server may close a kept connection just as it is used again.
  return once().catch((error: unknown) => (CLOSED.includes(codeOf(error) ?? '') ? once() : Promise.reject(error)));
}

export const redirectOf = ({ statusCode, headers: { location } }: HttpResponse, from: URL) =>
  REDIRECTS.includes(statusCode) && typeof location === 'string' ? new URL(location, from) : undefined;

export const whenAborted = (signal: AbortSignal) =>
  new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));

function headersFor({ username, password }: URL): Record<string, string> {
  const headers = { 'user-agent': `stirgate/${VERSION}`, accept: '*/*' };
  if (!username && !password) return headers;
  const credentials = Buffer.from(decodeURIComponent(`${username}:${password}`));
  return { ...headers, authorization: `Basic ${credentials.toString('base64')}` };
}

export async function bodyOf({ headers, body }: HttpResponse, limit: number): Promise<Buffer> {
  const tooLarge = () => new FetchError('fetch-too-large', `it is larger than the limit of ${limit} bytes`);
  if (Number(headers['content-length']) > limit) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > limit) throw tooLarge();
    chunks.push(chunk);
  }
  const coding = `${headers['content-encoding']}`.trim().toLowerCase();
  const decode = DECODERS.get(coding);
  if (!decode) return Buffer.concat(chunks);
  return decode(Buffer.concat(chunks), { maxOutputLength: limit }).catch((error: unknown) => {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge();
    throw new FetchError('fetch-failed', `its ${coding} compression is damaged`);
  });
}

export function causeOf(error: unknown): string {
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  const code = codeOf(cause) ?? '';
  if (code === 'ENOTFOUND' || code === 'ENODATA') return 'its host name does not exist';
  const fix = /ISSUER|SELF_SIGNED|VERIFY_LEAF/.test(code) ? " (HTTPS; a private server's root goes in fetch.ca)" : '';
  return printable(messageOf(cause).trim().slice(0, 200)) + fix;
}
