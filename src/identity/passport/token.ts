// Reads a PASSporT out of an Identity header and checks its form. Nothing here fetches or computes a signature.
import { ES256_SIGNATURE_BYTES } from '../../base/es256.js';
import { displayName } from '../../sip/address.js';
import { fromWire, paramValue, parseParams, unquote } from '../../sip/syntax.js';
import { requireDate } from '../common/checks.js';
import { type Examination, truncated } from '../common/examination.js';
import type { IdentityField } from '../common/identity-header.js';
import { canonicalJson, decodeBase64, decodePart, encodePart, isObject, type JsonObject } from '../common/jws.js';
import type { VerificationInput } from '../common/verification-input.js';
import type { Party } from '../parties/party.js';
import {
  destClaims,
  MAX_DESTINATIONS,
  mediaKeysOf,
  mediaKeysWithinLimits,
  origClaims,
  readDestinations,
  readSingleParty,
} from './claims.js';

const ROLES = new Map<string | undefined, Examination['role']>([
  [undefined, 'caller'],
  ['shaken', 'caller'],
  ['rcd', 'extension'],
  ['rph', 'extension'],
  ['div', 'addition'],
  ['div-o', 'addition'],
]);

/** A token that could be read. What is undefined or empty has already failed its exam. */
export interface Token {
  exam: Examination;
  claims: JsonObject;
  /** `header.payload` as sent; for the compact form, each text that the signalling may stand for. */
  inputs: string[];
  compact: boolean;
  signature: Buffer;
  /** Milliseconds; NaN if unknown. */
  signedAt: number;
  orig: Party | undefined;
  dest: Party[];
  /** Of a `div` or `div-o` token, the earlier destination. */
  div: Party | undefined;
  /** The token inside a `div-o` token. */
  inner: Token | undefined;
}

export function readToken(exam: Examination, field: IdentityField, call: VerificationInput): Token | undefined {
  const parts = field.value.split('.');
  const [head = '', payload = '', signed = ''] = parts;
  const compact = parts.length === 3 && !head && !payload;
  const signature = parts.length === 3 ? decodeBase64(signed) : undefined;
  if (signature?.length === ES256_SIGNATURE_BYTES) exam.signature = signature.toString('base64url');
  exam.header = compact ? undefined : decodePart(head);
  exam.url = field.params.get('info');

  const type = exam.header?.ppt;
  exam.ppt = field.params.get('ppt')?.toLowerCase() ?? (typeof type === 'string' ? type : undefined);
  const role = ROLES.get(exam.ppt);
  if (!role) {
    exam.fail('format', 'no-identity', 'unsupported-ppt', `PASSporT type "${truncated(exam.ppt)}" is not supported`);
    return undefined;
  }
  exam.role = role;
  if (!signature) return refuse(exam, 'malformed-identity', 'the value is not three parts of base64url');
  if (field.fault) refuse(exam, 'malformed-identity', field.fault);
  if (!exam.signature) {
    refuse(exam, 'malformed-signature', `the signature has ${signature.length} bytes, and ES256 has 64`);
  }
  const alg = field.params.get('alg') ?? 'ES256';
  if (alg.toUpperCase() !== 'ES256') refuse(exam, 'unsupported-algorithm', `alg is ${truncated(alg)}, not ES256`);
  if (!exam.url && !exam.nested) refuse(exam, 'info-missing', 'the header has no info parameter');

  const token = compact ? rebuild(exam, signature, call) : readFull(exam, head, payload, signature);
  if (token && !exam.failure) {
    exam.pass('format', `a ${exam.ppt ?? 'base'} PASSporT in ${compact ? 'compact' : 'full'} form`);
  }
  return token;
}

function refuse(exam: Examination, reason: string, detail: string): undefined {
  exam.fail('format', 'invalid', reason, detail);
}

function readFull(exam: Examination, head: string, payload: string, signature: Buffer): Token | undefined {
  const claims = decodePart(payload);
  exam.claims = claims;
  if (!exam.header || !claims) {
    return refuse(exam, 'malformed-identity', `the token's ${exam.header ? 'payload' : 'header'} is no JSON object`);
  }
  checkHeader(exam, exam.header);
  const { iat } = claims;
  const token: Token = {
    exam,
    claims,
    inputs: [`${head}.${payload}`],
    compact: false,
    signature,
    signedAt: typeof iat === 'number' || typeof iat === 'string' ? Number(iat) * 1000 : Number.NaN,
    orig: readSingleParty(claims.orig),
    dest: readDestinations(claims.dest),
    div: exam.role === 'addition' ? readSingleParty(claims.div) : undefined,
    inner: undefined,
  };
  const fault = faultInClaims(token);
  if (fault) refuse(exam, 'malformed-claims', `${fault[0]} must be ${fault[1]}, but is ${asJson(claims[fault[0]])}`);
  return token;
}

