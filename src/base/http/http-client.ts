// HTTP to URLs that the operator wrote. Unlike a caller's, they may be private, plain or have a query.
import { X509Certificate } from 'node:crypto';
import { Agent } from 'undici';
import type { Clock } from '../clock.js';
import { formatDuration } from '../duration.js';
import { bodyOf, causeOf, contextFor, FetchError, redirectOf, send, whenAborted } from './exchange.js';

export interface HttpRequest {
  url: string;
  /** With it the request is a POST, and follows no redirect. */
  json?: unknown;
  /** For all of it, from the name look-up to the last byte. */
  timeout: number;
  maxSize: number;
}

/** `problem` never holds the URL, in which there may be a secret. `status` is set if the server answered with one. */
export type HttpResult =
  { ok: true; bytes: Buffer } | { ok: false; problem: string; status: number | undefined; timedOut: boolean };

type Roots = readonly { der: Buffer }[];

const MOST_REDIRECTS = 5;

export class HttpClient {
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
  async request(request: HttpRequest): Promise<HttpResult> {
    const abort = new AbortController();
    const deadline = this.clock.after(request.timeout, () =>
      abort.abort(new FetchError('fetch-timeout', `no whole answer came within ${formatDuration(request.timeout)}`)),
    );
    this.running.add(abort);
    try {
      // undici notices an abort only once it is connected.
      return await Promise.race([this.follow(request, abort.signal), whenAborted(abort.signal)]);
    } catch (error) {
      const timedOut = error instanceof FetchError && error.reason === 'fetch-timeout';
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

  private async follow({ url: first, json, maxSize }: HttpRequest, signal: AbortSignal): Promise<HttpResult> {
    for (let url = new URL(first), left = json === undefined ? MOST_REDIRECTS : 0; ; left--) {
      const response = await send(this.agent(), url, signal, json);
      const { statusCode: status, body } = response;
      const refused = (problem: string): HttpResult => ({ ok: false, problem, status, timedOut: false });
      if (status === 200 || status === 204) {
        const bytes = await bodyOf(response, maxSize).finally(() => body.on('error', () => {}).destroy());
        return { ok: true, bytes };
      }
      // Reading a short body to its end keeps the connection for the next request.
      await body.dump({ limit: 65_536, signal });
      const next = left > 0 ? redirectOf(response, url) : undefined;
      if (!next) return refused(`the server answered ${status}`);
      // The server must not steer us to a plain service in the operator's network.
      if (next.origin !== url.origin && next.protocol !== 'https:') {
        return refused('it redirects to another server, which is not HTTPS');
      }
      url = next;
    }
  }
}
