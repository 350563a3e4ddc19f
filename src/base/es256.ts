import { type KeyObject, verify } from 'node:crypto';
import { promisify } from 'node:util';

export const ES256_SIGNATURE_BYTES = 64;
/** Checks that come closer than this many milliseconds leave the SIP thread, which sets the highest rate. */
const BUSY_THRESHOLD = 20;

const verifyOffThread = promisify(verify);
let lastCheck = -Infinity;
let pending = 0;

/** The checks that other threads have yet to finish. */
export const pendingChecks = () => pending;

/** RFC 7518 section 3.4. In light traffic, waking another thread would cost more than the check. */
export async function verifyEs256(input: string, signature: Buffer, key: KeyObject): Promise<boolean> {
  if (signature.length !== ES256_SIGNATURE_BYTES || key.asymmetricKeyDetails?.namedCurve !== 'prime256v1') return false;
  const now = performance.now();
  const check = now - lastCheck >= BUSY_THRESHOLD ? verify : verifyOffThread;
  lastCheck = now;
  pending++;
  try {
    return await check('sha256', Buffer.from(input), { key, dsaEncoding: 'ieee-p1363' }, signature);
  } finally {
    pending--;
  }
}
