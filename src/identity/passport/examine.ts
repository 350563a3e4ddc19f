// RFC 8224 section 6.2 for one token. What costs nothing comes before the fetch, and the signature comes last.
import { verifyEs256 } from '../../base/es256.js';
import type { Credential } from '../../pki/credential.js';
import type { Call } from '../common/call.js';
import {
  checkCaller,
  checkCredential,
  checkDestination,
  checkDomainAuthority,
  checkFreshness,
  checkNumberAuthority,
  checkSignature,
  noteCallerWithheld,
  remainingLife,
  wasForwarded,
} from '../common/checks.js';
import { DescribedRequest } from '../common/described-request.js';
import { decodePart } from '../common/jws.js';
import { P256_KEY, type VerifyOptions } from '../common/scheme.js';
import { hidesNumber } from '../parties/parties.js';
import { canonicalParty, type Party } from '../parties/party.js';
import type { Attestation } from '../verdict.js';
import { mediaKeysOf, readMediaKeys, sameMediaKeys } from './claims.js';
import { checkConstraints } from './constraints.js';
import { checkPriority, checkPriorityAuthority } from './priority.js';
import { checkRichData } from './rich-data.js';
import type { Token } from './token.js';

/** An `earlier` token of a `div` chain was signed for another destination, and perhaps long ago. */
export async function examine(token: Token, call: Call, options: VerifyOptions, earlier: boolean): Promise<void> {
  const { finding, signedAt } = token;
  const { settings, at } = options;
  const aged = earlier || wasForwarded(token.dest, call);
  const window = aged ? Math.max(settings.freshness, settings.divertedFreshness) : settings.freshness;
  if (!Number.isNaN(signedAt)) checkFreshness(finding, token.compact ? 'Date' : 'iat', signedAt, at, window);
  compareWithCall(token, call, earlier);
  if (finding.settled || !finding.url || (token.compact && finding.incomparable)) return;

  // RFC 8946 section 3: who diverts needs authority over the number that was called, not over the caller's.
  const claimed = token.div ?? token.orig ?? call.caller;
  const answer = options.credentials.get(
    finding.url,
    claimed.uri === undefined ? 'number' : 'domain',
    at,
    options.budget,
  );
  const key = checkCredential(finding, answer instanceof Promise ? await answer : answer, P256_KEY, signedAt);
  if (!key || !finding.credential) return;
  checkAuthority(token, finding.credential, claimed, call);
  if (finding.ppt === 'rph') checkPriorityAuthority(finding, finding.credential);
  if (finding.settled) return;

  if (token.compact) {
    let input: string | undefined;
    for (const each of token.inputs) if (!input && (await verifyEs256(each, token.signature, key))) input = each;
    checkSignature(finding, input !== undefined, ' the caller, destination, Date and media keys of this request');
    token.claims = decodePart(input?.split('.')[1] ?? '') ?? token.claims;
    finding.claims = token.claims;
  } else checkSignature(finding, await verifyEs256(token.inputs[0] as string, token.signature, key));
  checkConstraints(finding, token.claims, finding.credential.constraints);
  if (finding.failure || finding.incomparable) return;

  const { claims } = token;
  if (finding.ppt === 'shaken') {
    finding.proof.attest = claims.attest as Attestation;
    finding.proof.origid = claims.origid as string;
  }
  // The first half of an ECDSA signature, r, is the same in both valid forms and under any spelling.
  const mark = token.signature.toString('base64url', 16, 32);
  finding.proof.mark = { key: mark, holder: call.request.callId, keepFor: remainingLife(signedAt, at, window) };
  if (claims.rcd !== undefined || claims.crn !== undefined) await checkRichData(finding, claims, options);
}

function compareWithCall({ finding, claims, orig, dest, compact }: Token, call: Call, earlier: boolean): void {
  if (compact) {
    // The signature itself compares a compact token with the signalling.
    if (call.doubt) checkCaller(finding, call.caller, call);
    // A domain can sign for an anonymous user of its own (RFC 8224 section 11).
    const { caller } = call;
    if (hidesNumber(caller) && (caller.number || caller.host === 'anonymous.invalid')) noteCallerWithheld(finding);
    return;
  }
  if (orig) checkCaller(finding, orig, call);
  if (dest.length > 0 && !earlier) checkDestination(finding, dest, call);
  if (finding.ppt === 'rph') checkPriority(finding, call.request);
  if (claims.mky === undefined || call.request instanceof DescribedRequest) return;
  const signed = readMediaKeys(claims.mky);
  if (signed && sameMediaKeys(signed, mediaKeysOf(call) ?? [])) {
    finding.pass('mky', "the SDP's fingerprints are the signed ones");
  } else finding.fail('mky', 'invalid', 'mky-mismatch', "the SDP's fingerprints are not the signed ones");
}

function checkAuthority({ finding, div }: Token, credential: Credential, claimed: Party, call: Call): void {
  if (claimed.uri !== undefined) {
    checkDomainAuthority(finding, credential, claimed.host);
    if (finding.role === 'caller') finding.proof.domain = claimed.host;
    return;
  }
  // The certificate must cover the number as the PBX will read it, not as the signer chose to write it.
  const number = div
    ? (div.number ?? '')
    : canonicalParty(hidesNumber(call.caller) ? claimed : call.caller, call.country);
  const listed = checkNumberAuthority(finding, credential, number);
  if (finding.role === 'caller') finding.proof.ownNumber = listed;
}
