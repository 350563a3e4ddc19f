// draft-kaplan-sip-asserter-identity-00. It proves who asserted an identity, not the identity.
import { randomInt } from 'node:crypto';
import { parseAddress } from '../../sip/address.js';
import { type SipMessage, SipRequest, SipResponse } from '../../sip/message.js';
import { formatParams, paramValue } from '../../sip/syntax.js';
import { bodiesOfType, mediaType, sdpAttributes } from '../common/body.js';
import { checkDestination, refuseDestination, replayWindowLeft, requireDate } from '../common/checks.js';
import { checkDomainSignature, DATE_WINDOW, DOMAIN_KEY, replayKey, signDigest } from '../common/domain-signature.js';
import { Examination, truncated } from '../common/examination.js';
import { readInfoParams } from '../common/identity-header.js';
import type { Scheme, SchemeOptions } from '../common/scheme.js';
import type { SipDate } from '../common/sip-date.js';
import {
  firstMatchingParty,
  isRetargeted,
  matchedDestination,
  verificationInputOf,
} from '../common/verification-input.js';
import { type Party, partyOfUri } from '../parties/party.js';

const OWN_HEADERS = ['p-asserter', 'p-asserter-info', 'p-original-to'];
const MAX_BODY_ITEMS = 32;

/** Section 7: a response that fails goes on without its assertion. */
export function assertionHeaders(message: SipMessage): string[] {
  return message instanceof SipResponse ? ['p-asserted-identity', ...OWN_HEADERS] : [];
}

export const pAsserter: Scheme = {
  name: 'p-asserter',
  keyKind: DOMAIN_KEY,
  signingWindow: 600_000,
  isIn: (message) => message.get('p-asserter') !== undefined || message.get('p-asserter-info') !== undefined,

  async verify(message, _, options) {
    const exam = new Examination('p-asserter', options.explain === true);
    const asserter = parseAddress(message.get('p-asserter') ?? '');
    const target = parseAddress(message.get('p-original-to') ?? '');
    const seq = paramValue(asserter?.params ?? [], 'seq') ?? '';
    const info = readInfoParams(message.get('p-asserter-info') ?? '');
    const malformed = (detail: string) => exam.fail('format', 'invalid', 'malformed-identity', detail);
    if (OWN_HEADERS.some((key) => message.all(key).length > 1)) malformed('a P-Asserter header is repeated');
    else if (!/^\d+$/.test(seq)) malformed('P-Asserter must be a URI with a seq parameter');
    else if (!target) malformed('P-Original-To is missing or malformed');
    else if (message.addresses('p-asserted-identity').length === 0) malformed('there is no P-Asserted-Identity');
    const body = signedBody(message, info.params.get('bodies') ?? '');
    if ('fault' in body) exam.fail('format', body.status, 'bodies-mismatch', body.fault);
    if (target) checkTarget(exam, [partyOfUri(target.uri, options.country)], message, options);

    const date = requireDate(exam, message);
    const domain = partyOfUri(asserter?.uri ?? '', undefined).host;
    const values = [message.get('p-original-to') ?? '', message.get('p-asserter') ?? ''];
    const signed = {
      infoName: 'P-Asserter-Info',
      info,
      signature: info.params.get('sig') ?? '',
      domain,
      date,
      digest: date && 'text' in body ? digestString(message, values, date, body.text) : undefined,
      covers: 'P-Asserted-Identity, P-Original-To, P-Asserter, Date and the named bodies',
    };
    await checkDomainSignature(exam, signed, options);
    if (exam.failure || !date) return [exam];
    exam.proof.asserter = domain;
    exam.proof.mark = {
      key: replayKey('p-asserter', domain, seq.replace(/^0+/, '')),
      // None of these is signed, so a copy can keep the Call-ID and change where the dialog and the audio go.
      holder: replayKey(
        message.callId,
        message.sequenceMethod,
        message.fromTag,
        message.contact?.uri ?? '',
        message.body,
      ),
      keepFor: replayWindowLeft(date.time, options.at, DATE_WINDOW),
    };
    return [exam];
  },

  withhold: (message, [exam]) => (exam?.failure ? assertionHeaders(message) : []),

  async sign(message, date, options) {
    if (OWN_HEADERS.some((key) => message.get(key) !== undefined))
      return { refusal: 'the message already has an asserter' };
    const [sender, target] = message instanceof SipRequest ? [message.from, message.to] : [message.to, message.from];
    const type = mediaType(message.get('content-type'));
    const bodies = options.bodies ?? (message.body && type ? `full:${type}` : '');
    const body = signedBody(message, bodies);
    if ('fault' in body) return { refusal: body.fault };
    const domain = options.asserter ?? new URL(options.url).hostname;
    if (!/^[\w.-]+$/.test(domain)) return { refusal: `the asserter must be a domain name, not ${truncated(domain)}` };

    const originalTo = `<${target.uri}>`;
    const asserter = `<sip:${domain}>;seq=${randomInt(2 ** 47)}`;
    const asserted = message.get('p-asserted-identity') === undefined ? `<${sender.uri}>` : undefined;
    const signature = signDigest(digestString(message, [originalTo, asserter], date, body.text, asserted), options.key);
    const headers: [string, string][] = [
      ['P-Original-To', originalTo],
      ['P-Asserter', asserter],
      ['P-Asserter-Info', `<${options.url}>;alg=rsa-sha1${bodies && `;bodies="${bodies}"`};sig="${signature}"`],
    ];
    return { headers: asserted ? [['P-Asserted-Identity', asserted], ...headers] : headers };
  },
};

