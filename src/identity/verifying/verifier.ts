// Message in, verdict out. It keeps no state: the replay marks of a verdict are for its caller to look up.

import { CallBudget } from '../../pki/credential.js';
import { type SipMessage, SipRequest } from '../../sip/message.js';
import type { Examination, VerificationFailure } from '../common/examination.js';
import {
  type IdentityField,
  identityValues,
  MAX_IDENTITY_HEADERS,
  readIdentityField,
} from '../common/identity-header.js';
import type { Scheme, SchemeOptions } from '../common/scheme.js';
import { SCHEME_MODULES } from '../schemes/index.js';
import { assertionHeaders } from '../schemes/p-asserter.js';
import { SCHEMES, type SchemeName, type Verdict } from '../verdict.js';
import { failedVerdict, rejectionFor, stirReasonValue, verdictOf } from './conclude.js';

export type { SchemeOptions };

/** Failures that end once the signer's URL serves another certificate. */
const CURED_BY_RENEWAL = new Set([
  'signature-mismatch',
  'number-not-covered',
  'domain-not-covered',
  'claim-constraints',
  'unsupported-key',
]);

interface Carried {
  scheme: Scheme;
  fields: IdentityField[];
}

/** Judges a request under the schemes that are on, or a response under `p-asserter`. Rejects only on a bug. */
export async function verifyMessage(message: SipMessage, given: Omit<SchemeOptions, 'budget'>): Promise<Verdict> {
  const { schemes } = given.settings;
  const values = message instanceof SipRequest ? identityValues(message) : [];
  if (values.length > MAX_IDENTITY_HEADERS && schemes.some((name) => name !== 'p-asserter')) {
    return tooMany(message, values.length);
  }
  const carried = schemesIn(message, values);
  const judged = carried.filter(({ scheme }) => schemes.includes(scheme.name));
  const [first] = judged;
  if (!first) return nothingToVerify(carried, schemes);

  const options = { budget: new CallBudget(), ...given };
  const results: Examination[][] =
    judged.length === 1
      ? [await first.scheme.verify(message, first.fields, options)]
      : await Promise.all(judged.map(({ scheme, fields }) => scheme.verify(message, fields, options)));
  const exams = results.length === 1 ? (results[0] as Examination[]) : results.flat();
  for (const { failure, url } of exams) {
    if (failure && url && CURED_BY_RENEWAL.has(failure.reason)) options.credentials.recheck?.(url);
  }
  const verdict = verdictOf(exams, options.explain === true);
  for (const [index, { scheme }] of judged.entries()) {
    verdict.withhold.push(...scheme.withhold(message, results[index] as Examination[]));
  }
  if (verdict.asserter) verdict.withholdIfReplayed = assertionHeaders(message);
  return verdict;
}

/** Whether the message has an identity of one of these schemes. */
export function carriesIdentity(message: SipMessage, schemes: readonly SchemeName[]): boolean {
  const values = message instanceof SipRequest ? identityValues(message) : [];
  return schemesIn(message, values).some(({ scheme }) => schemes.includes(scheme.name));
}

function schemesIn(message: SipMessage, values: string[]): Carried[] {
  const besideInfo = values.length > 0 && message.get('identity-info') !== undefined;
  const all = values.map((text) => readIdentityField(text, besideInfo));
  const carried: Carried[] = [];
  for (const name of SCHEMES) {
    const scheme = SCHEME_MODULES[name];
    const fields = all.filter((field) => field.scheme === name);
    if (scheme.isIn(message, fields)) carried.push({ scheme, fields });
  }
  return carried;
}

function withoutTokens(failure: VerificationFailure): Verdict {
  const verdict = failedVerdict(failure, undefined);
  verdict.checks.push({ name: 'identity', ok: false, detail: failure.detail });
  return verdict;
}

function tooMany(message: SipMessage, count: number): Verdict {
  const reason = 'too-many-identities';
  const detail = `the request has ${count} Identity headers; the limit is ${MAX_IDENTITY_HEADERS}`;
  const verdict = withoutTokens({ status: 'invalid', reason, detail });
  verdict.reports.push(stirReasonValue('invalid', reason, undefined));
  // Any `rph` token among them is unread, and so has not proved a priority.
  if (message.get('resource-priority') !== undefined) verdict.withhold.push('resource-priority');
  return verdict;
}

function nothingToVerify([other]: Carried[], schemes: readonly SchemeName[]): Verdict {
  const verdict = other
    ? unverified('scheme-off', `the message is signed under ${other.scheme.name}, which is not among the schemes`)
    : unverified('unsigned', 'the message has no identity header');
  if (schemes.length > 0 && schemes.every((name) => name === 'p-asserter')) {
    verdict.rejection = rejectionFor('no-identity', 'unsigned', 'p-asserter');
  }
  return verdict;
}

/** The verdict on a message that has nothing to verify, or that could not be verified. */
export function unverified(reason: string, detail: string): Verdict {
  return withoutTokens({ status: 'no-identity', reason, detail });
}

/** The verdict once one of its replay marks turns out to be held by another call. */
export function asReplayed(verdict: Verdict): Verdict {
  const { scheme, status } = verdict;
  const detail = 'this signature has already been used for another call';
  const checks = [...verdict.checks, { name: 'replay', ok: false, detail }];
  const withhold = [...verdict.withhold, ...(verdict.withholdIfReplayed ?? [])];
  if (status !== 'verified' || (scheme !== 'rfc4474' && scheme !== 'p-asserter')) {
    // Forks and failover repeat a PASSporT honestly, so policy decides. What an older scheme beside it proved is lost.
    const byRfc4474 = verdict.tokens.some((token) => token.scheme === 'rfc4474' && token.status === 'verified');
    const provenDomain = byRfc4474 ? undefined : verdict.provenDomain;
    return { ...verdict, replayed: true, asserter: undefined, provenDomain, checks, withhold };
  }
  const failure = { status: 'invalid' as const, reason: 'replayed', detail };
  return {
    ...failedVerdict(failure, scheme),
    replayed: true,
    reports:
      scheme === 'rfc4474' ? [...verdict.reports, stirReasonValue('invalid', 'replayed', undefined)] : verdict.reports,
    withhold,
    checks,
    tokens: verdict.tokens.map((token) => (token.scheme === scheme ? { ...token, ...failure } : token)),
  };
}
