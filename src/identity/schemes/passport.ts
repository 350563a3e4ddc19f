// RFC 8224 with PASSporT (RFC 8225) and its extensions.
import { SipRequest } from '../../sip/message.js';
import { Examination } from '../common/examination.js';
import { type IdentityField, MAX_IDENTITY_HEADERS } from '../common/identity-header.js';
import { P256_KEY, type Scheme } from '../common/scheme.js';
import { isRetargeted, type VerificationInput, verificationInputOf } from '../common/verification-input.js';
import { readDestinations } from '../passport/claims.js';
import { examineDiverted, isDiversion } from '../passport/diversion.js';
import { examinePassport } from '../passport/examine.js';
import { claimsUnprovenPriority } from '../passport/priority.js';
import { signPassport } from '../passport/sign.js';
import { readToken, type Token } from '../passport/token.js';

/** Counting those inside `div-o` tokens. */
const MAX_TOKENS = 2 * MAX_IDENTITY_HEADERS;

export const passport: Scheme = {
  name: 'passport',
  keyKind: P256_KEY,
  signingWindow: 60_000,
  isIn: (_, fields) => fields.length > 0,

  async verify(message, fields, options) {
    const call = verificationInputOf(message as SipRequest, options.country, options.trunk);
    const { exams, tokens } = readTokens(fields, call, options.explain === true);
    if (tokens.some(isDiversion)) await examineDiverted(tokens, call, options);
    else if (tokens.length === 1) await examinePassport(tokens[0] as Token, call, options, false);
    else await Promise.all(tokens.map((token) => examinePassport(token, call, options, false)));
    for (const { exam, compact, claims, dest } of tokens) {
      // Only the signature has told which destination a compact token stands for.
      exam.proof.retargeted = isRetargeted(compact ? readDestinations(claims.dest) : dest, call);
    }
    return exams;
  },

  // RFC 8443 section 4.2.
  withhold: (message, exams) => (claimsUnprovenPriority(message, exams) ? ['resource-priority'] : []),

  async sign(message, date, options) {
    return message instanceof SipRequest
      ? signPassport(message, date, options)
      : { refusal: 'only a request is signed' };
  },
};

function readTokens(fields: IdentityField[], call: VerificationInput, explain: boolean) {
  const exams: Examination[] = [];
  const tokens: Token[] = [];
  const read = (field: IdentityField, nested: boolean) => {
    const exam = new Examination('passport', explain);
    exam.nested = nested;
    exams.push(exam);
    const token = readToken(exam, field, call);
    if (token) tokens.push(token);
    return token;
  };
  for (const field of fields) read(field, false);
  // This also visits the tokens that it adds.
  for (const token of tokens) {
    const { exam, claims } = token;
    if (exam.ppt !== 'div-o' || typeof claims.opt !== 'string') continue;
    if (exams.length < MAX_TOKENS) {
      token.inner = read({ scheme: 'passport', value: claims.opt, params: new Map(), fault: undefined }, true);
    } else exam.fail('div', 'invalid', 'div-chain-too-long', `the request holds more than ${MAX_TOKENS} tokens`);
  }
  return { exams, tokens };
}