/** Section 7, step 4: it must name whom the message goes to. To is not signed, and so is not enough. */
function checkTarget(exam: Examination, signed: Party[], message: SipMessage, { country, trunk }: SchemeOptions): void {
  if (!(message instanceof SipRequest)) {
    const requester = [partyOfUri(message.from.uri, country)];
    if (!firstMatchingParty(signed, requester, country)) refuseDestination(exam, signed, requester, country);
    return;
  }
  const call = verificationInputOf(message, country, trunk);
  if (!matchedDestination(signed, call)) refuseDestination(exam, signed, call.targets, country);
  // Within a dialog, the Request-URI is only our Contact.
  else if (!message.toTag && isRetargeted(signed, call)) refuseDestination(exam, signed, [call.targets[1]], country);
  else checkDestination(exam, signed, call);
}

/** Section 9. `values` are those of P-Original-To and P-Asserter. */
function digestString(message: SipMessage, values: string[], date: SipDate, body: string, asserted?: string): string {
  const identities = asserted ?? message.list('p-asserted-identity').map(withBrackets).join(',');
  return [identities, ...values.map(withBrackets), date.canonical, body].join('|');
}

function withBrackets(value: string): string {
  const address = parseAddress(value);
  return address && value.startsWith(address.uri) ? `<${address.uri}>${formatParams(address.params)}` : value;
}

/** The last two parts of the digest string: whole bodies, then SDP attributes. */
function signedBody(
  message: SipMessage,
  bodies: string,
): { text: string } | { status: 'bad-info' | 'invalid'; fault: string } {
  const items = bodies.split(';').filter((item) => item.trim());
  if (items.length > MAX_BODY_ITEMS)
    return { status: 'bad-info', fault: `bodies has more than ${MAX_BODY_ITEMS} items` };
  const unused = new Map<string, string[]>();
  const whole: string[] = [];
  const attributes: string[] = [];
  for (const item of items) {
    const [, kind, name = ''] = /^(full|sdp-att) ?: ?([\w.!%*+`'~/-]+)$/.exec(item.trim().toLowerCase()) ?? [];
    if (!kind) return { status: 'bad-info', fault: `bodies names ${truncated(item)}, which is not supported` };
    const key = `${kind}:${name}`;
    if (!unused.has(key))
      unused.set(key, kind === 'full' ? bodiesOfType(message, name) : sdpAttributes(message.body, name));
    const value = unused.get(key)?.shift();
    if (value === undefined)
      return { status: 'invalid', fault: `bodies names ${truncated(key)}, which the message lacks` };
    (kind === 'full' ? whole : attributes).push(value);
  }
  return { text: `${whole.join('')}|${attributes.join(',')}` };
}
