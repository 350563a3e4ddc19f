// Reads the certificates and CRLs that an operator names, as a file or a folder.
import type { Stats } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { fileError, InputError } from '../../base/input-error.js';
import type { Administrator } from '../validation/administrator.js';
import { readShared } from '../validation/chain-reader.js';
import { CertificatePool } from '../validation/pool.js';
import { type Certificate, isFingerprint, isSelfIssued, pinOf } from '../x509/certificate.js';
import { type Crl, readCrl } from '../x509/crl.js';
import { type Block, blocksOf, isWebPage, readLargeBundle, WEB_PAGE } from '../x509/pem.js';

export type FileCrl = { file: string; crl: Crl };
type Found = Block & { file: string };

const LARGEST_FILE = 64 * 1024 * 1024;
const DEEPEST_FOLDER = 3;
// Renaming a root to root.pem.old must withdraw it, and an example in a README must not be trusted.
const SET_ASIDE = /^[.#]|^readme|~$|\.(md|bak|old|orig|disabled|tmp|swp)$/i;
const MUST_HOLD_SOMETHING = /\.(pem|crt|cer|der|crl|p7b|p7c)$/i;

export const NO_ADMINISTRATOR_ROOT = "there is no root certificate here; add the policy administrator's root";

/** Told of a file or folder that cannot be used. If it returns, the reading goes on without that. */
type OnFault = (path: string, error: unknown) => void;

const refuse: OnFault = (_, error) => {
  throw error;
};

/** Subfolders are read only where `deep` says so: a root moved to `old/` is no longer trusted. */
export async function readCertificateFiles(
  path: string,
  { deep = false, onFault = refuse } = {},
): Promise<Certificate[]> {
  const certificates: Certificate[] = [];
  for (const block of await findBlocks(path, 'certificate', deep ? DEEPEST_FOLDER : 0, onFault)) {
    const read = await readShared(block.der);
    if (read.ok) certificates.push(read.certificate);
    else onFault(block.file, new InputError(`this certificate is damaged: ${read.detail}`, block));
  }
  return certificates;
}

/** A CRL that is in `known` already is not indexed again. */
export async function readCrlFiles(path: string, known: readonly FileCrl[] = [], onFault = refuse): Promise<FileCrl[]> {
  const crls: FileCrl[] = [];
  for (const block of await findBlocks(path, 'crl', DEEPEST_FOLDER, onFault)) {
    const same = known.find(({ crl }) => crl.der.equals(block.der));
    const read = same ? { ok: true as const, crl: same.crl } : await readCrl(block.der);
    if (read.ok) crls.push({ file: block.file, crl: read.crl });
    else onFault(block.file, new InputError(`this CRL is damaged: ${read.detail}`, block));
  }
  return crls;
}

/** Of fingerprints, files and folders. */
export async function readAdministrator(sources: readonly string[]): Promise<Administrator> {
  const paths = sources.filter((source) => !isFingerprint(source));
  const certificates: Certificate[] = [];
  for (const path of paths) certificates.push(...(await readCertificateFiles(path)));
  const administrator = administratorOf(certificates, sources);
  if (administrator) return administrator;
  throw new InputError(NO_ADMINISTRATOR_ROOT, { file: paths.join(', ') });
}

/** Undefined without a root or a fingerprint. */
export function administratorOf(certificates: Certificate[], sources: readonly string[]): Administrator | undefined {
  const pins = sources.filter(isFingerprint).map(pinOf);
  const roots = certificates.filter(isSelfIssued);
  return roots.length + pins.length > 0
    ? { anchors: new CertificatePool(roots), signers: new CertificatePool(certificates), pins }
    : undefined;
}

export async function readTrustFile(file: string): Promise<Buffer> {
  const { size } = await statOf(file);
  if (size > LARGEST_FILE) throw new InputError('the file is larger than the limit of 64 MB', { file });
  return readFile(file).catch((error: unknown) => Promise.reject(fileError(file, error)));
}

/** All the blocks of one file. */
export async function readBlocks(file: string, kind: Block['kind'], mayBeEmpty = false): Promise<Block[]> {
  const bytes = await readTrustFile(file);
  const bundle = await readLargeBundle(bytes);
  if (!bundle.ok) throw new InputError(bundle.detail, { file, line: bundle.line });
  if (bundle.blocks.length > 0 || mayBeEmpty) return blocksOf(bundle, kind);
  const cause = isWebPage(bytes) ? `: ${WEB_PAGE}` : '';
  throw new InputError(`the file holds no certificate or CRL in PEM or DER form${cause}`, { file });
}

async function findBlocks(path: string, kind: Block['kind'], depth: number, onFault: OnFault): Promise<Found[]> {
  const isFolder = (await statOf(path).catch((error) => void onFault(path, error)))?.isDirectory();
  if (isFolder === undefined) return [];
  const found: Found[] = [];
  for (const file of isFolder ? await filesIn(path, depth, onFault) : [path]) {
    const mayBeEmpty = isFolder && !MUST_HOLD_SOMETHING.test(file);
    const blocks = await readBlocks(file, kind, mayBeEmpty).catch((error) => void onFault(file, error));
    for (const block of blocks ?? []) found.push({ ...block, file });
  }
  return found;
}

async function filesIn(folder: string, depth: number, onFault: OnFault): Promise<string[]> {
  const names = (await readdir(folder).catch((error) => void onFault(folder, fileError(folder, error)))) ?? [];
  let files: string[] = [];
  for (const name of names.filter((name) => !SET_ASIDE.test(name)).sort()) {
    const path = join(folder, name);
    const entry = await statOf(path).catch((error) => void onFault(path, error));
    if (entry?.isFile()) files.push(path);
    else if (entry?.isDirectory() && depth > 0) files = files.concat(await filesIn(path, depth - 1, onFault));
  }
  return files;
}

const statOf = (path: string): Promise<Stats> =>
  stat(path).catch((error: unknown) => Promise.reject(fileError(path, error)));
