// draft-ietf-stir-rfc4474bis-06, the forerunner of PASSporT: an RS256 JWS of which only the signature is sent.
import { SipRequest } from '../../sip/message.js';
import { fromWire, toWire } from '../../sip/syntax.js';
import { sdpAttributes } from '../common/body.js';
import {
  checkCaller,
  checkCredential,
  checkDestination,
  checkDomainAuthority,
  checkFreshness,
  checkNumberAuthority,
  checkSignature,
  replayWindowLeft,
  requireDate,
} from '../common/checks.js';
import { replayKey } from '../common/domain-signature.js';
import { Examination, truncated } from '../common/examination.js';
import type { IdentityField } from '../common/identity-header.js';
import { decodeBase64, decodePart, encodePart, signJws, verifyRs256 } from '../common/jws.js';
import { rsaKey, type Scheme, type SchemeOptions } from '../common/scheme.js';
import type { SipDate } from '../common/sip-date.js';
import { isRetargeted, type VerificationInput, verificationInputOf } from '../common/verification-input.js';
import { canonicalParty, claimSpellings, type Party, partyOfClaimedUri, partyOfNumber } from '../parties/party.js';
import { checkConstraints } from '../passport/claims.js';

/** RFC 7518 section 3.3. */
const RS256_KEY = rsaKey(2048);

export const draft06: Scheme = {
  name: 'draft-06',
  keyKind: RS256_KEY,
  signingWindow: 60_000,
  isIn: (_, fields) => fields.length > 0,

  verify(message, fields, options) {
    const call = verificationInputOf(message as SipRequest, options.country, options.trunk);
    return Promise.all(fields.map((field) => examine(field, call, options)));
  },

  withhold: () => [],

  async sign(message, date, { key, url, country, canon }) {
    if (!(message instanceof SipRequest)) return { refusal: 'only a request is signed' };
    const call = verificationInputOf(message, country);
    if (call.doubt) return { refusal: `the caller is ambiguous: ${call.doubt}` };
    const jws = await signJws(headerFor(url), payloadsFor(call, date)[0] as string, key);
    const dot = jws.lastIndexOf('.');
    const signature = Buffer.from(jws.slice(dot + 1), 'base64url').toString('base64');
    const objects = canon ? `;canon=${jws.slice(0, dot)}` : '';
    return { headers: [['Identity', `"${signature}";info=<${url}>;alg=RS256${objects}`]] };
  },
};

/** Section 7 fixes the order of the keys. */
function headerFor(x5u: string) {
  return { typ: 'JWT', alg: 'RS256' as const, x5u };
}

/** The claims that the signalling may stand for, the proper spelling first. */
function payloadsFor({ request, caller, targets: [to], country }: VerificationInput, date: SipDate): string[] {
  const asNumber = ({ number }: Party) => (number === undefined ? [] : claimSpellings(number, country));
  const asUri = ({ uri, written }: Party) => (uri === undefined ? [] : [fromWire(written)]);
  const origs = caller.uri === undefined ? asNumber(caller) : asUri(caller);
  const rest = { iat: String(date.time / 1000), mky: fingerprintsOf(request) };
  return origs.flatMap((orig) =>
    [...asNumber(to), ...asUri(to)].map((term) => JSON.stringify({ orig, term, ...rest })),
  );
}

function fingerprintsOf({ body }: SipRequest): string | undefined {
  return fromWire([...new Set(sdpAttributes(body, 'fingerprint'))].sort().join('')) || undefined;
}

