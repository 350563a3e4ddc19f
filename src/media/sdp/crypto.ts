// SRTP keys in SDP: the `a=crypto` line (SDES, RFC 4568).
import { MASTER_LENGTH, type SrtpParameters } from '../rtp/srtp.js';
import type { CryptoLine } from './streams.js';

export interface Crypto extends SrtpParameters {
  tag: string;
  suite: string;
}

const TAG_LENGTHS = new Map([
  ['AES_CM_128_HMAC_SHA1_80', 10],
  ['AES_CM_128_HMAC_SHA1_32', 4],
]);
/** One key, perhaps with its lifetime and its identifier (section 6.1). No question outlasts a lifetime. */
const INLINE = /^inline:([a-z\d+/]{40})(?:\|(?:2\^)?\d+)?(?:\|(\d{1,14}):(\d{1,3}))?$/i;
/** Section 6.3: a line with a parameter that we cannot honour must not be taken. */
const HONOURED = /^(-.*|WSH=\d+|KDR=0|FEC_ORDER=FEC_SRTP|UNENCRYPTED_SRTCP)$/i;
const LONGEST_MKI = 128;

/** Undefined unless we can use it. */
export function readCrypto({ tag, suite, key, parameters }: CryptoLine): Crypto | undefined {
  const [, base64 = '', identifier = '0', length = '0'] = INLINE.exec(key) ?? [];
  const [master, tagLength] = [Buffer.from(base64, 'base64'), TAG_LENGTHS.get(suite)];
  if (!tagLength || master.length !== MASTER_LENGTH || Number(length) > LONGEST_MKI) return undefined;
  if (!parameters.every((each) => HONOURED.test(each))) return undefined;
  const digits = Number(identifier).toString(16);
  const mki = Buffer.from(digits.padStart(2 * LONGEST_MKI, '0'), 'hex').subarray(LONGEST_MKI - Number(length));
  return { tag, suite, master, tagLength, mki, plainControl: parameters.some((each) => /^UNENC/i.test(each)) };
}

/** Our side of the line that the far end has offered (section 7.1.2). */
export const answeringCrypto = (offered: Crypto, master: Buffer): Crypto => ({
  ...offered,
  master,
  mki: Buffer.alloc(0),
});

export function writeCrypto({ tag, suite, master, plainControl }: Crypto): string {
  return `a=crypto:${tag} ${suite} inline:${master.toString('base64')}${plainControl ? ' UNENCRYPTED_SRTCP' : ''}`;
}
