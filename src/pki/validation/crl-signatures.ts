import type { Certificate } from '../x509/certificate.js';
import type { Crl } from '../x509/crl.js';
import { isSignedBy, isSignedByAsync } from '../x509/signature.js';

const LARGEST_CHECKED_AT_ONCE = 128 * 1024;
const checked = new WeakMap<Crl, Map<string, boolean | Promise<void>>>();

/**
 * Checks a CRL's signature once for each signer. Given `pending`, a large CRL is hashed off the event loop: the
 * answer is no for now, and whoever asked must ask again when what was added to `pending` is done.
 */
export function isCrlSignedBy(crl: Crl, { id, publicKey }: Certificate, pending?: Promise<void>[]): boolean {
  if (!publicKey) return false;
  const answers = checked.get(crl) ?? new Map<string, boolean | Promise<void>>();
  checked.set(crl, answers);
  const known = answers.get(id);
  if (typeof known === 'boolean') return known;
  if (!pending || crl.der.length <= LARGEST_CHECKED_AT_ONCE) {
    const good = isSignedBy(crl.signed, publicKey);
    answers.set(id, good);
    return good;
  }
  const check = known ?? isSignedByAsync(crl.signed, publicKey).then((good) => void answers.set(id, good));
  answers.set(id, check);
  pending.push(check);
  return false;
}
