import { randomUUID } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { scoreText } from '../../reputation/log-odds.js';
import type { Decision } from '../../screen/decision.js';
import { recordCall } from '../../screen/scoring.js';
import { percentEncode } from '../../sip/syntax.js';
import type { Metrics } from '../monitoring/metrics.js';
import type { ServiceParts } from '../shared/parts.js';
import { queriedOutcome, type ScreenQuery } from '../shared/query.js';
import { refuseInput } from '../shared/refusal.js';
import { readVerificationRequest } from './verification-request.js';
import { heartbeatResponse, verificationResponse } from './verification-response.js';

/** Ms clients put the id into the body. */
const withRequestId = z.object({
  verificationRequest: z.object({ requestId: z.union([z.string().min(1).max(256), z.number()]) }),
});

/** Gives every answer under /stir/ its X-RequestID, refusals included. */
export function echoRequestIds(app: FastifyInstance): void {
  app.addHook('onRequest', (request, reply, done) => {
    if (request.url.startsWith('/stir/')) reply.header('x-requestid', request.headers['x-requestid'] || randomUUID());
    done();
  });
}

export interface VerificationOptions {
  /** What rules and the call log see as the trunk. */
  trunk: string;
  country: string | undefined;
}

/** Screens a call that an SBC asks about and keeps for itself. */
export function serveVerification(
  app: FastifyInstance,
  parts: ServiceParts,
  metrics: Metrics,
  query: ScreenQuery,
  { trunk, country }: VerificationOptions,
): void {
  app.post('/stir/v1/verification', { config: { access: 'pbx' } }, async (request, reply) => {
    const { requestId } = withRequestId.safeParse(request.body).data?.verificationRequest ?? {};
    // As the Call-ID, it tells an SBC's retry from a replay.
    const callId = percentEncode(String(requestId ?? reply.getHeader('x-requestid') ?? randomUUID()).slice(0, 256));
    const asked = readVerificationRequest(request.body, callId, country);
    if (asked.type === 'invalid') return refuseInput(reply, asked.error);
    if (asked.type === 'heartbeat') return { verificationResponse: { ...heartbeatResponse(asked.shape), requestId } };

    const { decision, delay } = await query(asked.invite, trunk);
    metrics.observe(decision, delay);
    record(decision, parts);
    reply.header('x-stirgate-action', decision.action.type);
    if (decision.assessment) reply.header('x-stirgate-score', scoreText(decision.assessment));
    if (decision.ref) reply.header('x-stirgate-ref', decision.ref);
    return { verificationResponse: { ...verificationResponse(asked.shape, asked.invite, decision), requestId } };
  });
}

function record(decision: Decision, { callLog, log, screening }: ServiceParts): void {
  const { action, parties, verdict, trunk, rule } = decision;
  recordCall(callLog, screening.scoring, decision, queriedOutcome(decision));
  const { status, reason, attest, spc } = verdict;
  const { caller, called } = parties;
  const scheme = verdict.scheme === 'passport' ? undefined : verdict.scheme;
  const retargeted = verdict.retargeted || undefined;
  log.info('verification', {
    trunk,
    caller,
    called,
    status,
    reason,
    attest,
    scheme,
    spc,
    retargeted,
    score: decision.facts.score,
    action: action.type,
    rule,
  });
}
