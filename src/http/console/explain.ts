import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { readIdentityField } from '../../identity/common/identity-header.js';
import { decodePart } from '../../identity/common/jws.js';
import { parseSipDate } from '../../identity/common/sip-date.js';
import { actionDetailOf } from '../../policy/model.js';
import type { Explanation } from '../../screen/decision.js';
import type { SipRequest } from '../../sip/message.js';
import type { ExplainChoices, ExplainedCall, VerdictView } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { refuseInput } from '../shared/refusal.js';

export interface ExplainOptions {
  trunks: string[];
  /** Finds the request in pasted text, or throws an InputError. */
  readPasted(text: string): { request: SipRequest; notes: string[] };
}

const PASTE_LIMIT = 256 * 1024;
const LAST_SECOND = 2 ** 36;

export function serveExplain(app: FastifyInstance, { screening }: ServiceParts, options: ExplainOptions): void {
  const trunks = [...new Set(options.trunks)];
  const paste = z.object({ request: z.string(), when: z.enum(['sent', 'now']), trunk: z.enum(trunks).optional() });
  app.get<{ Reply: ExplainChoices }>('/console/api/explain', () => ({ trunks }));
  app.post<{ Reply: ExplainedCall }>(
    '/console/api/explain',
    { bodyLimit: PASTE_LIMIT, config: { access: 'viewer' } },
    async ({ body }, reply) => {
      const asked = paste.safeParse(body);
      if (!asked.success) return refuseInput(reply, asked.error);
      const { request, notes } = options.readPasted(asked.data.request);
      const at = asked.data.when === 'sent' ? sentAt(request) : undefined;
      const explanation = await screening.screen.explain(request, { trunk: asked.data.trunk ?? trunks[0], at });
      return { ...flattened(explanation), trace: explanation.trace, notes, ownTime: at !== undefined };
    },
  );
}

/** When the request itself says that it was sent: by its Date, or else by its latest PASSporT. */
function sentAt(request: SipRequest): number | undefined {
  const signed = request
    .all('identity')
    .map((text) => decodePart(readIdentityField(text).value.split('.')[1] ?? '')?.iat)
    .filter((iat): iat is number => typeof iat === 'number' && iat > 0 && iat < LAST_SECOND);
  return parseSipDate(request.get('date'))?.time ?? (signed.length > 0 ? Math.max(...signed) * 1000 : undefined);
}

/** With the names of a logged call, so that the page shows both alike. */
function flattened({ at, parties, verdict, action, wouldBe, rule, spared, assessment }: Explanation): VerdictView {
  const { status, reason = null, scheme = null, attest = null, detail, checks, tokens } = verdict;
  const fate = {
    action: action.type,
    actionDetail: actionDetailOf(action),
    rule: rule ?? null,
    spared: spared ?? null,
  };
  const wish = { wouldBe: wouldBe?.type ?? null, wouldBeDetail: actionDetailOf(wouldBe) };
  const { score = null, reasons = [] } = assessment ?? {};
  return { at, ...parties, score, reasons, status, reason, scheme, attest, detail, checks, tokens, ...fate, ...wish };
}
