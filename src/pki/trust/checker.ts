// Judges certificate files against other files, with no network.
import { InputError } from '../../base/input-error.js';
import { readAdministrator, readBlocks, readCertificateFiles, readCrlFiles } from '../roots/trust-files.js';
import type { Administrator } from '../validation/administrator.js';
import { readShared } from '../validation/chain-reader.js';
import { findPath } from '../validation/path.js';
import { CertificatePool } from '../validation/pool.js';
import {
  type Chain,
  type ChainValidation,
  chainOf,
  describe,
  spcOf,
  type ValidationRules,
  validateChain,
} from '../validation/validate-chain.js';
import { allows, type Certificate, USAGE } from '../x509/certificate.js';
import { ValidationTime } from '../x509/validation-time.js';

export interface CheckerFiles {
  anchors: string[];
  intermediates?: string[];
  crl?: string[];
  administrator?: string;
  requireCrl?: boolean;
  profile: 'sti' | 'x509';
}

export interface CertificateReport {
  valid: boolean;
  reason: string | null;
  spc: string | null;
  detail: string;
}

export type CertificateChecker = (file: string, at: number | 'mid') => Promise<CertificateReport>;

export async function openChecker(files: CheckerFiles): Promise<CertificateChecker> {
  const anchors = new CertificatePool(await readAll(files.anchors, 'certificate', readCertificateFiles));
  const intermediates = new CertificatePool(
    await readAll(files.intermediates, 'certificate', (path) => readCertificateFiles(path, { deep: true })),
  );
  const crls = (await readAll(files.crl, 'CRL', readCrlFiles)).map(({ crl }) => crl);
  const named = files.administrator === undefined ? undefined : await readAdministrator([files.administrator]);
  const rules: ValidationRules = {
    profile: files.profile === 'sti' ? 'number' : 'x509',
    anchors,
    intermediates,
    administrator: named ?? (files.profile === 'sti' ? impliedAdministrator(anchors, intermediates) : undefined),
    requireCrl: files.requireCrl ?? false,
    crlsFor: () => ({ crls, signers: [] }),
  };
  return checkerOf(async (chain, at) => validateChain(chain, at, rules));
}

export function checkerOf(judgeAt: (chain: Chain, at: number) => Promise<ChainValidation>): CertificateChecker {
  return async (file, at) => {
    const chain = chainOf(await certificatesIn(file));
    if (!chain) throw new InputError('the file holds no certificate', { file });
    const [leaf] = chain;
    const judgement = await judgeAt(chain, at === 'mid' ? (leaf.notBefore + leaf.notAfter) / 2 : at);
    const { fault, path } = judgement;
    return {
      valid: !fault,
      reason: fault?.reason ?? null,
      spc: spcOf(path ?? [leaf]) ?? null,
      detail: describe(judgement),
    };
  };
}

async function readAll<T>(paths: string[] | undefined, what: string, read: (path: string) => Promise<T[]>) {
  const lists: T[][] = [];
  for (const path of paths ?? []) {
    const found = await read(path);
    if (found.length === 0) throw new InputError(`there is no ${what} here, in PEM or DER form`, { file: path });
    lists.push(found);
  }
  return lists.flat();
}

async function certificatesIn(file: string): Promise<Certificate[]> {
  const certificates: Certificate[] = [];
  for (const { der, line } of await readBlocks(file, 'certificate')) {
    const read = await readShared(der);
    if (!read.ok) throw new InputError(`this certificate is damaged: ${read.detail}`, { file, line });
    certificates.push(read.certificate);
  }
  return certificates;
}

/** With no administrator named, a given key that is certified for CRLs and not for certificates stands in. */
function impliedAdministrator(anchors: CertificatePool, intermediates: CertificatePool): Administrator {
  const signers = [...anchors.all, ...intermediates.all].filter(
    (signer) =>
      allows(signer, USAGE.crlSign) &&
      !allows(signer, USAGE.keyCertSign) &&
      findPath(signer, { anchors, intermediates: [intermediates], moment: new ValidationTime(signer.notBefore) }).ok,
  );
  return { anchors: new CertificatePool(signers), signers: new CertificatePool() };
}
