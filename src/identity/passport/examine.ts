// RFC 8224 section 6.2 for one token. What costs nothing comes before the fetch, and the signature comes last.
import { verifyEs256 } from '../../base/es256.js';
import type { Credential } from '../../pki/credential.js';
import {
  checkCaller,
  checkCredential,
  checkDestination,
  checkDomainAuthority,
  checkFreshness,
  checkNumberAuthority,
  checkSignature,
  noteCallerWithheld,
  replayWindowLeft,
  wasForwarded,
} from '../common/checks.js';
import { decodePart } from '../common/jws.js';
import { P256_KEY, type SchemeOptions } from '../common/scheme.js';
import type { VerificationInput } from '../common/verification-input.js';
import { SynthesizedRequest } from '../common/verification-input.js';
import { isAnonymousPlaceholder } from '../parties/parties.js';
import { canonicalParty, type Party } from '../parties/party.js';
import type { Attestation } from '../verdict.js';
import { checkConstraints, mediaKeysOf, readMediaKeys, sameMediaKeys } from './claims.js';
import { checkPriority, checkPriorityAuthority } from './priority.js';
import { checkRichData } from './rich-data.js';
import type { Token } from './token.js';

/** An `earlier` token of a `div` chain was signed for another destination, and perhaps long ago. */
export async function examinePassport(
  token: Token,
  call: VerificationInput,
  options: SchemeOptions,
  earlier: boolean,
): Promise<void> {
  const { exam, signedAt } = token;
  const { settings, at } = options;
  const aged = earlier || wasForwarded(token.dest, call);
  const window = aged ? Math.max(settings.freshness, settings.divertedFreshness) : settings.freshness;
  if (!Number.isNaN(signedAt)) checkFreshness(exam, token.compact ? 'Date' : 'iat', signedAt, at, window);
  compareWithCall(token, call, earlier);
  if (exam.settled || !exam.url || (token.compact && exam.incomparable)) return;

  // RFC 8946 section 3: who diverts needs authority over the number that was called, not over the caller's.
  const claimed = token.div ?? token.orig ?? call.caller;
  const answer = options.credentials.get(exam.url, claimed.uri === undefined ? 'number' : 'domain', at, options.budget);
  const key = checkCredential(exam, answer instanceof Promise ? await answer : answer, P256_KEY, signedAt);
  if (!key || !exam.credential) return;
  checkAuthority(token, exam.credential, claimed, call);
  if (exam.ppt === 'rph') checkPriorityAuthority(exam, exam.credential);
  if (exam.settled) return;

  if (token.compact) {
    let input: string | undefined;
    for (const each of token.inputs) if (!input && (await verifyEs256(each, token.signature, key))) input = each;
    checkSignature(exam, input !== undefined, ' the caller, destination, Date and media keys of this request');
    token.claims = decodePart(input?.split('.')[1] ?? '') ?? token.claims;
    exam.claims = token.claims;
  } else checkSignature(exam, await verifyEs256(token.inputs[0] as string, token.signature, key));
  checkConstraints(exam, token.claims, exam.credential.constraints);
  if (exam.failure || exam.incomparable) return;

  const { claims } = token;
  if (exam.ppt === 'shaken') {
    exam.proof.attest = claims.attest as Attestation;
    exam.proof.origid = claims.origid as string;
  }
  // The first half of an ECDSA signature, r, is the same in both valid forms and under any spelling.
  const mark = token.signature.toString('base64url', 16, 32);
  exam.proof.mark = { key: mark, holder: call.request.callId, keepFor: replayWindowLeft(signedAt, at, window) };
  if (claims.rcd !== undefined || claims.crn !== undefined) await checkRichData(exam, claims, options);
}

function compareWithCall(
  { exam, claims, orig, dest, compact }: Token,
  call: VerificationInput,
  earlier: boolean,
): void {
  if (compact) {
    // The signature itself compares a compact token with the signalling.
    if (call.doubt) checkCaller(exam, call.caller, call);
    // A domain can sign for an anonymous user of its own (RFC 8224 section 11).
    const { caller } = call;
    if (isAnonymousPlaceholder(caller) && (caller.number || caller.host === 'anonymous.invalid'))
      noteCallerWithheld(exam);
    return;
  }
  if (orig) checkCaller(exam, orig, call);
  if (dest.length > 0 && !earlier) checkDestination(exam, dest, call);
  if (exam.ppt === 'rph') checkPriority(exam, call.request);
  if (claims.mky === undefined || call.request instanceof SynthesizedRequest) return;
  const signed = readMediaKeys(claims.mky);
  if (signed && sameMediaKeys(signed, mediaKeysOf(call) ?? [])) {
    exam.pass('mky', "the SDP's fingerprints are the signed ones");
  } else exam.fail('mky', 'invalid', 'mky-mismatch', "the SDP's fingerprints are not the signed ones");
}

function checkAuthority({ exam, div }: Token, credential: Credential, claimed: Party, call: VerificationInput): void {
  if (claimed.uri !== undefined) {
    checkDomainAuthority(exam, credential, claimed.host);
    if (exam.role === 'caller') exam.proof.domain = claimed.host;
    return;
  }
  // The certificate must cover the number as the PBX will read it, not as the signer chose to write it.
  const number = div
    ? (div.number ?? '')
    : canonicalParty(isAnonymousPlaceholder(call.caller) ? claimed : call.caller, call.country);
  const listed = checkNumberAuthority(exam, credential, number);
  if (exam.role === 'caller') exam.proof.ownNumber = listed;
}
