// RFC 8224 with PASSporT (RFC 8225) and its extensions.
import { SipRequest } from '../../sip/message.js';
import { type Call, callOf, isRetargeted } from '../common/call.js';
import { Finding } from '../common/finding.js';
import { type IdentityField, MAX_IDENTITY_HEADERS } from '../common/identity-header.js';
import { P256_KEY, type Scheme } from '../common/scheme.js';
import { readDestinations } from '../passport/claims.js';
import { examineDiverted, isDiversion } from '../passport/diversion.js';
import { examine } from '../passport/examine.js';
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
    const call = callOf(message as SipRequest, options.country, options.trunk);
    const { findings, tokens } = readTokens(fields, call, options.explain === true);
    if (tokens.some(isDiversion)) await examineDiverted(tokens, call, options);
    else if (tokens.length === 1) await examine(tokens[0] as Token, call, options, false);
    else await Promise.all(tokens.map((token) => examine(token, call, options, false)));
    for (const { finding, compact, claims, dest } of tokens) {
      // Only the signature has told which destination a compact token stands for.
      finding.proof.retargeted = isRetargeted(compact ? readDestinations(claims.dest) : dest, call);
    }
    return findings;
  },

  // RFC 8443 section 4.2.
  withhold: (message, findings) => (claimsUnprovenPriority(message, findings) ? ['resource-priority'] : []),

  async sign(message, date, options) {
    return message instanceof SipRequest
      ? signPassport(message, date, options)
      : { refusal: 'only a request is signed' };
  },
};

function readTokens(fields: IdentityField[], call: Call, explain: boolean) {
  const findings: Finding[] = [];
  const tokens: Token[] = [];
  const read = (field: IdentityField, nested: boolean) => {
    const finding = new Finding('passport', explain);
    finding.nested = nested;
    findings.push(finding);
    const token = readToken(finding, field, call);
    if (token) tokens.push(token);
    return token;
  };
  for (const field of fields) read(field, false);
  // This also visits the tokens that it adds.
  for (const token of tokens) {
    const { finding, claims } = token;
    if (finding.ppt !== 'div-o' || typeof claims.opt !== 'string') continue;
    if (findings.length < MAX_TOKENS) {
      token.inner = read({ scheme: 'passport', value: claims.opt, params: new Map(), fault: undefined }, true);
    } else finding.fail('div', 'invalid', 'div-chain-too-long', `the request holds more than ${MAX_TOKENS} tokens`);
  }
  return { findings, tokens };
}
