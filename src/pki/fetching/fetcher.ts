import { isIP, type LookupFunction } from 'node:net';
import { createSecureContext, rootCertificates, type SecureContext } from 'node:tls';
import { promisify } from 'node:util';
import { brotliDecompress, unzip } from 'node:zlib';
import { Agent, buildConnector, type Dispatcher } from 'undici';
import type { Clock } from '../../base/clock.js';
import { formatDuration } from '../../base/duration.js';
import { codeOf, messageOf } from '../../base/input-error.js';
import { printable } from '../../base/text.js';
import { VERSION } from '../../base/version.js';
import { isBacklogged, nextTurn, urgentTurn } from '../pace.js';
import type { Download, Downloader, FetchCounts, Lane } from './download.js';
import { FetchGuard, type FetchLimits, portOf, Refusal } from './fetch-limits.js';
import type { HostResolver } from './resolver.js';
import { busy, Slots } from './slots.js';

type Response = Dispatcher.ResponseData;
export const REDIRECTS = [301, 302, 303, 307, 308];
export const CLOSED = ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'];
// Some repositories compress whether or not they are asked to.
const DECODERS = new Map([
  ['gzip', promisify(unzip)],
  ['x-gzip', promisify(unzip)],
  ['deflate', promisify(unzip)],
  ['br', promisify(brotliDecompress)],
]);
const UPKEEP_SLOTS = 32;
const LIST_SLOTS = 8;

/** Made once: reading the web's roots for each connection would take tens of milliseconds. */
export const contextFor = (extraRoots: string[]) =>
  createSecureContext(extraRoots.length ? { ca: [...rootCertificates, ...extraRoots] } : {});

/** HTTPS under the limits of the `fetch` settings. */
export class Fetcher implements Downloader {
  private readonly guard: FetchGuard;
  private readonly agent: Agent;
  private secureContext: SecureContext;
  private readonly slots: Record<Lane, Slots>;
  private readonly tally: Omit<FetchCounts, 'inFlight'> = { ok: 0, failed: 0, reasons: {} };

  constructor(
    private readonly limits: FetchLimits,
    private readonly clock: Clock,
    private readonly resolver: HostResolver,
    extraRoots: string[] = [],
  ) {
    this.guard = new FetchGuard(limits);
    this.secureContext = contextFor(extraRoots);
    const slots = (most: number) => new Slots(most, limits['max-per-host']);
    this.slots = { call: slots(limits['max-in-flight']), upkeep: slots(UPKEEP_SLOTS), list: slots(LIST_SLOTS) };
    this.agent = new Agent({
      keepAliveMaxTimeout: 4000,
      connect: (target, done) => void this.connect(target, done).catch((error: Error) => done(error, null)),
    });
  }

  useRoots(extraRoots: string[]): void {
    this.secureContext = contextFor(extraRoots);
  }

  async fetch(url: string, lane: Lane): Promise<Download> {
    const timeout = lane === 'list' ? Math.max(this.limits['list-timeout'], this.limits.timeout) : this.limits.timeout;
    const abort = new AbortController();
    const deadline = this.clock.after(timeout, () =>
      abort.abort(new Refusal('fetch-timeout', `it did not arrive within ${formatDuration(timeout)}`)),
    );
    const askedAt = this.clock.monotonic();
    let free: (() => void) | undefined;
    let queued = 0;
    try {
      const target = this.guard.checkUrl(url);
      free = await this.slots[lane].take(target.host, abort.signal);
      const aborted = whenAborted(abort.signal);
      // A burst of TLS handshakes would hold up calls.
      await Promise.race([lane === 'call' && isBacklogged() ? nextTurn() : urgentTurn(), aborted.catch(() => {})]);
      queued = this.clock.monotonic() - askedAt;
      abort.signal.throwIfAborted();
      const size = this.limits[lane === 'list' ? 'max-list-size' : 'max-size'];
      // undici notices an abort only once it is connected.
      const download = await Promise.race([this.download(target, size, abort.signal), aborted]);
      this.tally.ok++;
      return download;
    } catch (error) {
      const { reason, message } = refusalOf(error, queued > timeout / 2);
      this.tally.failed++;
      this.tally.reasons[reason] = (this.tally.reasons[reason] ?? 0) + 1;
      return { ok: false, reason, detail: message };
    } finally {
      deadline.cancel();
      free?.();
    }
  }

