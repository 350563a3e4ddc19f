import { createPublicKey } from 'node:crypto';
import { decodeText } from '../../base/text.js';
import { nextTurn } from '../../base/time-slice.js';
import type { CredentialResult } from '../credential.js';
import { NEW_CERTIFICATES_PER_CALL } from '../credential.js';
import { type Certificate, type CertificateResult, idOf, readCertificate } from '../x509/certificate.js';
import { blocksOf, readBundle } from '../x509/pem.js';
import { LONGEST_PATH } from './path.js';
import { type Chain, chainOf } from './validate-chain.js';

export type CredentialFailure = Extract<CredentialResult, { ok: false }>;
export type ChainResult = { ok: true; chain: Chain } | CredentialFailure;

// Held weakly: a certificate is shared for as long as some chain or snapshot uses it, and costs nothing after.
const shared = new Map<string, WeakRef<Certificate>>();
const forgetter = new FinalizationRegistry<string>((id) => {
  if (!shared.get(id)?.deref()) shared.delete(id);
});

/** Reads a certificate in a turn of its own, unless it has been read already. */
export async function readShared(der: Buffer): Promise<CertificateResult> {
  const id = idOf(der);
  if (!shared.get(id)?.deref()) await nextTurn();
  const known = shared.get(id)?.deref();
  if (known) return { ok: true, certificate: known };
  const read = readCertificate(der);
  if (read.ok) {
    shared.set(id, new WeakRef(read.certificate));
    forgetter.register(read.certificate, id);
  }
  return read;
}

/** Nobody vouches for a key without a certificate, but an explanation can still try it on the signature. */
export function readBareKey(bytes: Buffer): CredentialFailure | undefined {
  const text = decodeText(bytes);
  if (!text.includes('PUBLIC KEY-----') || text.includes('CERTIFICATE-----')) return undefined;
  const open = { notBefore: 0, notAfter: Number.POSITIVE_INFINITY, numbers: undefined, spc: undefined };
  try {
    const unnamed = { domains: [], wildcardDomains: [], organization: undefined };
    const credential = { ...open, ...unnamed, publicKey: createPublicKey(text), constraints: [], chain: [] };
    const detail = 'This is a public key without a certificate, so nobody vouches for it.';
    return { ok: false, status: 'bad-credential', reason: 'bare-key', detail, credential };
  } catch {
    return undefined;
  }
}

/** Reads what `source` served, whatever its name and Content-Type, if `mayRead` allows so many new certificates. */
export async function readChain(
  bytes: Buffer,
  source: string,
  mayRead?: (count: number) => boolean,
): Promise<ChainResult> {
  const bundle = readBundle(bytes);
  const blocks = blocksOf(bundle, 'certificate');
  if (blocks.length > LONGEST_PATH) {
    const detail = `${source} holds ${blocks.length} certificates, and the limit is ${LONGEST_PATH}.`;
    return { ok: false, status: 'bad-credential', reason: 'chain-too-long', detail };
  }
  if (mayRead && !mayRead(blocks.filter(({ der }) => !shared.get(idOf(der))?.deref()).length)) {
    const detail = `${source} was not read: the call names more than ${NEW_CERTIFICATES_PER_CALL} new certificates.`;
    return { ok: false, status: 'bad-info', reason: 'too-many-certificates', detail };
  }
  const certificates: Certificate[] = [];
  let cause = bundle.ok ? '' : `: ${bundle.detail}`;
  for (const { der } of blocks) {
    const read = await readShared(der);
    if (read.ok) certificates.push(read.certificate);
    // A damaged issuer may be surplus, or known from elsewhere. Without the first there is nothing to judge.
    else if (certificates.length === 0) {
      cause = ` that can be read: ${read.detail}`;
      break;
    }
  }
  const chain = chainOf(certificates);
  if (chain) return { ok: true, chain };
  return { ok: false, status: 'bad-info', reason: 'no-certificate', detail: `${source} holds no certificate${cause}.` };
}

/** Of certificates that were saved. */
export async function rereadChain(certificates: readonly { der: Buffer }[]): Promise<Chain | undefined> {
  const read = await readChain(Buffer.concat(certificates.map(({ der }) => der)), '');
  return read.ok ? read.chain : undefined;
}
