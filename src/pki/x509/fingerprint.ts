// The SHA-256 of a certificate, as the settings write it.
const PREFIX = 'sha256:';

/** Also as OpenSSL and browsers print it. Undefined unless it has 64 hexadecimal digits. */
export function readFingerprint(text: string): string | undefined {
  const digits = text.replace(/^sha-?256( fingerprint)?\s*[:=]/i, '').replace(/[\s:]/g, '');
  return /^[0-9a-f]{64}$/i.test(digits) ? PREFIX + digits.toLowerCase() : undefined;
}

export const isFingerprint = (text: string) => text.startsWith(PREFIX);
export const pinOf = (fingerprint: string) => Buffer.from(fingerprint.slice(PREFIX.length), 'hex').toString('base64');
export const fingerprintOf = ({ id }: { id: string }) => PREFIX + Buffer.from(id, 'base64').toString('hex');
