import type { FastifyError, FastifyInstance } from 'fastify';
import fastify from 'fastify';
import { InputError } from '../base/input-error.js';
import type { Log } from '../base/log.js';
import type { Subnet } from '../base/subnets.js';
import { MAX_MESSAGE_BYTES } from '../sip/parser.js';
import { CallLogError } from '../store/call-log/call-record.js';
import { NotFound, Refusal, refuse } from './shared/refusal.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The types of body that a route takes, if not JSON. */
    takes?: string[];
  }
}

export interface AppOptions {
  log: Log;
  tls: { cert?: Buffer; key?: Buffer } | undefined;
  /** Whose X-Forwarded-For, -Host and -Proto are believed. */
  proxies: Subnet[];
}

const MAX_CONNECTIONS = 1024;
const REQUEST_TIMEOUT = 15_000;
const IDLE_TIMEOUT = 75_000;

/** A server without routes: its limits, its JSON and its errors. */
export function createApp({ log, tls, proxies }: AppOptions): FastifyInstance {
  const limits = { requestTimeout: REQUEST_TIMEOUT, connectionsCheckingInterval: REQUEST_TIMEOUT / 3 };
  const app = fastify({
    ...(tls ? { https: { ...tls, ...limits, handshakeTimeout: REQUEST_TIMEOUT } } : { http: limits }),
    bodyLimit: MAX_MESSAGE_BYTES,
    requestTimeout: REQUEST_TIMEOUT,
    connectionTimeout: IDLE_TIMEOUT,
    forceCloseConnections: true,
    // A list's name or entry may be part of a path.
    routerOptions: { maxParamLength: 1024 },
    trustProxy: proxies.length > 0 && proxies.map(({ address, prefix }) => `${address}/${prefix}`),
    // Input is checked with zod, so fastify's own schema compilers need not be loaded.
    schemaController: { compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler } },
  });
  // HTTP shares the process's file descriptors with the calls.
  app.server.maxConnections = MAX_CONNECTIONS;
  // A form on another site can send text/plain without asking; it cannot send JSON.
  app.removeContentTypeParser('text/plain');

  app.setNotFoundHandler((request, reply) => {
    const url = request.url.split('?')[0] as string;
    const allowed = (['GET', 'POST', 'PUT', 'DELETE'] as const).filter((method) => app.hasRoute({ method, url }));
    if (allowed.length === 0) return refuse(reply, 404, 'There is nothing at this path.');
    return refuse(reply.header('allow', allowed.join(', ')), 405, `This path takes ${allowed.join(' or ')}.`);
  });

  app.setErrorHandler((error: FastifyError, request, reply) => {
    if (error instanceof NotFound) return refuse(reply, 404, error.message);
    if (error instanceof Refusal) return reply.code(error.status).send({ error: error.message, ...error.details });
    if (error instanceof InputError) return refuse(reply, 422, error.message);
    if (error instanceof CallLogError) return refuse(reply, 503, error.message);
    switch (error.code) {
      case 'FST_ERR_CTP_BODY_TOO_LARGE':
        return refuse(reply, 413, `The body is larger than the limit of ${request.routeOptions.bodyLimit / 1024} KB.`);
      case 'FST_ERR_CTP_INVALID_MEDIA_TYPE':
        return refuse(
          reply,
          415,
          `The Content-Type must be ${request.routeOptions.config.takes?.join(' or ') ?? 'application/json'}.`,
        );
      case 'FST_ERR_CTP_EMPTY_JSON_BODY':
        return refuse(reply, 400, 'The body is empty.', 'SVC4000');
      case 'FST_ERR_CTP_INVALID_JSON_BODY':
        return refuse(reply, 400, 'The body is not valid JSON.', 'SVC4006');
    }
    if (error.statusCode && error.statusCode < 500) return refuse(reply, error.statusCode, error.message);
    log.error('an HTTP request failed', { route: request.routeOptions.url, error: error.stack });
    return refuse(reply, 500, 'This is a bug in stirgate. The log has the details.');
  });
  return app;
}

function noCompiler(): never {
  throw new Error('routes must not have schemas');
}
