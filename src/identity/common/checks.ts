// The checks that every scheme makes.
import type { KeyObject } from 'node:crypto';
import type { Credential, CredentialResult, NumberScope } from '../../pki/credential.js';
import type { SipMessage } from '../../sip/message.js';
import { fromWire } from '../../sip/syntax.js';
import { earlierTargetsOf } from '../parties/called.js';
import { withoutPlus } from '../parties/numbers.js';
import { isAnonymousPlaceholder } from '../parties/parties.js';
import { canonicalParty, type Party, sameParty } from '../parties/party.js';
import { type Examination, truncated } from './examination.js';
import type { KeyKind } from './scheme.js';
import { parseSipDate, type SipDate } from './sip-date.js';
import { firstMatchingParty, matchedDestination, type VerificationInput } from './verification-input.js';

export function checkCaller(exam: Examination, signed: Party, { caller, doubt, country }: VerificationInput): void {
  const name = truncated(canonicalParty(caller, country));
  const claimed = truncated(signed.written);
  if (sameParty(signed, caller, country)) {
    if (doubt) exam.fail('orig', 'invalid', 'caller-ambiguous', `signed for ${name}, but ${truncated(doubt)}`);
    else exam.pass('orig', `signed for the caller, ${name}`);
  } else if (isAnonymousPlaceholder(caller)) noteCallerWithheld(exam);
  else exam.fail('orig', 'invalid', 'orig-mismatch', `signed for ${claimed}, but the caller is ${name}`);
}

export function noteCallerWithheld(exam: Examination): void {
  exam.cannotCompare('orig', 'caller-withheld', 'the number is withheld, so it cannot be compared with the signed one');
}

/** Whether the call was signed for a number that has since forwarded it, as Diversion or History-Info says. */
export function wasForwarded(signed: Party[], call: VerificationInput): boolean {
  const { request, country } = call;
  return !matchedDestination(signed, call) && !!firstMatchingParty(signed, earlierTargetsOf(request, country), country);
}

export function checkDestination(exam: Examination, signed: Party[], call: VerificationInput): void {
  const { called, country, trunk } = call;
  const reached = matchedDestination(signed, call);
  if (reached) return exam.pass('dest', `signed for the called party, ${truncated(canonicalParty(reached, country))}`);
  const claimed = `signed for a call to ${truncated(signed.map(({ written }) => written).join(', '))}`;
  if (wasForwarded(signed, call)) {
    exam.cannotCompare('dest', 'forwarded-without-div', `${claimed}, which forwarded it without signing that`);
  } else if (called.foundIn === 'nowhere' && trunk.numbers.empty && signed.every(({ uri }) => uri === undefined)) {
    const detail = `${claimed}, but the call names no whole number to compare; list ours under the trunk's "numbers"`;
    exam.cannotCompare('dest', 'called-unknown', detail);
  } else refuseDestination(exam, signed, call.targets, country);
}

export function refuseDestination(exam: Examination, signed: Party[], targets: Party[], country: string | undefined) {
  const claimed = truncated(signed.map(({ written }) => written).join(', '));
  const called = truncated([...new Set(targets.map((target) => canonicalParty(target, country)))].join(' and '));
  exam.fail('dest', 'invalid', 'dest-mismatch', `signed for a call to ${claimed}, but this one is to ${called}`);
}

export function requireDate(exam: Examination, message: SipMessage): SipDate | undefined {
  const dates = message.all('date');
  const date = dates.length === 1 ? parseSipDate(dates[0]) : undefined;
  if (dates.length === 0) exam.fail('freshness', 'invalid', 'date-missing', 'the signed Date header is missing');
  else if (!date)
    exam.fail(
      'freshness',
      'invalid',
      'date-malformed',
      `Date is not one SIP date: ${truncated(fromWire(dates.join(' and ')))}`,
    );
  return date;
}

/** Signed times have whole seconds, so the clock is read in whole seconds too. */
export function isFresh(signedAt: number, at: number, window: number): boolean {
  return Math.abs(at - (at % 1000) - signedAt) <= window;
}

