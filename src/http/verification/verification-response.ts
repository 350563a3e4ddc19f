import { identityValues, readIdentityField } from '../../identity/common/identity-header.js';
import type { Rejection, Status, TokenResult, Verdict, Verstat } from '../../identity/verdict.js';
import { rejectionFor } from '../../identity/verifying/conclude.js';
import type { Decision } from '../../screen/decision.js';
import type { SipRequest } from '../../sip/message.js';
import type { Shape } from './verification-request.js';

type Failure = Pick<Rejection, 'code' | 'phrase'>;

export function heartbeatResponse(shape: Shape): object {
  const verstat: Verstat = 'No-TN-Validation';
  return shape === 'atis' ? { verstat } : { verstatValue: verstat, verifyResults: [] };
}

export function verificationResponse(shape: Shape, invite: SipRequest, decision: Decision): object {
  const { verdict } = decision;
  return {
    ...(shape === 'atis' ? atisResponse(decision) : msResponse(invite, decision)),
    verstatPriority: priorityVerstat(invite, verdict),
    scheme: verdict.scheme === 'carrier' ? verdict.scheme : undefined,
    retargeted: verdict.retargeted || undefined,
  };
}

function atisResponse(decision: Decision): object {
  const verstat = verstatOf(decision);
  const failure = blockOf(decision) ?? failureOf(decision);
  if (!failure) return { verstat };
  return { verstat, reasoncode: failure.code, reasontext: failure.phrase, reasondesc: describe(decision) };
}

function msResponse(invite: SipRequest, decision: Decision): object {
  const { tokens } = decision.verdict;
  const rejection = failureOf(decision);
  // PASSporTs are judged in the order of their headers. Those inside a `div-o` follow, and have no header.
  const sent = identityValues(invite)
    .map((value) => readIdentityField(value))
    .filter(({ scheme }) => scheme === 'passport');
  const verifyResults = tokens.map((token) => ({
    verifyResult: resultOf(token, token.scheme === 'passport' ? sent.shift()?.value : undefined),
  }));
  // A request can fail before any of its headers is read, as when it has too many.
  if (tokens.length === 0 && rejection) {
    verifyResults.push({ verifyResult: failed('shaken', rejection, decision.verdict.detail) });
  }
  const divResult = tokens
    .filter(({ ppt }) => ppt === 'div' || ppt === 'div-o')
    .map((token) => ({ div: token.claims?.div, verstatValue: divVerstat(token, decision) }));
  const block = blockOf(decision);
  return {
    verstatValue: verstatOf(decision),
    ...(divResult.length > 0 && { divResult }),
    verifyResults,
    ...(block && { reasonCode: block.code, reasonText: block.phrase, reasonDescription: describe(decision) }),
  };
}

function resultOf(
  { scheme, ppt, status, reason = '', claims, detail }: TokenResult,
  passport: string | undefined,
): object {
  if (status === 'verified') return { ppt: ppt ?? '', status: 'pass', validClaims: claims };
  // A header that cannot be read stood where the SHAKEN PASSporT belongs.
  return { ...failed(ppt ?? (claims ? '' : 'shaken'), rejectionFor(status, reason, scheme), detail), passport };
}

function failed(ppt: string, { code, phrase }: Failure, detail: string): object {
  return { ppt, status: 'fail', reasonCode: code, reasonText: phrase, reasonDescription: detail };
}

function divVerstat({ status }: TokenResult, { verdict }: Decision): Verstat {
  if (status === 'verified') return verdict.diverted ? 'TN-Validation-Passed' : 'No-TN-Validation';
  return isUnchecked(status) ? 'No-TN-Validation' : 'TN-Validation-Failed';
}

/** The values of Priority-Verstat in TS 24.229. Undefined for a call that claims no priority. */
function priorityVerstat(invite: SipRequest, { tokens, withhold }: Verdict): string | undefined {
  const statuses = tokens.filter(({ ppt }) => ppt === 'rph').map(({ status }) => status);
  const asked = invite.get('resource-priority') !== undefined;
  if (statuses.length === 0 && !asked) return undefined;
  if (statuses.every(isUnchecked)) return 'No-RPH-Validation';
  // Without the header, we cannot tell which of the tokens the call relies on.
  const granted = asked ? !withhold.includes('resource-priority') : statuses.every((status) => status === 'verified');
  return granted ? 'RPH-Validation-Passed' : 'RPH-Validation-Failed';
}

function isUnchecked(status: Status): boolean {
  return status === 'no-identity' || status === 'bad-info';
}

function verstatOf({ verdict, annotate }: Decision): string {
  return annotate.levels ? verdict.verstat : verdict.verstat.replace(/-[BC]$/, '');
}

/** A bug of ours is no failure of the call, and an SBC may reject on any code. */
function failureOf({ verdict }: Decision): Failure | undefined {
  return verdict.reason === 'screening-error' ? undefined : verdict.rejection;
}

/** The answer that a rule wants the caller to get. */
function blockOf({ action, rule }: Decision): Failure | undefined {
  return action.type === 'reject' && rule !== undefined ? action.rejection : undefined;
}

function describe(decision: Decision): string {
  return blockOf(decision) ? `The rule "${decision.rule}" rejects this call.` : decision.verdict.detail;
}
