import { createPrivateKey, type KeyObject } from 'node:crypto';
import { InputError } from '../../base/input-error.js';
import { decodeText, readBytes } from '../../base/text.js';
import type { SipMessage } from '../../sip/message.js';
import { isFresh } from '../common/checks.js';
import { truncated } from '../common/examination.js';
import type { SignOptions } from '../common/scheme.js';
import { formatSipDate, parseSipDate } from '../common/sip-date.js';
import { SCHEME_MODULES } from '../schemes/index.js';

export type { SignOptions };
export type SignResult = { signed: true } | { signed: false; reason: string };

/** Adds the scheme's headers, and Date if there is none. A refusal leaves the message untouched. */
export async function signMessage(message: SipMessage, options: SignOptions): Promise<SignResult> {
  const scheme = SCHEME_MODULES[options.scheme ?? 'passport'];
  const refuse = (reason: string): SignResult => ({ signed: false, reason });
  if (options.key.type !== 'private' || !scheme.keyKind.fits(options.key)) {
    return refuse(`${scheme.name} is signed with the private half of ${scheme.keyKind.description}`);
  }
  if (!isCertificateUrl(options.url)) return refuse(`${truncated(options.url)} is not an HTTP or HTTPS URL`);
  if (!message.from.uri || !message.to.uri) return refuse('From or To is missing or malformed');

  // RFC 8224 section 6.1, step 3.
  const written = message.get('date');
  const date = parseSipDate(written ?? formatSipDate(options.at));
  if (!date) return refuse(`the Date header is malformed: ${truncated(written)}`);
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

const MAX_KEY_BYTES = 64 * 1024;
/** PEM armour, or the base64 that a P-256 or RSA key begins with. */
const KEY_IN_PLACE_OF_NAME = /PRIVATE KEY|M[HI][A-Za-z0-9+/]{62}/;

/** No error repeats a key, not even one that was given in place of a file's name. */
export function readPrivateKey(file: string): KeyObject {
  if (KEY_IN_PLACE_OF_NAME.test(file)) throw new InputError('expected the name of a key file, not the key itself');
  return parsePrivateKey(readBytes(file, MAX_KEY_BYTES), file);
}

/** Reads PEM or DER. */
export function parsePrivateKey(bytes: Buffer, file: string): KeyObject {
  const text = decodeText(bytes);
  if (text.includes('ENCRYPTED')) throw new InputError('the key is encrypted; store it without a passphrase', { file });
  const pem = text.split(/[\r\n]+/).map((line) => line.trim());
  const readings = [
    { key: pem.filter(Boolean).join('\n') },
    ...(['pkcs8', 'sec1', 'pkcs1'] as const).map((type) => ({ key: bytes, format: 'der' as const, type })),
  ];
  for (const reading of readings) {
    try {
      return createPrivateKey(reading);
    } catch {
      // Another encoding may fit.
    }
  }
  throw new InputError('the file holds no private key in PEM or DER form', { file });
}
