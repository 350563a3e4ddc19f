import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { authenticate } from '../access/access.js';
import type { Authenticator } from '../access/authenticator.js';

// The same folder whether this runs from src/ or from dist/.
const FOLDER = fileURLToPath(new URL('../../../dist/console/', import.meta.url));
const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** Serves the console's files. Each gets a route of its own, so no request names a path on disk. */
export function serveConsole(app: FastifyInstance, gate: Authenticator): void {
  const { resolve } = createRequire(import.meta.url);
  const files = new Map([
    ['uplot.js', resolve('uplot/dist/uPlot.esm.js')],
    ['uplot.css', resolve('uplot/dist/uPlot.min.css')],
  ]);
  for (const name of readdirSync(FOLDER, { recursive: true, encoding: 'utf8' }))
    if (/\.(js|css|svg)$/.test(name)) files.set(name, join(FOLDER, name));

  const open = { config: { access: 'public' } } as const;
  for (const [name, file] of files) app.get(`/console/${name}`, open, (_, reply) => send(reply, file));
  app.get('/', open, (request, reply) => {
    if (authenticate(request, gate).result === 'admitted') return send(reply, join(FOLDER, 'index.html'));
    return send(reply.code(401).header('www-authenticate', 'Bearer'), join(FOLDER, 'login.html'));
  });
}

async function send(reply: FastifyReply, file: string): Promise<FastifyReply> {
  const content = await readFile(file);
  return reply.type(TYPES[extname(file)] as string).send(content);
}
