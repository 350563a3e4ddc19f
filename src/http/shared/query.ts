// What the two HTTP queries share: a call that other equipment describes, and keeps.

import { z } from 'zod';
import { SynthesizedRequest } from '../../identity/common/verification-input.js';
import { plainNumber } from '../../identity/parties/numbers.js';
import type { ChallengeProvider, Decision, Outcome } from '../../screen/decision.js';
import type { SipRequest } from '../../sip/message.js';
import { percentEncode, toWire } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';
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
  asker?: ChallengeProvider,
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

// A call as the PBX describes it, made into the INVITE that the screen reads.
/** RFC 6761: no real host has this name. */
const NO_HOST = 'pbx.invalid';

/** A number, a URI, or a word such as "anonymous" or "s". Whatever it holds, it stays inside its address. */
export const partyUri = z
  .string()
  .trim()
  .transform((whole) => {
    const text = whole.slice(0, 256);
    const number = plainNumber(text);
    if (number) return `tel:${number.replaceAll('#', '%23')}`;
    const wire = toWire(text);
    const isUri = /^(sips?|tel|urn):[!#-;=?-~]+$/i.test(wire) && (/^urn:/i.test(wire) || parseUri(wire) !== undefined);
    return isUri ? wire : `sip:${percentEncode(wire) || 'anonymous'}@${NO_HOST}`;
  });

export const WITHHELD = 'sip:anonymous@anonymous.invalid';

/** `from` is a whole address, and `called` a URI. */
export function describedCall(from: string, called: string, callId: string): SipRequest {
  return new SynthesizedRequest('INVITE', called)
    .add('From', from)
    .add('To', `<${called}>`)
    .add('Call-ID', callId)
    .add('CSeq', '1 INVITE');
}
