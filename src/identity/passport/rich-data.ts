// Rich call data (RFC 9795): the caller's name and reason, and the digests of what they refer to.
import { createHash } from 'node:crypto';
import type { ContentResult, CredentialSource } from '../../pki/credential.js';
import { type Examination, truncated } from '../common/examination.js';
import { canonicalJson, decodeBase64, isObject, type JsonObject, parseJson } from '../common/jws.js';
import type { SchemeOptions } from '../common/scheme.js';

const MAX_DIGESTS = 16;
const MAX_FETCHES = 8;
const DIGEST = /^(sha256|sha384|sha512)-(.+)$/;

type Outcome = { state: 'matched' | 'skipped' } | { state: 'unread' | 'wrong'; pointer: string; detail: string };

/**
 * Call it only for a token whose signature is valid: an explanation fetches what the token links to. A call does not,
 * since we show no logo or card (section 8.2), and their host must not hold up the ringing.
 */
export async function checkRichData(exam: Examination, claims: JsonObject, options: SchemeOptions): Promise<void> {
  const { rcd, crn, rcdi } = claims;
  const fault = faultIn(claims);
  // Malformed rich data fails a token that has nothing else to say. It does not undo an attestation.
  if (fault && exam.ppt === 'rcd') return void exam.fail('rcd', 'invalid', 'malformed-claims', fault);
  if (fault) return void exam.remark('rcd', fault);
  if (exam.role === 'addition' || (exam.proof.attest ?? 'A') !== 'A') {
    return void exam.remark('rcd', 'the name is not used, because this token does not vouch for the number');
  }
  const source = options.explain ? options.credentials : undefined;
  const outcomes = isObject(rcd) && isObject(rcdi) ? await checkDigests(rcd, rcdi, source) : [];
  // Section 8.2: a digest fails only the content that it points at.
  const faults = outcomes.filter((outcome) => 'detail' in outcome);
  for (const { detail } of faults) exam.remark('rcdi', detail);
  if (outcomes.length > 0 && outcomes.every(({ state }) => state === 'matched')) {
    exam.pass('rcdi', 'every digest matches its content');
  }
  const nameFails = faults.some(({ pointer }) => pointer === '/nam');
  // Section 10: a third party's data counts only beside a first-party identity.
  if (exam.ppt === 'rcd' && claims.iss !== undefined) exam.role = 'addition';
  if (isObject(rcd) && rcd.nam && !nameFails) exam.proof.name = rcd.nam as string;
  if (crn) exam.proof.callReason = crn as string;
  if (nameFails) return void exam.remark('rcd', 'the name is not used, because its digest is wrong');
  exam.pass('rcd', exam.proof.name ? `the name "${truncated(exam.proof.name)}" is signed` : 'no name is given');
}

function faultIn({ rcd, crn, rcdi }: JsonObject): string | undefined {
  if (crn !== undefined && typeof crn !== 'string') return 'crn must be a string';
  if (rcd === undefined) return rcdi === undefined ? undefined : 'rcdi needs an rcd claim';
  if (!isObject(rcd) || typeof rcd.nam !== 'string') return 'rcd must be an object with a string nam';
  if (rcd.jcd !== undefined && rcd.jcl !== undefined) return 'rcd may hold jcd or jcl, not both';
  if (rcdi === undefined || (isObject(rcdi) && Object.keys(rcdi).length <= MAX_DIGESTS)) return undefined;
  return `rcdi must be an object of at most ${MAX_DIGESTS} digests`;
}

function checkDigests(rcd: JsonObject, rcdi: JsonObject, source: CredentialSource | undefined): Promise<Outcome[]> {
  const fetches = new Map<string, Promise<ContentResult>>();
  const fetchOnce = async (url: string): Promise<ContentResult | undefined> => {
    if (!source) return undefined;
    if (!fetches.has(url) && fetches.size < MAX_FETCHES) fetches.set(url, source.content(url));
    return fetches.get(url) ?? { ok: false, reason: 'too-many', detail: `more than ${MAX_FETCHES} links` };
  };
  let linkedCard: { value: unknown } | undefined;
  const check = async (pointer: string, digest: unknown): Promise<Outcome> => {
    const unread = (detail: string): Outcome => ({
      state: 'unread',
      pointer,
      detail: `${truncated(pointer)}: ${detail}`,
    });
    const wrong = (detail: string): Outcome => ({
      state: 'wrong',
      pointer,
      detail: `rcdi ${truncated(pointer)} ${detail}`,
    });
    if (!DIGEST.test(typeof digest === 'string' ? digest : '')) return wrong('is no SHA-2 digest');
    let root = rcd;
    // Section 6.1.4: a pointer goes on into the linked jCard, which must itself be the signed one.
    if (pointer.startsWith('/jcl/') && typeof rcd.jcl === 'string') {
      const card = await fetchOnce(rcd.jcl);
      if (!card) return { state: 'skipped' };
      if (!card.ok) return unread(card.detail);
      linkedCard ??= { value: matchesContent(rcdi['/jcl'], card.bytes) ? parseJson(card.bytes.toString()) : undefined };
      if (linkedCard.value === undefined) return wrong('lies in a jCard that has no matching digest');
      root = { jcl: linkedCard.value };
    }
    const value = resolve(root, pointer);
    if (value === undefined) return wrong('points at nothing');
    if (typeof value !== 'string' || pointer === '/nam' || !/^https?:/i.test(value)) {
      return matches(digest, canonicalJson(value)) ? { state: 'matched' } : wrong('does not match the claim');
    }
    const content = await fetchOnce(value);
    if (!content) return { state: 'skipped' };
    if (!content.ok) return unread(content.detail);
    return matchesContent(digest, content.bytes) ? { state: 'matched' } : wrong(`does not match ${truncated(value)}`);
  };
  return Promise.all(Object.entries(rcdi).map(([pointer, digest]) => check(pointer, digest)));
}

/** RFC 6901. */
function resolve(root: unknown, pointer: string): unknown {
  if (!pointer.startsWith('/')) return undefined;
  let value = root;
  for (const step of pointer.slice(1).split('/')) {
    const key = step.replaceAll('~1', '/').replaceAll('~0', '~');
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as JsonObject)[key];
  }
  return value;
}

function matches(digest: unknown, content: string | Buffer): boolean {
  const [, algorithm, encoded = ''] = DIGEST.exec(typeof digest === 'string' ? digest : '') ?? [];
  return !!algorithm && decodeBase64(encoded)?.equals(createHash(algorithm).update(content).digest()) === true;
}

/** Section 6.1 hashes the bytes of a linked file, but the RFC's own example hashes a linked jCard as canonical JSON. */
function matchesContent(digest: unknown, bytes: Buffer): boolean {
  if (matches(digest, bytes)) return true;
  const json = parseJson(bytes.toString());
  return json !== undefined && matches(digest, canonicalJson(json));
}
