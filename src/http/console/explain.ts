import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { InputError } from '../../base/input-error.js';
import { readIdentityField } from '../../identity/common/identity-header.js';
import { decodePart } from '../../identity/common/jws.js';
import { parseSipDate } from '../../identity/common/sip-date.js';
import { actionDetailOf } from '../../policy/model.js';
import type { Explanation } from '../../screen/decision.js';
import type { SipRequest } from '../../sip/message.js';
import { type CallLog, CallLogError } from '../../store/call-log/call-record.js';
import type { ExplainChoices, ExplainedCall, VerdictView } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import { refuseInput } from '../shared/refusal.js';

export interface ExplainOptions {
  trunks: string[];
  /** Finds the request in pasted text, or throws an InputError. */
  readPasted(text: string): { request: SipRequest; notes: string[] };
}

const PASTE_LIMIT = 256 * 1024;
const NEAR = 5 * 60_000;
const MOST_COMPARED = 20;
const PASSED_ON =
  'stirgate has passed this INVITE on, and its call is not in this node’s log. Judging it again would give a wrong verdict: paste the carrier’s INVITE.';
const LAST_SECOND = 2 ** 36;

export function serveExplain(
  app: FastifyInstance,
  { screening, callLog }: ServiceParts,
  options: ExplainOptions,
): void {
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
      const ref = request.get('x-stirgate-ref');
      const own = await loggedCallOf(callLog, ref, request, explanation).catch((error) =>
        error instanceof CallLogError ? undefined : Promise.reject(error),
      );
      if (own) return { ...own, trace: [], notes, ownTime: false, logged: own.id };
      if (request.headers.some(({ key }) => key === 'x-stirgate-verdict')) throw new InputError(PASSED_ON);
      return { ...flattened(explanation), trace: explanation.trace, notes, ownTime: at !== undefined };
    },
  );
}

/** An INVITE out of the PBX's log has another Call-ID than the call that was screened, and would look like its replay. */
async function loggedCallOf(
  log: CallLog,
  ref: string | undefined,
  request: SipRequest,
  { parties, verdict }: Explanation,
) {
  const [byRef] = ref ? await log.search({ ref, limit: 1 }) : [];
  if (byRef) return log.get(byRef.id);
  const at = verdict.replayed || request.get('x-stirgate-verdict') ? sentAt(request) : undefined;
  if (at === undefined) return undefined;
  const near = await log.search({ number: parties.caller, since: at - NEAR, until: at + NEAR, limit: MOST_COMPARED });
  const calls = await Promise.all(near.reverse().map(({ id }) => log.get(id)));
  const signed = calls.filter((call) => call?.identity?.some((value) => request.all('identity').includes(value)));
  // A true replay is a call of its own.
  return signed.find((call) => call?.callId === request.callId) ?? signed[0];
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
