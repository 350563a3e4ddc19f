import { once } from 'node:events';
import type { OutgoingHttpHeaders, RequestListener } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { createRoot, createTlsCertificate } from './pki/pki.js';

/** A certificate repository on loopback. The service needs `fetch.ca` to hold `ca`, and `fetch.allow: 127.0.0.1`. */
export interface Repository {
  /** PEM of the root that its HTTPS certificate chains to. */
  ca: string;
  port: number;
  /** The path of each request so far. */
  requests: string[];
  url(path: string): string;
  /** Serves `body` at `path` from now on, and returns the URL. Other paths get 404. */
  publish(path: string, body: string | Uint8Array, reply?: { status?: number; headers?: OutgoingHttpHeaders }): string;
  /** Leaves the answer to `listener`, which may be slow or never answer. Returns the URL. */
  handle(path: string, listener: RequestListener): string;
  close(): Promise<void>;
}

export async function startRepository({ port: wanted = 0 }: { port?: number } = {}): Promise<Repository> {
  const root = await createRoot();
  const { chain, key } = await createTlsCertificate(root);
  const listeners = new Map<string, RequestListener>();
  const requests: string[] = [];
  const server = createServer({ cert: chain, key }, (request, response) => {
    requests.push(request.url ?? '');
    const listener = listeners.get(request.url ?? '');
    if (listener) listener(request, response);
    else response.writeHead(404).end();
  });
  await once(server.listen(wanted, '127.0.0.1'), 'listening');

  const { port } = server.address() as AddressInfo;
  const absolute = (path: string) => (path.startsWith('/') ? path : `/${path}`);
  const url = (path: string) => `https://127.0.0.1:${port}${absolute(path)}`;
  const handle: Repository['handle'] = (path, listener) => {
    listeners.set(absolute(path), listener);
    return url(path);
  };
  return {
    ca: root.certificate,
    port,
    requests,
    url,
    handle,
    publish: (path, body, { status = 200, headers } = {}) =>
      handle(path, (_, response) =>
        response.writeHead(status, { 'content-type': 'application/pem-certificate-chain', ...headers }).end(body),
      ),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
