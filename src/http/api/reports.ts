// Reports of spam and of wanted calls, and what is learned of one number.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { integer, parsed, section } from '../../base/fields.js';
import { canonicalNumber } from '../../identity/parties/numbers.js';
import { lacksCallerId } from '../../identity/parties/parties.js';
import type { LearnedAnswer, ReportAnswer } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { refuse, refuseInput } from '../shared/refusal.js';
import { type AuditTrail, authorOf } from './audit.js';

export function serveReports(
  app: FastifyInstance,
  { reports, saved }: ServiceParts,
  audit: AuditTrail,
  country: string | undefined,
): void {
  const number = parsed('a telephone number such as +12025550100, or a SIP URI', (text) => {
    const caller = /^sips?:[!-~]{1,120}$/.test(text) ? text : canonicalNumber(text.trim(), country);
    return caller && !lacksCallerId({ caller, anonymous: !caller.includes(':') || /[:@]anonymous[@.]/i.test(caller) })
      ? caller
      : undefined;
  });
  const report = section({
    number: number.optional(),
    call: z.preprocess(String, integer(0, Number.MAX_SAFE_INTEGER)).optional(),
    as: z.enum(['spam', 'wanted']),
  }).refine((given) => (given.number === undefined) !== (given.call === undefined), 'give either number or call');
  const numberIn = ({ params }: FastifyRequest) => z.object({ number }).safeParse(params);

  app.post<{ Reply: ReportAnswer }>('/api/reports', { config: { access: 'pbx' } }, async (request, reply) => {
    const { data, error } = report.safeParse(request.body);
    if (error) return refuseInput(reply, error);
    const { as, call } = data;
    if (data.number !== undefined) await reports.ofNumber(data.number, as);
    const caller = call === undefined ? data.number : await reports.ofCall(call, as);
    if (caller === undefined) return refuse(reply, 404, 'The call log holds no such call. It may have aged out.');
    await audit.record('a caller was reported', {
      action: as,
      number: caller || undefined,
      call,
      ...authorOf(request),
    });
    return { as, learned: caller && request.user?.role !== 'pbx' ? reports.about(caller) : null };
  });

  app.get<{ Reply: LearnedAnswer }>('/api/learned/:number', async (request, reply) => {
    const { data, error } = numberIn(request);
    return error ? refuseInput(reply, error) : { learned: reports.about(data.number) };
  });

  app.delete<{ Reply: LearnedAnswer }>('/api/learned/:number', async (request, reply) => {
    const { data, error } = numberIn(request);
    if (error) return refuseInput(reply, error);
    reports.erase(data.number);
    await audit.record('what was learned of a number was erased', {
      action: 'erase',
      number: data.number,
      ...authorOf(request),
    });
    if (await saved()) return { learned: reports.about(data.number) };
    return refuse(
      reply,
      503,
      'It is erased for now, but that cannot be saved, so a restart would bring it back. "stirgate doctor" says why.',
    );
  });
}
