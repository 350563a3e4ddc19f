// Who ended a call, as an operator asks it. This file imports no code, since the console bundles it too.
import type { Outcome } from '../../screen/decision.js';

export const ENDINGS = ['answered', 'stopped', 'pbx-refused', 'unanswered', 'advice'] as const;
export type Ending = (typeof ENDINGS)[number];

const BY_RESULT: Record<Outcome['result'], Ending> = {
  answered: 'answered',
  rejected: 'stopped',
  failed: 'pbx-refused',
  cancelled: 'unanswered',
  redirected: 'advice',
  queried: 'advice',
};

/** Away, busy, or given up by the PBX: the number is there, and nobody took the call. */
const UNANSWERED_CODES = [480, 486, 487, 600];

export function endingOf({ result, code }: Pick<Outcome, 'result' | 'code'>): Ending {
  return result === 'failed' && UNANSWERED_CODES.includes(code) ? 'unanswered' : BY_RESULT[result];
}

/** The same for a row of the log. */
export const endingSql = () =>
  `CASE WHEN result = 'failed' AND code IN (${UNANSWERED_CODES}) THEN 'unanswered' ELSE CASE result
   ${Object.entries(BY_RESULT)
     .map(([result, ending]) => `WHEN '${result}' THEN '${ending}'`)
     .join(' ')} END END`;
