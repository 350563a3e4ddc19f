import { readFile } from 'node:fs/promises';
import { Server as HttpsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { parse } from 'yaml';
import { watchFiles } from '../base/files/file-watch.js';
import { cannotListen } from '../base/input-error.js';
import type { Subnet } from '../base/subnets.js';
import { VERSION } from '../base/version.js';
import type { Decision, Outcome } from '../screen/decision.js';
import { guard } from './access/access.js';
import { Authenticator } from './access/authenticator.js';
import { identityOrAlarm } from './access/tls.js';
import { AccessToken } from './access/token.js';
import { AuditTrail, serveAudit } from './api/audit.js';
import { serveCalls } from './api/calls.js';
import { FileChanges } from './api/changes.js';
import { serveReports } from './api/reports.js';
import { createApp } from './app.js';
import { serveConsole } from './console/assets.js';
import { type ConsoleOptions, serveConsoleApi } from './console/console-api.js';
import { serveLists } from './lists/routes.js';
import { metricSources } from './monitoring/metric-sources.js';
import { Metrics } from './monitoring/metrics.js';
import { serveProbes } from './monitoring/probes.js';
import { type OutcomeOptions, serveOutcomes } from './pbx/outcomes.js';
import { servePrompts, serveScreen } from './pbx/screen.js';
import { serveRules } from './rules/routes.js';
import type { User } from './shared/api-types.js';
import { takingForms } from './shared/input.js';
import type { ServiceParts } from './shared/parts.js';
import { queryOf } from './shared/query.js';
import { echoRequestIds, serveVerification, type VerificationOptions } from './verification/verification.js';

export interface HttpOptions extends ConsoleOptions, VerificationOptions, OutcomeOptions {
  listen: { host: string; port: number };
  hosts: string[];
  proxies: Subnet[];
  failClosed: boolean;
  tls?: { cert: string; key: string } | undefined;
  token: string | undefined;
  tokens: Record<string, { role: User['role']; token: string }>;
  listenError(cause: string): Error;
}

export interface HttpService {
  url: string;
  /** Each as `METHOD /path`. */
  routes: string[];
  /** Counts a screened call. The delay is in milliseconds. */
  observe(decision: Decision, addedDelay: number, outcome?: Outcome): void;
  /** Takes up a renewed TLS certificate. If the new files are bad, it says so and keeps the old one. */
  reload(): void;
  close(): Promise<void>;
}

export async function startHttp(parts: ServiceParts, options: HttpOptions): Promise<HttpService> {
  const { clock, log, findings } = parts;
  let identity = options.tls && identityOrAlarm(options.tls, undefined, findings);
  const gate = new Authenticator(clock, log);
  // The named ones come first: one that equals the main token must not make its holder an admin.
  for (const [name, { role, token }] of Object.entries(options.tokens)) gate.accept(token, { name, role });
  const accept = (text: string) => gate.accept(text, { name: 'main', role: 'admin' });
  await new AccessToken(options.token, options.data, { ...parts, accept }).load();
  const audit = new AuditTrail(join(options.data, 'audit.jsonl'), parts);
  const changes = new FileChanges(parts.screening, audit);
  const metrics = new Metrics();
  for (const source of metricSources(parts, gate, metrics)) metrics.add(source);
  // Without a certificate every handshake fails. Plain HTTP in its place would show the token to the network.
  const app = createApp({ log, tls: options.tls && (identity ?? {}), proxies: options.proxies });
  const names = [options.listen.host, ...options.hosts];
  const routes: string[] = [];
  app.addHook('onRoute', ({ method, url }) => {
    if (method !== 'HEAD') routes.push(`${method} ${url}`);
  });

  echoRequestIds(app);
  guard(app, gate, (name) => names.includes(name) || identity?.leaf.checkHost(name) !== undefined);
  serveProbes(app, parts, metrics);
  const query = queryOf(parts, metrics, options.failClosed);
  serveVerification(app, parts, metrics, query, options);
  serveCalls(app, parts);
  serveReports(app, parts, audit, options.country);
  takingForms(app, (scope) => {
    serveScreen(scope, parts, query, options);
    serveOutcomes(scope, parts, audit, options);
  });
  servePrompts(app, parts);
  serveLists(app, parts, changes);
  serveRules(app, parts, options.trunks, changes);
  serveAudit(app, audit);
  app.get('/openapi.json', openApiDocument);
  serveConsole(app, gate);
  serveConsoleApi(app, parts, options, changes);

  const { address, port } = await listen(app, options);
  if (!options.tls && options.proxies.length === 0 && !/^(127\.|::1$)/.test(address)) {
    log.warn('HTTP listens beyond loopback without TLS, so the access token crosses the network in the clear');
  }
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  const reload = () => {
    if (!options.tls || !(app.server instanceof HttpsServer)) return;
    identity = identityOrAlarm(options.tls, identity, findings);
    if (identity) app.server.setSecureContext(identity);
  };
  const watch = watchFiles([options.tls?.cert, options.tls?.key], reload);
  return {
    url: `${options.tls ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${port}`,
    routes,
    observe: (...call) => metrics.observe(...call),
    reload,
    close() {
      watch.close();
      return app.close();
    },
  };
}

async function listen(app: FastifyInstance, { listen: { host, port }, listenError }: HttpOptions) {
  await app.ready();
  try {
    await app.listen({ host, port });
    return app.server.address() as AddressInfo;
  } catch (error) {
    await app.close();
    throw listenError(cannotListen(`${host}:${port}`, error));
  }
}

export async function openApiDocument(): Promise<object> {
  const document = parse(await readFile(new URL('openapi.yaml', import.meta.url), 'utf8'));
  return { ...document, info: { ...document.info, version: VERSION } };
}
