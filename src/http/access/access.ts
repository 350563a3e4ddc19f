import { isIP } from 'node:net';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import type { User } from '../shared/api-types.js';
import { FORM, isForm, TOKEN_FIELD } from '../shared/input.js';
import { refuse, refuseInput } from '../shared/refusal.js';
import { type Authentication, type Authenticator, SESSION_LIFETIME } from './authenticator.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /**
     * Without this a route needs the token. `public` routes hold no data or check for themselves; `probe` routes also
     * answer under any Host, because probes and scrapers use names that nobody configures. Any other
     * route but a GET needs an admin, unless it is marked `viewer` as one that changes nothing. A `pbx` token is
     * good for the routes that are marked so, and no others.
     */
    access?: 'probe' | 'public' | 'viewer' | 'pbx';
  }

  interface FastifyRequest {
    /** Undefined where no token is needed. */
    user: User | undefined;
  }
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'self'",
  "frame-ancestors 'none'",
  // With no policy allowed, the browser itself refuses to parse any string as HTML.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
];

const SAFETY_HEADERS = {
  'content-security-policy': POLICY.join('; '),
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'referrer-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

const HOST = /^(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?$/;
const onlyForCalls = ({ name }: User) =>
  `The token of "${name}" is a PBX's, and may only ask about calls, and send outcomes and reports.`;
const login = z.object({ token: z.string().trim() });

/** Puts every route behind the token unless it says otherwise, and adds the console's login and logout. */
export function guard(app: FastifyInstance, gate: Authenticator, isOurName: (name: string) => boolean): void {
  app.decorateRequest('user');
  app.addHook('onRequest', (request, reply, done) => {
    reply.headers(SAFETY_HEADERS);
    const { access } = request.routeOptions.config;
    if (access === 'probe') return done();
    const objection = foreignHost(request, isOurName) ?? foreignPage(request);
    if (objection) return void refuse(reply, 403, objection);
    if (access === 'public') return done();
    // A form may hold the token, so it is read first.
    if (takesForm(request)) done();
    else authorize(request, reply, authenticate(request, gate), done);
  });
  app.addHook('preValidation', (request, reply, done) => {
    if (!takesForm(request)) return done();
    const token = (request.body as Record<string, unknown> | undefined)?.[TOKEN_FIELD];
    authorize(
      request,
      reply,
      typeof token === 'string' ? gate.admit(token, request.ip) : authenticate(request, gate),
      done,
    );
  });

  app.post('/console/session', { config: { access: 'public' }, bodyLimit: 4096 }, (request, reply) => {
    const body = login.safeParse(request.body);
    if (!body.success) return refuseInput(reply, body.error);
    const authentication = gate.admit(body.data.token, request.ip);
    if (authentication.result !== 'admitted') return turnAway(reply, authentication, 'That is not the access token.');
    if (authentication.user.role === 'pbx') return refuse(reply, 403, onlyForCalls(authentication.user));
    return setSession(reply, gate.openSession(authentication.user), SESSION_LIFETIME).code(204).send();
  });

  app.get('/console/session', ({ user }) => user);

  app.delete('/console/session', { config: { access: 'viewer' } }, (request, reply) => {
    gate.closeSession(sessionOf(request) ?? '');
    return setSession(reply, '', 0).code(204).send();
  });
}

const takesForm = (request: FastifyRequest) => isForm(request) && request.routeOptions.config.takes?.includes(FORM);

function authorize(
  request: FastifyRequest,
  reply: FastifyReply,
  authentication: Authentication,
  done: () => void,
): void {
  if (authentication.result !== 'admitted') {
    return void turnAway(reply, authentication, 'This needs the access token, as "Authorization: Bearer <token>".');
  }
  const { access } = request.routeOptions.config;
  const { user } = authentication;
  request.user = user;
  if (user.role === 'pbx') return access === 'pbx' ? done() : void refuse(reply, 403, onlyForCalls(user));
  if (user.role === 'admin' || isRead(request) || access === 'viewer') return done();
  refuse(reply, 403, `The token of "${user.name}" is a viewer's, and may change nothing.`);
}

export function authenticate(request: FastifyRequest, gate: Authenticator): Authentication {
  const bearer = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? '')?.[1];
  if (bearer !== undefined) return gate.admit(bearer, request.ip);
  const session = sessionOf(request);
  // No other site can make a browser add this header, so a cookie alone changes nothing.
  const deliberate = isRead(request) || (request.headers['x-stirgate-console'] !== undefined && !isForm(request));
  const user = session && deliberate && gate.userOf(session);
  return user ? { result: 'admitted', user } : { result: 'refused' };
}

function turnAway(reply: FastifyReply, authentication: Authentication, text: string): FastifyReply {
  if (authentication.result !== 'throttled') return refuse(reply.header('www-authenticate', 'Bearer'), 401, text);
  const seconds = Math.ceil(authentication.retryAfter / 1000);
  return refuse(reply.header('retry-after', seconds), 429, `Too many wrong tokens. Try again in ${seconds} seconds.`);
}

/** DNS rebinding needs a name that the other site controls, so an address is always safe. */
function foreignHost(request: FastifyRequest, isOurName: (name: string) => boolean): string | undefined {
  const match = HOST.exec(request.host.toLowerCase());
  const name = match?.[1] ?? match?.[2];
  if (name === undefined) return 'The Host header is missing or malformed.';
  if (name === 'localhost' || isIP(name) || isOurName(name)) return undefined;
  return `stirgate does not answer to the name "${name}". If that name is yours, add it to http.hosts.`;
}

function foreignPage(request: FastifyRequest): string | undefined {
  const { origin } = request.headers;
  if (origin === undefined || isRead(request)) return undefined;
  // The browser's own word, which also holds behind a proxy that rewrites Host.
  const site = request.headers['sec-fetch-site'];
  const ours = site ? site === 'same-origin' : origin.replace(/^https?:\/\//, '') === request.host.toLowerCase();
  return ours ? undefined : 'This request comes from another site.';
}

function isRead(request: FastifyRequest): boolean {
  return request.method === 'GET' || request.method === 'HEAD';
}

/** Cookies know no ports, so the name keeps two services on one host apart. Through a tunnel, only Host has the port. */
function cookieName(request: FastifyRequest): string {
  return `stirgate-${request.port || request.socket.localPort}`;
}

function sessionOf(request: FastifyRequest): string | undefined {
  const start = `${cookieName(request)}=`;
  const cookies = request.headers.cookie?.split(/; */);
  return cookies?.find((cookie) => cookie.startsWith(start))?.slice(start.length);
}

function setSession(reply: FastifyReply, session: string, lifetime: number): FastifyReply {
  const secure = reply.request.protocol === 'https' ? '; Secure' : '';
  const attributes = `Max-Age=${lifetime / 1000}; Path=/; HttpOnly; SameSite=Strict${secure}`;
  return reply.header('set-cookie', `${cookieName(reply.request)}=${session}; ${attributes}`);
}