function asJson(value: unknown): string {
  return truncated(JSON.stringify(value));
}

function checkHeader(exam: Examination, { alg, typ, ppt, x5u, crit }: JsonObject): void {
  if (alg !== 'ES256') refuse(exam, 'unsupported-algorithm', `the token's alg is ${truncated(alg)}, not ES256`);
  if (typeof typ !== 'string' || typ.toLowerCase() !== 'passport') {
    refuse(exam, 'malformed-identity', `the token's typ is ${truncated(typ)}, not passport`);
  }
  if (crit !== undefined) refuse(exam, 'malformed-identity', `the token demands extensions: ${truncated(crit)}`);
  if (ppt !== exam.ppt) {
    refuse(
      exam,
      'ppt-mismatch',
      `the ppt parameter is ${truncated(exam.ppt)}, but the token's ppt is ${truncated(ppt)}`,
    );
  }
  if (typeof x5u !== 'string' || !x5u) refuse(exam, 'malformed-identity', 'the token has no x5u');
  else {
    if (exam.url && exam.url !== x5u) {
      refuse(exam, 'info-mismatch', `info is ${truncated(exam.url)}, but x5u is ${truncated(x5u)}`);
    }
    exam.url = x5u;
  }
}

function faultInClaims({ exam, claims, orig, dest, div, signedAt }: Token): [claim: string, form: string] | undefined {
  if (!orig) return ['orig', 'one number or URI'];
  if (dest.length === 0) return ['dest', `a list of 1 to ${MAX_DESTINATIONS} numbers or URIs`];
  if (typeof claims.iat !== 'number' || !Number.isFinite(signedAt)) return ['iat', 'a number'];
  switch (exam.ppt) {
    case 'shaken':
      if (claims.attest !== 'A' && claims.attest !== 'B' && claims.attest !== 'C') return ['attest', 'A, B or C'];
      if (typeof claims.origid !== 'string') return ['origid', 'a string'];
      return orig.uri === undefined ? undefined : ['orig', 'a telephone number'];
    case 'div':
      if (claims.opt !== undefined) return ['opt', 'absent'];
      return div ? undefined : ['div', 'one number or URI'];
    case 'div-o':
      if (typeof claims.opt !== 'string' || claims.opt.startsWith('.')) return ['opt', 'a PASSporT in full form'];
      return div ? undefined : ['div', 'one number or URI'];
    case 'rcd':
      return isObject(claims.rcd) || typeof claims.crn === 'string' ? undefined : ['rcd', 'an object'];
    default:
      return undefined;
  }
}

/** RFC 8224 section 4.1: the compact form leaves out what the signalling says. */
function rebuild(exam: Examination, signature: Buffer, call: VerificationInput): Token | undefined {
  if (exam.ppt !== undefined && exam.ppt !== 'rcd') {
    return refuse(exam, 'full-form-required', `a ${exam.ppt} PASSporT has no compact form`);
  }
  const date = requireDate(exam, call.request);
  if (!date || !exam.url) return undefined;
  const mky = mediaKeysOf(call);
  if (mky && !mediaKeysWithinLimits(mky)) {
    return refuse(exam, 'mky-mismatch', "the SDP's fingerprints are too many or too long");
  }
  const { caller, targets, country } = call;
  exam.header = passportHeader(exam.ppt, exam.url);
  const shared = {
    iat: date.time / 1000,
    mky,
    ...(exam.ppt === 'rcd' && richClaimsOf(call)),
  };
  const dests = targets.flatMap((target) => destClaims(target, country));
  const readings = origClaims(caller, country).flatMap((orig) => dests.map((dest) => ({ ...shared, dest, orig })));
  const head = encodePart(canonicalJson(exam.header));
  const inputs = [...new Set(readings.map((claims) => `${head}.${encodePart(canonicalJson(claims))}`))];
  const claims = readings[0] as JsonObject;
  exam.claims = claims;
  const signedAt = date.time;
  return {
    exam,
    claims,
    inputs,
    compact: true,
    signature,
    signedAt,
    orig: caller,
    dest: targets,
    div: undefined,
    inner: undefined,
  };
}

export function passportHeader(ppt: string | undefined, x5u: string) {
  return { alg: 'ES256' as const, ...(ppt !== undefined && { ppt }), typ: 'passport', x5u };
}

/** RFC 9795 section 9: the name is that of From, and the reason that of Call-Info. */
export function richClaimsOf({ request }: VerificationInput): { rcd: { nam: string }; crn: string | undefined } {
  const reasons = request.list('call-info').map((value) => paramValue(parseParams(value), 'call-reason'));
  const reason = reasons.find((value) => value !== undefined);
  return { rcd: { nam: displayName(request.from) }, crn: reason && fromWire(unquote(reason)) };
}
