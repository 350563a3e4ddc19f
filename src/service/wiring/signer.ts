import { createPublicKey, type KeyObject } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import { InputError } from '../../base/input-error.js';
import type { Log } from '../../base/log.js';
import { P256_KEY } from '../../identity/common/scheme.js';
import { canonicalNumber } from '../../identity/parties/numbers.js';
import { breachOf } from '../../identity/passport/claims.js';
import type { OutboundSigner } from '../../identity/signing/outbound-signer.js';
import { certificateAllows, NumberSetSigner, type SigningSet } from '../../identity/signing/outbound-signer.js';
import { isCertificateUrl, readPrivateKey } from '../../identity/signing/signer.js';
import { readCertificateFiles } from '../../pki/roots/trust-files.js';
import { scopeOf } from '../../pki/validation/profile.js';
import type { Certificate } from '../../pki/x509/certificate.js';
import type { Settings } from '../../settings/settings.js';

type Written = Settings['signing'][number];
/** What the settings alone say of a set. */
type Plan = Omit<SigningSet, 'key' | 'certificate'>;
/** An error at a key of one set. */
type Fault = (key: keyof Written, cause: string) => InputError;

const EXPIRY_WARNING = 14 * 86_400_000;

interface Surroundings {
  clock: Clock;
  log: Log;
}

/** Undefined without `signing:`. What could never sign throws an InputError; a certificate out of date only warns. */
export async function openSigner(settings: Settings, around: Surroundings): Promise<OutboundSigner | undefined> {
  const sets: SigningSet[] = [];
  for (const { open } of signingSets(settings, around)) sets.push(await open());
  return sets.length > 0 ? new NumberSetSigner(sets, around.clock, settings.country) : undefined;
}

/** Throws an InputError for a fault in the settings. Each set's `open` throws one for a fault in its files. */
export function signingSets(settings: Settings, { clock, log }: Surroundings) {
  const listed = new Set<string>();
  return settings.signing.map((written, index) => {
    const fault: Fault = (key, cause) => settings.errorAt(['signing', index, key], cause);
    const plan = planOf(written, settings.country, fault);
    for (const number of plan.numbers) {
      if (listed.has(number)) throw fault('numbers', `${number} is in an earlier set too`);
    }
    for (const number of plan.numbers) listed.add(number);
    const open = async () => {
      const set = await openSet(written, plan, fault);
      const { notBefore, notAfter } = set.certificate;
      if (clock.now() < notBefore || clock.now() + EXPIRY_WARNING > notAfter) {
        const [from, until] = [notBefore, notAfter].map((time) => new Date(time).toISOString());
        log.warn("calls go unsigned outside the signing certificate's dates", {
          file: written.certificate,
          from,
          until,
        });
      }
      return set;
    };
    return { numbers: plan.numbers, open };
  });
}

function planOf(written: Written, country: string | undefined, fault: Fault): Plan {
  const { x5u: url, origid } = written;
  const attest = written.attest === 'none' ? undefined : written.attest;
  const compact = written.form === 'compact';
  if (!isCertificateUrl(url)) throw fault('x5u', 'expected the HTTPS URL at which the certificate is published');
  if (attest && compact) throw fault('form', 'SHAKEN has no compact form; it goes only with "attest: none"');
  if (!attest && origid) throw fault('origid', 'this belongs to SHAKEN, so attest must be A, B or C');
  const numbers = written.numbers.map((text) => {
    const number = readNumber(text, country);
    if (number) return number;
    throw fault('numbers', `expected a number such as +12025550100 or +1202555*, not "${text}"`);
  });
  return { numbers, url, attest, origid, compact };
}

async function openSet(written: Written, plan: Plan, fault: Fault): Promise<SigningSet> {
  const { attest, origid } = plan;
  const key = await read('key', fault, () => readPrivateKey(written.key));
  if (!P256_KEY.fits(key)) throw fault('key', `expected ${P256_KEY.description}`);
  const leaf = certificateOf(key, await read('certificate', fault, () => readCertificateFiles(written.certificate)));
  if (!leaf) throw fault('certificate', `${written.certificate} holds no certificate for this key`);
  const certificate = { notBefore: leaf.notBefore, notAfter: leaf.notAfter, numbers: scopeOf(leaf) };
  if (!certificate.numbers) throw fault('certificate', 'it has no well-formed TNAuthList, so it signs for no number');
  const claims = { iat: 0, orig: {}, dest: {}, attest, origid: attest && (origid ?? '') };
  const breach = breachOf(leaf.constraints, claims, ['iat', 'orig', 'dest']);
  if (breach) throw fault('certificate', `it ${breach}`);

  const uncovered = plan.numbers.find((number) => !number.endsWith('*') && !certificateAllows(certificate, number));
  if (uncovered) throw fault('numbers', `the certificate does not cover ${uncovered}`);
  return { ...plan, key, certificate };
}

async function read<T>(key: keyof Written, fault: Fault, load: () => T | Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (error) {
    throw error instanceof InputError ? fault(key, error.message) : error;
  }
}

function certificateOf(key: KeyObject, certificates: Certificate[]): Certificate | undefined {
  const own = createPublicKey(key).export({ format: 'jwk' });
  return certificates.find(({ publicKey }) => {
    const other = publicKey && P256_KEY.fits(publicKey) ? publicKey.export({ format: 'jwk' }) : undefined;
    return other?.x === own.x && other?.y === own.y;
  });
}

/** A prefix cannot be made international, so it must be written that way. */
function readNumber(text: string, country: string | undefined): string | undefined {
  const prefix = text.endsWith('*');
  const number = canonicalNumber(prefix ? text.slice(0, -1) : text, prefix ? undefined : country) ?? '';
  return /^\+\d+$/.test(number) ? number + (prefix ? '*' : '') : undefined;
}
