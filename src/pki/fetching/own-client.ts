// HTTP to URLs that the operator wrote. Unlike a caller's, they may be private, plain or have a query.
import { X509Certificate } from 'node:crypto';
import { Agent } from 'undici';
import type { Clock } from '../../base/clock.js';
import { formatDuration } from '../../base/duration.js';
import { codeOf } from '../../base/input-error.js';
import { Refusal } from './fetch-limits.js';
import { bodyOf, CLOSED, causeOf, contextFor, headersFor, REDIRECTS, whenAborted } from './fetcher.js';

export interface OwnRequest {
  url: string;
  /** With it the request is a POST, and follows no redirect. */
  json?: unknown;
  /** For all of it, from the name look-up to the last byte. */
  timeout: number;
  maxSize: number;
}

/** `problem` never holds the URL, in which there may be a secret. `status` is set if the server answered with one. */
export type OwnAnswer =
  { ok: true; bytes: Buffer } | { ok: false; problem: string; status: number | undefined; timedOut: boolean };

type Roots = readonly { der: Buffer }[];

const MOST_REDIRECTS = 5;

export class OwnClient {
  private current: { roots: Roots; agent: Agent } | undefined;
  private readonly running = new Set<AbortController>();

  /** `roots` gives those of `fetch.ca`, as the same array for as long as they are unchanged. */
  constructor(
    private readonly clock: Clock,
    private readonly roots: () => Roots,
  ) {
    this.agent();
  }

  /** It never rejects. */
  async request(request: OwnRequest): Promise<OwnAnswer> {
    const abort = new AbortController();
    const deadline = this.clock.after(request.timeout, () =>
      abort.abort(new Refusal('fetch-timeout', `no whole answer came within ${formatDuration(request.timeout)}`)),
    );
    this.running.add(abort);
    try {
      // undici notices an abort only once it is connected.
      return await Promise.race([this.follow(request, abort.signal), whenAborted(abort.signal)]);
    } catch (error) {
      const timedOut = error instanceof Refusal && error.reason === 'fetch-timeout';
      return { ok: false, problem: causeOf(error), status: undefined, timedOut };
    } finally {
      deadline.cancel();
      this.running.delete(abort);
    }
  }

  async close(): Promise<void> {
    for (const abort of this.running) abort.abort(new Error('stirgate is stopping'));
    await this.current?.agent.destroy();
  }

  private agent(): Agent {
    const roots = this.roots();
    if (this.current?.roots === roots) return this.current.agent;
    this.current?.agent.close().catch(() => {});
    const secureContext = contextFor(roots.map(({ der }) => new X509Certificate(der).toString()));
    this.current = { roots, agent: new Agent({ connect: { secureContext, autoSelectFamily: true } }) };
    return this.current.agent;
  }

  private async follow({ url: first, json, maxSize }: OwnRequest, signal: AbortSignal): Promise<OwnAnswer> {
    for (let url = new URL(first), left = json === undefined ? MOST_REDIRECTS : 0; ; left--) {
      const response = await this.send(url, json, signal);
      const { statusCode: status, headers, body } = response;
      const refused = (problem: string): OwnAnswer => ({ ok: false, problem, status, timedOut: false });
      if (status === 200 || status === 204) {
        const bytes = await bodyOf(response, maxSize).finally(() => body.on('error', () => {}).destroy());
        return { ok: true, bytes };
      }
      // Reading a short body to its end keeps the connection for the next request.
      await body.dump({ limit: 65_536, signal });
      if (left === 0 || !REDIRECTS.includes(status) || typeof headers.location !== 'string') {
        return refused(`the server answered ${status}`);
      }
      const next = new URL(headers.location, url);
      // The server must not steer us to a plain service in the operator's network.
      if (next.origin !== url.origin && next.protocol !== 'https:') {
        return refused('it redirects to another server, which is not HTTPS');
      }
      url = next;
    }
  }

  private send(url: URL, json: unknown, signal: AbortSignal) {
    const get = {
      origin: url.origin,
      path: url.pathname + url.search,
      method: 'GET',
      headers: headersFor(url),
      signal,
    };
    const post = json !== undefined && {
      method: 'POST',
      headers: { ...get.headers, 'content-type': 'application/json' },
      body: JSON.stringify(json),
    };
    const once = () => this.agent().request({ ...get, ...post });
    // RFC 9112 section 9.3.1: a server may close a kept connection just as it is used again.
    return once().catch((error: unknown) => (CLOSED.includes(codeOf(error) ?? '') ? once() : Promise.reject(error)));
  }
}
