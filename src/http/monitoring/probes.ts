import type { FastifyInstance } from 'fastify';
import type { FindingsAnswer } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { unreadiness } from './health.js';
import type { Metrics } from './metrics.js';

export function serveProbes(app: FastifyInstance, parts: ServiceParts, metrics: Metrics): void {
  const open = { config: { access: 'probe' } } as const;
  app.get('/healthz', open, () => ({ status: 'ok' }));
  app.get('/readyz', open, (_, reply) => {
    const causes = unreadiness(parts);
    return reply.code(causes.length > 0 ? 503 : 200).send({ ready: causes.length === 0, causes });
  });
  app.get('/api/findings', (): FindingsAnswer => ({ findings: parts.findings() }));
  app.get('/metrics', open, async (_, reply) => reply.type(metrics.contentType).send(await metrics.text()));
}