async function examine(field: IdentityField, call: VerificationInput, options: SchemeOptions): Promise<Examination> {
  const exam = new Examination('draft-06', options.explain === true);
  const { at, settings } = options;
  const { caller, request, country } = call;
  const spec = field.params.get('spec');
  if (spec !== undefined) {
    return exam.fail(
      'format',
      'no-identity',
      'unsupported-spec',
      `the extension "${truncated(spec)}" is not supported`,
    );
  }
  exam.url = field.params.get('info');
  const signature = checkFormat(exam, field);
  const date = requireDate(exam, request);
  if (!date || !exam.url) return exam;
  checkFreshness(exam, 'Date', date.time, at, settings.freshness);
  const canon = field.params.get('canon');
  const inputs = canon === undefined ? rebuild(exam, call, date) : readCanon(exam, canon, call, date);
  if (exam.settled) return exam;

  const result = await options.credentials.get(
    exam.url,
    caller.uri === undefined ? 'number' : 'domain',
    at,
    options.budget,
  );
  const key = checkCredential(exam, result, RS256_KEY, date.time);
  if (!key || !exam.credential) return exam;
  if (caller.uri === undefined) {
    exam.proof.ownNumber = checkNumberAuthority(exam, exam.credential, canonicalParty(caller, country));
  } else {
    checkDomainAuthority(exam, exam.credential, caller.host);
    exam.proof.domain = caller.host;
  }
  if (exam.settled || !signature) return exam;
  let input: string | undefined;
  for (const each of inputs) if (!input && (await verifyRs256(`${each}.${signature}`, key))) input = each;
  checkSignature(exam, input !== undefined, ' the caller, To, Date and media keys of this request');
  if (input === undefined) return exam;
  exam.claims = decodePart(input.slice(input.indexOf('.') + 1));
  exam.proof.retargeted = isRetargeted([partyOfClaim(String(exam.claims?.term))], call);
  checkConstraints(exam, exam.claims ?? {}, exam.credential.constraints);
  const keepFor = replayWindowLeft(date.time, at, settings.freshness);
  exam.proof.mark = { key: replayKey('draft-06', input), holder: request.callId, keepFor };
  return exam;
}

function partyOfClaim(claim: string): Party {
  return partyOfNumber(claim) ?? partyOfClaimedUri(toWire(claim));
}

/** Returns the signature as base64url. */
function checkFormat(exam: Examination, { value, params, fault }: IdentityField): string | undefined {
  const signature = decodeBase64(value)?.toString('base64url');
  const alg = params.get('alg') ?? 'RS256';
  if (fault) exam.fail('format', 'invalid', 'malformed-identity', fault);
  else if (!exam.url) exam.fail('format', 'invalid', 'info-missing', 'the info parameter is empty');
  else if (alg !== 'RS256')
    exam.fail('format', 'invalid', 'unsupported-algorithm', `alg is ${truncated(alg)}, not RS256`);
  else if (!signature) exam.fail('format', 'invalid', 'malformed-signature', 'the signature is not base64');
  else exam.pass('format', 'an RS256 signature');
  return signature;
}

function rebuild(exam: Examination, call: VerificationInput, date: SipDate): string[] {
  if (call.doubt) checkCaller(exam, call.caller, call);
  const payloads = payloadsFor(call, date).map(encodePart);
  exam.header = headerFor(exam.url ?? '');
  exam.claims = decodePart(payloads[0] ?? '');
  const head = encodePart(JSON.stringify(exam.header));
  return payloads.map((payload) => `${head}.${payload}`);
}

/** `canon` shows what was signed, which must still be what the signalling says. */
function readCanon(exam: Examination, canon: string, call: VerificationInput, date: SipDate): string[] {
  // The draft can be read as two encoded objects with a dot between them, or as one encoding of both.
  const parts = canon.includes('.')
    ? canon.split('.').map((part) => decodeBase64(part)?.toString('base64url') ?? '')
    : (decodeBase64(canon)?.toString() ?? '').split(/(?<=\})\.?(?=\{)/).map(encodePart);
  const [header, claims] = parts.length === 2 ? parts.map(decodePart) : [];
  exam.header = header;
  exam.claims = claims;
  if (!header || typeof claims?.orig !== 'string' || typeof claims.term !== 'string') {
    exam.fail('canon', 'invalid', 'malformed-identity', 'canon does not hold a header and claims');
    return [];
  }
  const differs = (reason: string, what: string) =>
    exam.fail('canon', 'invalid', reason, `canon and the request differ in ${what}`);
  if (header.x5u !== exam.url) differs('info-mismatch', "the certificate's URL");
  if (header.typ !== 'JWT' || header.spec !== undefined) differs('malformed-identity', 'the type of token');
  if (Number(truncated(claims.iat)) * 1000 !== date.time) differs('date-mismatch', 'the Date');
  if (claims.mky !== fingerprintsOf(call.request)) differs('mky-mismatch', "the SDP's fingerprints");
  checkCaller(exam, partyOfClaim(claims.orig), call);
  checkDestination(exam, [partyOfClaim(claims.term)], call);
  return [parts.join('.')];
}
