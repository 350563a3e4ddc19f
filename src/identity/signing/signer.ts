import type { SipMessage } from '../../sip/message.js';
import { isFresh } from '../common/checks.js';
import { shown } from '../common/examination.js';
import type { SignOptions } from '../common/scheme.js';
import { formatSipDate, parseSipDate } from '../common/sip-date.js';
import { SCHEME_MODULES } from '../schemes/index.js';

export { parsePrivateKey } from './private-key.js';
export type { SignOptions };
export type SignResult = { signed: true } | { signed: false; reason: string };

/** Adds the scheme's headers, and Date if there is none. A refusal leaves the message untouched. */
export async function signMessage(message: SipMessage, options: SignOptions): Promise<SignResult> {
  const scheme = SCHEME_MODULES[options.scheme ?? 'passport'];
  const refuse = (reason: string): SignResult => ({ signed: false, reason });
  if (options.key.type !== 'private' || !scheme.keyKind.fits(options.key)) {
    return refuse(`${scheme.name} is signed with the private half of ${scheme.keyKind.description}`);
  }
  if (!isCertificateUrl(options.url)) return refuse(`${shown(options.url)} is not an HTTP or HTTPS URL`);
  if (!message.from.uri || !message.to.uri) return refuse('From or To is missing or malformed');

  // RFC 8224 section 6.1, step 3.
  const written = message.get('date');
  const date = parseSipDate(written ?? formatSipDate(options.at));
  if (!date) return refuse(`the Date header is malformed: ${shown(written)}`);
  if (!isFresh(date.time, options.at, scheme.signingWindow)) {
    return refuse(`the Date header, ${date.canonical}, is more than ${scheme.signingWindow / 1000} s from the clock`);
  }
  const signature = await scheme.sign(message, date, options);
  if ('refusal' in signature) return refuse(signature.refusal);
  if (written === undefined) message.add('Date', date.canonical);
  for (const [name, value] of signature.headers) message.add(name, value);
  return { signed: true };
}

export function isCertificateUrl(url: string): boolean {
  return /^https?:\/\/[!#-;=?-~]+$/i.test(url) && URL.canParse(url);
}
