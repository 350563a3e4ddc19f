// The PBX says what became of a call, or that it has placed one.
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { isEmergency } from '../../b2bua/calls/emergency.js';
import { parseDuration } from '../../base/duration.js';
import { integer, parsed, section } from '../../base/fields.js';
import { ANSWERED_BY } from '../../reputation/call.js';
import { UNWANTED } from '../../screen/outcome.js';
import { parseCallRef } from '../../screen/scoring.js';
import { type AuditTrail, authorOf } from '../api/audit.js';
import { asForm, FROM_PBX } from '../shared/input.js';
import type { ServiceParts } from '../shared/parts.js';
import { describedCall, partyUri, WITHHELD } from '../shared/query.js';
import { refuse, refuseInput } from '../shared/refusal.js';

export interface OutcomeOptions {
  emergencyNumbers: ReadonlySet<string>;
}

const WEEK = 7 * 86_400_000;

const length = parsed('milliseconds, or a length such as 95s, of at most a week', (text) => {
  const value = /^\d+(\.\d+)?$/.test(text) ? Math.round(Number(text)) : parseDuration(text);
  return value !== undefined && value <= WEEK ? value : undefined;
});

const said = {
  answeredBy: z.enum(ANSWERED_BY).optional(),
  talk: length.optional(),
  duration: length.optional(),
  code: integer(200, 699).optional(),
};
const inbound = asForm(
  section({
    ref: z.string(),
    direction: z.literal('inbound', 'expected inbound or outbound').optional(),
    ...said,
    challenge: z.enum(['passed', 'failed']).optional(),
    report: z.enum(['spam', 'wanted']).optional(),
  }),
);
const outbound = asForm(section({ direction: z.string(), caller: partyUri.optional(), called: partyUri, ...said }));

export function serveOutcomes(
  app: FastifyInstance,
  { screening: { screen, scoring }, clock, saved }: ServiceParts,
  audit: AuditTrail,
  { emergencyNumbers }: OutcomeOptions,
): void {
  function noteOutbound({
    caller = WITHHELD,
    called,
    talk,
    duration,
    answeredBy,
    code = 200,
  }: z.output<typeof outbound>): void {
    const invite = describedCall(`<${caller}>`, called, 'outbound');
    const emergency = isEmergency(called, emergencyNumbers, true);
    screen.noteOutbound(invite, emergency);
    if (!emergency && code < 300 && (answeredBy || (talk ?? duration))) screen.noteOutboundAnswer(invite);
  }

  app.post('/api/outcomes', FROM_PBX, async (request, reply) => {
    if ((request.body as { direction?: unknown } | null)?.direction === 'outbound') {
      const { data, error } = outbound.safeParse(request.body);
      if (error) return refuseInput(reply, error, 422);
      noteOutbound(data);
    } else {
      const { data, error } = inbound.safeParse(request.body);
      if (error) return refuseInput(reply, error, 422);
      const ref = parseCallRef(data.ref.trim());
      const call = ref === undefined ? undefined : scoring.recall(ref);
      if (ref === undefined || !call || clock.now() - call.at > WEEK) {
        return refuse(reply, 404, 'No call of the last week has this ref.');
      }
      scoring.tell(ref, data);
      const as = data.report ?? (data.code === UNWANTED ? 'spam' : undefined);
      if (as && as !== call.report) {
        scoring.report(ref, as, clock.now());
        await audit.record('a caller was reported', {
          action: as,
          number: call.caller || undefined,
          ...authorOf(request),
        });
      }
    }
    await saved();
    return { ok: true };
  });
}