  counts(): FetchCounts {
    const inFlight = Object.values(this.slots).reduce((sum, { running }) => sum + running, 0);
    return { ...this.tally, reasons: { ...this.tally.reasons }, inFlight };
  }

  async close(): Promise<void> {
    this.resolver.close();
    await this.agent.destroy();
  }

  private async download(first: URL, size: number, signal: AbortSignal): Promise<Download> {
    for (let url = first, left = this.limits.redirects; ; left--) {
      const response = await this.request(url, signal);
      const { statusCode, headers, body } = response;
      try {
        if (statusCode === 200) return { ok: true, bytes: await bodyOf(response, size), maxAge: maxAgeOf(headers) };
        if (!REDIRECTS.includes(statusCode) || typeof headers.location !== 'string') {
          throw new Refusal('fetch-status', `the server answered ${statusCode}`);
        }
        if (left === 0)
          throw new Refusal('fetch-redirect', `it redirects, and fetch.redirects is ${this.limits.redirects}`);
        url = this.guard.checkUrl(new URL(headers.location, url).href);
      } finally {
        body.on('error', () => {}).destroy();
      }
    }
  }

  private request(url: URL, signal: AbortSignal): Promise<Response> {
    const options = { origin: url.origin, path: url.pathname + url.search, headers: headersFor(url), signal };
    const send = () => this.agent.request({ ...options, method: 'GET' });
    // RFC 9112 section 9.3.1: a server may close a kept connection just as it is used again.
    return send().catch((error: unknown) => (CLOSED.includes(codeOf(error) ?? '') ? send() : Promise.reject(error)));
  }

  /** The socket gets the very addresses that were checked, so a second DNS answer cannot swap them. */
  private async connect(target: buildConnector.Options, done: buildConnector.Callback): Promise<void> {
    const found = isIP(target.hostname) ? [target.hostname] : await this.resolver.resolve(target.hostname);
    const addresses = this.guard
      .checkAddresses(found, portOf(target))
      .map((address) => ({ address, family: isIP(address) }));
    const lookup: LookupFunction = (_host, _options, answer) => process.nextTick(answer, null, addresses);
    const { secureContext, limits } = this;
    buildConnector({ lookup, autoSelectFamily: true, secureContext, timeout: limits.timeout, maxCachedSessions: 0 })(
      target,
      done,
    );
  }
}

export const whenAborted = (signal: AbortSignal) =>
  new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));

export function headersFor({ username, password }: URL): Record<string, string> {
  const headers = { 'user-agent': `stirgate/${VERSION}`, accept: '*/*' };
  if (!username && !password) return headers;
  const credentials = Buffer.from(decodeURIComponent(`${username}:${password}`));
  return { ...headers, authorization: `Basic ${credentials.toString('base64')}` };
}

export async function bodyOf({ headers, body }: Response, limit: number): Promise<Buffer> {
  const tooLarge = () => new Refusal('fetch-too-large', `it is larger than the limit of ${limit} bytes`);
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
    throw new Refusal('fetch-failed', `its ${coding} compression is damaged`);
  });
}

/** RFC 9111 section 4.2. */
function maxAgeOf(headers: Response['headers']): number | undefined {
  const control = String(headers['cache-control'] ?? '');
  if (/(?:^|[\s,])no-(?:store|cache)\s*(?:,|$)/i.test(control)) return 0;
  const seconds = /(?:^|[\s,])max-age="?(\d+)/i.exec(control)?.[1];
  const lifetime = seconds ? Number(seconds) * 1000 : Date.parse(`${headers.expires}`) - Date.parse(`${headers.date}`);
  return Number.isNaN(lifetime) ? undefined : Math.max(0, lifetime - (Number(headers.age) || 0) * 1000);
}

/** A server that got only a little of the time is not blamed for being late. */
function refusalOf(error: unknown, startedLate: boolean): Refusal {
  if (!(error instanceof Refusal)) return new Refusal('fetch-failed', causeOf(error));
  return startedLate && error.reason === 'fetch-timeout' ? busy() : error;
}

export function causeOf(error: unknown): string {
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  const code = codeOf(cause) ?? '';
  if (code === 'ENOTFOUND' || code === 'ENODATA') return 'its host name does not exist';
  const cure = /ISSUER|SELF_SIGNED|VERIFY_LEAF/.test(code) ? " (HTTPS; a private server's root goes in fetch.ca)" : '';
  return printable(messageOf(cause).trim().slice(0, 200)) + cure;
}
