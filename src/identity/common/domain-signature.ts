// What RFC 4474 and P-Asserter share: a domain signs a digest string with RSA and SHA-1.
import { createHash, type KeyObject, sign, verify } from 'node:crypto';
import { checkCredential, checkDomainAuthority, checkFreshness, checkSignature } from './checks.js';
import { type Examination, truncated } from './examination.js';
import { type InfoParams, withoutBlanks } from './identity-header.js';
import { decodeBase64 } from './jws.js';
import { rsaKey, type SchemeOptions } from './scheme.js';
import type { SipDate } from './sip-date.js';

/** RFC 4474 sections 9 and 13.1. */
export const DOMAIN_KEY = rsaKey(1024);
export const DATE_WINDOW = 3_600_000;

export interface DomainSignature {
  /** The header that names the certificate. */
  infoName: string;
  info: InfoParams;
  signature: string;
  domain: string;
  date: SipDate | undefined;
  /** Wire text. Undefined if a part of it is missing. */
  digest: string | undefined;
  /** The signed fields, in words. */
  covers: string;
}

export async function checkDomainSignature(exam: Examination, signed: DomainSignature, options: SchemeOptions) {
  const { info, infoName, date, digest } = signed;
  const signature = decodeBase64(withoutBlanks(signed.signature));
  const alg = info.params.get('alg') ?? 'rsa-sha1';
  exam.url = info.params.get('info');
  if (info.fault || !exam.url) {
    exam.fail('format', 'bad-info', 'info-missing', `${infoName}: ${info.fault ?? 'no certificate URL is given'}`);
  } else if (alg.toLowerCase() !== 'rsa-sha1') {
    exam.fail('format', 'invalid', 'unsupported-algorithm', `alg is ${truncated(alg)}, not rsa-sha1`);
  } else if (!signature) exam.fail('format', 'invalid', 'malformed-signature', 'the signature is not base64');
  else if (!exam.failure) exam.pass('format', 'an rsa-sha1 signature');
  if (date) checkFreshness(exam, 'Date', date.time, options.at, DATE_WINDOW);
  if (exam.settled || !exam.url) return;

  const result = await options.credentials.get(exam.url, 'domain', options.at, options.budget);
  const key = checkCredential(exam, result, DOMAIN_KEY, date?.time ?? options.at);
  if (!key || !exam.credential) return;
  checkDomainAuthority(exam, exam.credential, signed.domain);
  if (exam.settled || !signature || digest === undefined) return;
  checkSignature(exam, verify('sha1', Buffer.from(digest, 'latin1'), key, signature), ` ${signed.covers}`);
}

export function signDigest(digest: string, key: KeyObject): string {
  return sign('sha1', Buffer.from(digest, 'latin1'), key).toString('base64');
}

/** A replay key of fixed length, however long the caller's text. */
export function replayKey(...parts: (string | number)[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest().toString('base64url', 0, 16);
}
