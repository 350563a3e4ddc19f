// RFC 4474: Identity with Identity-Info. It proves the domain of From, never a telephone number.
import { type SipMessage, SipRequest } from '../../sip/message.js';
import { replayWindowLeft, requireDate } from '../common/checks.js';
import { checkDomainSignature, DATE_WINDOW, DOMAIN_KEY, replayKey, signDigest } from '../common/domain-signature.js';
import { Examination } from '../common/examination.js';
import { identityValues, readIdentityField, readInfoParams } from '../common/identity-header.js';
import type { Scheme } from '../common/scheme.js';
import type { SipDate } from '../common/sip-date.js';
import { isRetargeted, verificationInputOf } from '../common/verification-input.js';
import { partyOfUri } from '../parties/party.js';

/** 64*T1: how long a sender repeats a request (RFC 3261 section 17.1). */
const RETRANSMISSION_TIME = 32_000;

export const rfc4474: Scheme = {
  name: 'rfc4474',
  keyKind: DOMAIN_KEY,
  signingWindow: 600_000,
  isIn: (_, fields) => fields.length > 0,

  async verify(message, fields, options) {
    const exam = new Examination('rfc4474', options.explain === true);
    const repeated = ['identity-info', 'from', 'to', 'call-id', 'cseq'].some((key) => message.all(key).length > 1);
    if (repeated || fields.length > 1 || message.list('contact').length > 1) {
      exam.fail('format', 'invalid', 'malformed-identity', 'a header that may appear only once is repeated');
    }
    const date = requireDate(exam, message);
    const domain = partyOfUri(message.from.uri, undefined).host;
    const signed = {
      infoName: 'Identity-Info',
      info: readInfoParams(message.get('identity-info') ?? ''),
      signature: fields[0]?.value ?? '',
      domain,
      date,
      digest: date && digestString(message, date),
      covers: 'From, To, Call-ID, CSeq, Date, Contact and the body',
    };
    await checkDomainSignature(exam, signed, options);
    if (exam.failure || !date) return [exam];
    exam.proof.domain = domain;
    if (message instanceof SipRequest && !message.toTag) {
      const call = verificationInputOf(message, options.country, options.trunk);
      exam.proof.retargeted = isRetargeted([call.targets[0]], call);
    }
    exam.proof.mark = {
      key: replayKey('rfc4474', message.from.uri, message.callId, message.sequence, message.sequenceMethod),
      holder: transactionOf(message, date, options.at),
      keepFor: replayWindowLeft(date.time, options.at, DATE_WINDOW),
    };
    return [exam];
  },

  // The B2BUA changes signed fields. A PASSporT beside this identity stays valid, and keeps its header.
  withhold(message) {
    const alone = identityValues(message).every((text) => readIdentityField(text, true).scheme === 'rfc4474');
    return alone ? ['identity', 'identity-info'] : ['identity-info'];
  },

  async sign(message, date, { key, url }) {
    if (!(message instanceof SipRequest) || message.method === 'CANCEL') {
      return { refusal: 'RFC 4474 signs no response and no CANCEL' };
    }
    if (message.get('identity-info') !== undefined) return { refusal: 'the request already has an RFC 4474 identity' };
    return {
      headers: [
        ['Identity', `"${signDigest(digestString(message, date), key)}"`],
        ['Identity-Info', `<${url}>;alg=rsa-sha1`],
      ],
    };
  },
};

/** Section 9. */
export function digestString(message: SipMessage, date: SipDate): string {
  const { from, to, callId, sequence, sequenceMethod, body } = message;
  const contact = message.addresses('contact')[0]?.uri ?? message.get('contact') ?? '';
  return [from.uri, to.uri, callId, `${sequence} ${sequenceMethod}`, date.canonical, contact, body].join('|');
}

/** The Call-ID is signed, so a replay has the same one. Only a timely copy in the same transaction is honest. */
function transactionOf(message: SipMessage, date: SipDate, at: number): string {
  const timely = at - date.time <= RETRANSMISSION_TIME;
  return replayKey(message.list('via')[0] ?? '', message.fromTag, timely ? 0 : at);
}
