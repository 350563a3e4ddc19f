import { isIP, type LookupFunction } from 'node:net';
import type { SecureContext } from 'node:tls';
import { Agent, buildConnector } from 'undici';
import type { Clock } from '../../base/clock.js';
import { formatDuration } from '../../base/duration.js';
import {
  bodyOf,
  causeOf,
  contextFor,
  FetchError,
  type HttpResponse,
  redirectOf,
  send,
  whenAborted,
} from '../../base/http/exchange.js';
import { isBacklogged, nextTurn, urgentTurn } from '../../base/time-slice.js';
import { busy, ConcurrencyLimit } from './concurrency-limit.js';
import type { Download, Downloader, FetchCounts, FetchQueue } from './download.js';
import { FetchGuard, type FetchLimits, portOf } from './fetch-limits.js';
import type { HostResolver } from './resolver.js';

const UPKEEP_SLOTS = 32;
const LIST_SLOTS = 8;

/** HTTPS under the limits of the `fetch` settings. */
export class Fetcher implements Downloader {
  private readonly guard: FetchGuard;
  private readonly agent: Agent;
  private secureContext: SecureContext;
  private readonly slots: Record<FetchQueue, ConcurrencyLimit>;
  private readonly tally: Omit<FetchCounts, 'inFlight'> = { ok: 0, failed: 0, reasons: {} };

  constructor(
    private readonly limits: FetchLimits,
    private readonly clock: Clock,
    private readonly resolver: HostResolver,
    extraRoots: string[] = [],
  ) {
    this.guard = new FetchGuard(limits);
    this.secureContext = contextFor(extraRoots);
    const slots = (most: number) => new ConcurrencyLimit(most, limits['max-per-host']);
    this.slots = { call: slots(limits['max-in-flight']), upkeep: slots(UPKEEP_SLOTS), list: slots(LIST_SLOTS) };
    this.agent = new Agent({
      keepAliveMaxTimeout: 4000,
      connect: (target, done) => void this.connect(target, done).catch((error: Error) => done(error, null)),
    });
  }

  useRoots(extraRoots: string[]): void {
    this.secureContext = contextFor(extraRoots);
  }

  async fetch(url: string, lane: FetchQueue): Promise<Download> {
    const timeout = lane === 'list' ? Math.max(this.limits['list-timeout'], this.limits.timeout) : this.limits.timeout;
    const abort = new AbortController();
    const deadline = this.clock.after(timeout, () =>
      abort.abort(new FetchError('fetch-timeout', `it did not arrive within ${formatDuration(timeout)}`)),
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
      const response = await send(this.agent, url, signal);
      const { statusCode, headers, body } = response;
      try {
        if (statusCode === 200) return { ok: true, bytes: await bodyOf(response, size), maxAge: maxAgeOf(headers) };
        const next = redirectOf(response, url);
        if (!next) throw new FetchError('fetch-status', `the server answered ${statusCode}`);
        if (left === 0)
          throw new FetchError('fetch-redirect', `it redirects, and fetch.redirects is ${this.limits.redirects}`);
        url = this.guard.checkUrl(next.href);
      } finally {
        body.on('error', () => {}).destroy();
      }
    }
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

/** RFC 9111 section 4.2. */
function maxAgeOf(headers: HttpResponse['headers']): number | undefined {
  const control = String(headers['cache-control'] ?? '');
  if (/(?:^|[\s,])no-(?:store|cache)\s*(?:,|$)/i.test(control)) return 0;
  const seconds = /(?:^|[\s,])max-age="?(\d+)/i.exec(control)?.[1];
  const lifetime = seconds ? Number(seconds) * 1000 : Date.parse(`${headers.expires}`) - Date.parse(`${headers.date}`);
  return Number.isNaN(lifetime) ? undefined : Math.max(0, lifetime - (Number(headers.age) || 0) * 1000);
}

/** A server that got only a little of the time is not blamed for being late. */
function refusalOf(error: unknown, startedLate: boolean): FetchError {
  if (!(error instanceof FetchError)) return new FetchError('fetch-failed', causeOf(error));
  return startedLate && error.reason === 'fetch-timeout' ? busy() : error;
}