export function checkFreshness(exam: Examination, field: string, signedAt: number, at: number, window: number): void {
  const age = Math.floor((at - signedAt) / 1000);
  const detail = `${field} is ${age < 0 ? `${-age} s ahead` : `${age} s old`}; the limit is ${window / 1000} s`;
  if (isFresh(signedAt, at, window)) exam.pass('freshness', detail);
  else exam.fail('freshness', 'stale', age < 0 ? 'signed-in-future' : 'signed-too-long-ago', detail);
}

/** How long a replay of something signed at that time could still pass as fresh. */
export function replayWindowLeft(signedAt: number, at: number, window: number): number {
  return Math.ceil(Math.max(0, signedAt + window - at)) + 1000;
}

/** Returns the key to check the signature with. An explanation gets it from an untrusted certificate too. */
export function checkCredential(
  exam: Examination,
  result: CredentialResult,
  kind: KeyKind,
  signedAt: number,
): KeyObject | undefined {
  const { credential } = result;
  const fits = credential !== undefined && kind.fits(credential.publicKey);
  exam.credential = credential;
  if (!result.ok) exam.fail('credential', result.status, result.reason, result.detail);
  else if (!fits) {
    exam.fail('credential', 'bad-credential', 'unsupported-key', `the certificate does not hold ${kind.description}`);
  } else if (signedAt < result.credential.notBefore || signedAt > result.credential.notAfter) {
    // RFC 8224 section 6.2, step 4.
    const detail = 'the certificate was not valid at the time of signing';
    exam.fail('credential', 'bad-credential', 'signed-outside-validity', detail);
  } else exam.pass('credential', result.detail);
  return fits && !exam.settled ? credential.publicKey : undefined;
}

export function listsNumber({ ranges }: NumberScope, digits: string): boolean {
  return ranges.some(({ start, count }) => {
    if (start.length !== digits.length) return false;
    const offset = Number(digits) - Number(start);
    return start === digits || (Number.isSafeInteger(Number(digits)) && offset > 0 && offset < count);
  });
}

/** Whether the signer may speak for a number (RFC 8226 section 9). Returns whether it is listed by itself. */
export function checkNumberAuthority(exam: Examination, { numbers }: Credential, number: string): boolean {
  const listed = numbers !== undefined && listsNumber(numbers, withoutPlus(number));
  if (listed) exam.pass('authority', `the certificate lists ${number}`);
  else if (numbers?.spcs.length) exam.pass('authority', `the signer is service provider ${truncated(numbers.spcs[0])}`);
  else if (numbers) {
    exam.fail(
      'authority',
      'bad-credential',
      'number-not-covered',
      `the certificate does not cover ${truncated(number)}`,
    );
  } else exam.fail('authority', 'bad-credential', 'no-tnauthlist', 'the certificate has no well-formed TNAuthList');
  return listed;
}

/** RFC 5922 section 7.2: the whole name must match. Only RFC 4474 (section 13.4) lets a wildcard stand for a label. */
export function checkDomainAuthority(
  exam: Examination,
  { domains, wildcardDomains }: Credential,
  domain: string,
): void {
  const parent = exam.scheme === 'rfc4474' ? /^[^.*]+\.(.+)$/.exec(domain)?.[1] : undefined;
  if (domain && (domains.includes(domain) || (parent !== undefined && wildcardDomains.includes(parent)))) {
    exam.pass('authority', `the certificate is for ${domain}`);
    return;
  }
  const detail = `the certificate is for ${truncated(domains.join(', ')) || 'no domain'}, not for ${truncated(domain) || 'this URI'}`;
  exam.fail('authority', 'bad-credential', 'domain-not-covered', detail);
}

export function checkSignature(exam: Examination, valid: boolean, doubt = ''): void {
  if (valid) exam.pass('signature', "the signature is valid under the certificate's key");
  else exam.fail('signature', 'invalid', 'signature-mismatch', `the signature does not match${doubt}`);
}
