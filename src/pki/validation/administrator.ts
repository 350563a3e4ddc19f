// The policy administrators, who sign the CA lists and a CRL that speaks for every STI-CA.
import type { Certificate } from '../x509/certificate.js';
import type { Crl } from '../x509/crl.js';
import type { ValidationTime } from '../x509/validation-time.js';
import { findPath, type Path } from './path.js';
import { CertificatePool } from './pool.js';

export interface Administrator {
  anchors: CertificatePool;
  signers: CertificatePool;
  /** The ids of roots that are known by fingerprint. Such a root is an anchor wherever it turns up. */
  pins?: readonly string[];
  /** Whether this CRL is the operator's own file, whose signer cannot be had. */
  isTakenOnWord?: (crl: Crl) => boolean;
}

export const NO_ADMINISTRATOR: Administrator = { anchors: new CertificatePool(), signers: new CertificatePool() };

/** The path from `signer` to an administrator's root, if it may speak for that administrator. */
export function administratorPath(
  signer: Certificate,
  { anchors, signers, pins = [] }: Administrator,
  pools: readonly CertificatePool[],
  moment: ValidationTime,
): Path | undefined {
  const intermediates = [signers, ...pools];
  const pinned = pins.flatMap((id) => intermediates.flatMap((pool) => pool.get(id) ?? []));
  const found = findPath(signer, { anchors: new CertificatePool([...anchors.all, ...pinned]), intermediates, moment });
  // In France the carriers' certificates are under the administrator's own root.
  return found.ok && !found.path.some(({ tnAuthList }) => tnAuthList) ? found.path : undefined;
}
