import type { Attestation } from '../../identity/verdict.js';
import { signCall } from '../caller.js';
import { createIntermediate, createRoot, createSigner, type LabCertificate } from '../pki/pki.js';
import type { Repository } from '../repository.js';

const DAY = 86_400_000;

export type SignerName = 'carrier' | 'mobile' | 'cable' | 'gateway' | 'expired' | 'untrusted' | 'unpublished';

/** How a demo call is signed, or forged. */
export interface DemoSignature {
  by: SignerName;
  attest?: Attestation;
  /** The number that was signed, if not the caller's. */
  signedFor?: string;
  /** Milliseconds since it was signed. */
  age?: number;
}

/** Makes the demo's signers and publishes their certificates. */
export async function createDemoSigners(repository: Repository) {
  const root = await createRoot({ name: 'stirgate lab root' });
  const authority = await createIntermediate(root, { name: 'stirgate lab issuing CA' });
  const certificates: Record<SignerName, LabCertificate> = {
    carrier: await createSigner(authority, { spc: '1234' }),
    mobile: await createSigner(authority, { spc: '567M' }),
    cable: await createSigner(authority, { spc: '246C' }),
    gateway: await createSigner(authority, { spc: '890G' }),
    expired: await createSigner(authority, { spc: '135X', notAfter: Date.now() - 3 * DAY }),
    untrusted: await createSigner(await createRoot({ name: 'a root of its own' }), { spc: '1234' }),
    unpublished: await createSigner(authority, { spc: '404U' }),
  };
  for (const [name, { chain }] of Object.entries(certificates)) {
    if (name !== 'unpublished') repository.publish(`${name}.pem`, chain);
  }

  function sign(from: string, to: string, { by, attest, signedFor, age = 0 }: DemoSignature, now: number) {
    const options = { key: certificates[by].privateKey, url: repository.url(`${by}.pem`), attest, at: now - age };
    return signCall(signedFor ? `sip:${signedFor}@carrier.example` : from, to, options);
  }
  return { root: root.certificate, sign };
}
