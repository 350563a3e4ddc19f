import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/**
 * A web server of the operator's, on loopback. `pages` has for each path a body, a status, or a function that gets
 * the response and the request. Any other path is 404.
 */
export async function webSource(pages = {}, tls = undefined) {
  const requests = [];
  const answer = async (request, response) => {
    const { method, url, headers } = request;
    const seen = { method, url, headers, body: await text(request).catch(() => '') };
    requests.push(seen);
    const page = pages[url.split('?')[0]] ?? 404;
    if (typeof page === 'function') page(response, seen);
    else if (typeof page === 'number') response.writeHead(page).end('Sorry');
    else response.end(page);
  };
  const server = tls ? createTlsServer(tls, answer) : createServer(answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  const origin = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  return { pages, requests, close, url: (path) => origin + path };
}
