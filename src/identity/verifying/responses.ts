// How a failure is told to the sender: as a final response, or in a Reason header of a call that goes on.
import type { FailedStatus, Rejection, VerdictSource } from '../verdict.js';

/** RFC 8224 section 6.2.2. */
const STIR_RESPONSES: Record<FailedStatus, [code: number, phrase: string]> = {
  'no-identity': [428, 'Use Identity Header'],
  'bad-info': [436, 'Bad Identity Info'],
  'bad-credential': [437, 'Unsupported Credential'],
  invalid: [438, 'Invalid Identity Header'],
  stale: [403, 'Stale Date'],
};

/** draft-kaplan-sip-asserter-identity-00 sections 7 and 10. */
const PASS_CAUSES: Record<FailedStatus, [cause: number, phrase: string]> = {
  'no-identity': [1, 'Use PASS Signature'],
  'bad-info': [2, 'Bad PASS-Info'],
  'bad-credential': [2, 'Bad PASS-Info'],
  invalid: [3, 'Invalid PASS Signature'],
  stale: [3, 'Invalid PASS Signature'],
};

export function rejectionFor(status: FailedStatus, reason: string, scheme: VerdictSource | undefined): Rejection {
  if (scheme === 'p-asserter') {
    const [cause, phrase] = PASS_CAUSES[status];
    return { code: 400, phrase, headers: [['Reason', `SIP;cause=400;pass-cause=${cause};text="${phrase}"`]] };
  }
  const [code, phrase] = STIR_RESPONSES[status];
  return { code, phrase: reason === 'unsupported-ppt' ? 'Use Supported PASSporT Format' : phrase, headers: [] };
}

/** RFC 9410. The compact `ppi` tells which PASSporT failed without repeating its claims. */
export function reportFor(status: FailedStatus, reason: string, signature: string | undefined): string {
  const { code, phrase } = rejectionFor(status, reason, undefined);
  return `STIR;cause=${code};text="${phrase}"${signature ? `;ppi="..${signature}"` : ''}`;
}
