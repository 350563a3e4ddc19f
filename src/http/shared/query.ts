// What the two HTTP queries share: a call that other equipment describes, and keeps.
import { z } from 'zod';
import type { ChallengeBy, Decision, Outcome } from '../../screen/decision.js';
import type { SipRequest } from '../../sip/message.js';
import { toWire } from '../../sip/syntax.js';
import type { ServiceParts } from './parts.js';

export const headerText = z
  .string()
  .transform((text) => text.replace(/\r?\n[ \t]+/g, ' ').trim())
  .refine((text) => !/[^\t\P{Cc}]/u.test(text), 'a header holds no line breaks or control characters')
  .transform(toWire);

/** `delay` is how long it took, in milliseconds. */
export type ScreenQuery = (
  invite: SipRequest,
  trunk: string,
  asker?: ChallengeBy,
) => Promise<{ decision: Decision; delay: number }>;

/** After a bug in screening, the call gets No-TN-Validation; with `failClosed` the query rejects. */
export function queryOf(
  { screening, log }: ServiceParts,
  counts: { apiScreeningErrors: number },
  failClosed: boolean,
): ScreenQuery {
  const { screen } = screening;
  return async (invite, trunk, asker) => {
    const started = performance.now();
    const decision = await screen.screen(invite, trunk, asker).catch((error: Error) => {
      counts.apiScreeningErrors++;
      if (failClosed) throw error;
      log.error('screening failed; the call is answered with No-TN-Validation', { error: error.stack });
      return screen.failOpen(invite, trunk, 'screening-error', 'An internal error stopped screening.');
    });
    return { decision, delay: performance.now() - started };
  };
}

export function queriedOutcome({ action }: Decision): Outcome {
  return { result: 'queried', code: action.type === 'reject' ? action.rejection.code : 200 };
}
