import type { FastifyInstance } from 'fastify';
import { type Findings, published } from '../../base/findings.js';
import type { FindingsAnswer } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import type { Metrics } from './metrics.js';

/** Why new calls should go to another node. Overload is not among the causes: it would move the load on in turn. */
export const unreadiness = (findings: Findings) => [...new Set(findings.all().flatMap(({ unready }) => unready ?? []))];

export function serveProbes(app: FastifyInstance, parts: ServiceParts, metrics: Metrics): void {
  const open = { config: { access: 'probe' } } as const;
  app.get('/healthz', open, () => ({ status: 'ok' }));
  app.get('/readyz', open, (_, reply) => {
    const causes = unreadiness(parts.findings);
    return reply.code(causes.length > 0 ? 503 : 200).send({ ready: causes.length === 0, causes });
  });
  app.get('/api/findings', (): FindingsAnswer => ({ findings: parts.findings.all().map(published) }));
  app.get('/metrics', open, async (_, reply) => reply.type(metrics.contentType).send(await metrics.text()));
}
