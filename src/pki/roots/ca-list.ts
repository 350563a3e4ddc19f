// An administrator's signed list of roots (`trustList`) or of intermediates (`certList`).

import { decodeJwt, decodeProtectedHeader } from 'jose';
import { z } from 'zod';
import { verifyEs256 } from '../../base/es256.js';
import { decodeText } from '../../base/text.js';
import type { Downloader } from '../fetching/download.js';
import { fetchSigners } from '../fetching/download.js';
import { shown } from '../fetching/fetch-limits.js';
import { type Administrator, administratorPath } from '../validation/administrator.js';
import { readShared } from '../validation/chain-reader.js';
import { type Path, quoted } from '../validation/path.js';
import { CertificatePool } from '../validation/pool.js';
import { allows, type Certificate, fingerprintOf, isSelfIssued, USAGE } from '../x509/certificate.js';
import { blocksOf, isWebPage, readBundle, WEB_PAGE } from '../x509/pem.js';
import { iso, ValidationTime } from '../x509/validation-time.js';

export interface CaList {
  token: string;
  sequence: number;
  expiresAt: number;
  roots: Certificate[];
  intermediates: Certificate[];
  /** The signer, with its issuers. Empty for a file that is taken on the operator's word. */
  signers: readonly Certificate[];
  /** Why its signature could not be checked. */
  unchecked: string | undefined;
}

/** `forged` is the token of a list that its own signer's certificate shows not to be the administrator's. */
export type CaListResult = { ok: true; list: CaList } | { ok: false; detail: string; forged?: string };

export interface CaListRules {
  administrator: Administrator;
  at: number;
  /** Certificates that came with earlier lists. */
  known: readonly Certificate[];
  downloader: Downloader;
  /** The operator put it there, as he might a root. */
  isFile: boolean;
}

const whole = z.union([z.number(), z.string().regex(/^\d+$/).transform(Number)]).pipe(z.int().nonnegative());
const pems = z.array(z.string()).optional();
const payload = z.object({ sequence: whole, exp: whole.pipe(z.number().max(1e12)), trustList: pems, certList: pems });

export async function readCaList(bytes: Buffer, rules: CaListRules): Promise<CaListResult> {
  const signed = unwrapList(bytes);
  if (!signed) return { ok: false, detail: `it holds no signed CA list${isWebPage(bytes) ? `: ${WEB_PAGE}` : ''}` };
  const { token, signerUrl } = signed;
  const claims = payload.safeParse(signed.claims).data;
  if (!claims || !(claims.trustList ?? claims.certList)) {
    return { ok: false, detail: 'its payload lacks sequence, exp or trustList' };
  }
  const [roots, intermediates] = [
    await readListed(claims.trustList, isCa),
    await readListed(claims.certList, isIssuer),
  ];
  if (roots.length + intermediates.length === 0) return { ok: false, detail: 'it lists no CA' };
  const content = { token, sequence: claims.sequence, expiresAt: claims.exp * 1000, roots, intermediates };

  const { administrator, known, downloader, isFile } = rules;
  const atHand = [...administrator.signers.all, ...known];
  // The French administrator's root is in its list, and nowhere else.
  const pools = [new CertificatePool([...known, ...roots])];
  let signers = await signerPath(token, atHand, pools, rules);
  const refuse = (cause: string) => ({
    ok: false as const,
    detail: `it is not signed by a valid signer under trust.administrator: ${cause}`,
  });
  if (!signers) {
    if (signerUrl === undefined) return refuse('it names no signer');
    const fetched = await fetchSigners(signerUrl, downloader);
    if (!fetched.ok) {
      const cause = `its signer's certificate cannot be had from ${shown(signerUrl)} (${fetched.detail})`;
      // A network that blocks the list blocks its signer too, and a fingerprint alone can check nothing.
      const cannotCheck = fetched.unreachable && administrator.pins?.length && atHand.every(isSelfIssued);
      if (isFile && cannotCheck) return { ok: true, list: { ...content, signers: [], unchecked: cause } };
      return refuse(`${cause}; save that certificate as a file, and add it to trust.administrator`);
    }
    signers = await signerPath(token, fetched.signers, pools, rules);
    if (!signers) return { ...refuse(await whyNot(token, fetched.signers, roots, rules.at)), forged: token };
  }
  return { ok: true, list: { ...content, signers, unchecked: undefined } };
}

async function signerPath(
  token: string,
  candidates: readonly Certificate[],
  pools: CertificatePool[],
  { administrator, at }: CaListRules,
): Promise<Path | undefined> {
  const all = [new CertificatePool(candidates), ...pools];
  for (const signer of candidates) {
    const path =
      allows(signer, USAGE.digitalSignature) && administratorPath(signer, administrator, all, new ValidationTime(at));
    if (path && (await didSign(signer, token))) return path;
  }
  return undefined;
}

async function didSign({ publicKey }: Certificate, token: string): Promise<boolean> {
  const [header, payload, signature = ''] = token.split('.');
  return publicKey !== undefined && verifyEs256(`${header}.${payload}`, Buffer.from(signature, 'base64url'), publicKey);
}

async function whyNot(token: string, chain: Path, listed: Certificate[], at: number): Promise<string> {
  const [signer] = chain;
  if (!(await didSign(signer, token))) return 'its signature is wrong, so it is forged or damaged';
  const expired = chain.find(({ notAfter }) => notAfter < at);
  if (expired) return `${quoted(expired)} expired at ${iso(expired.notAfter)}`;
  if (signer.tnAuthList) return `${quoted(signer)} is a carrier's certificate`;
  const { issuer } = chain.at(-1) as Certificate;
  const root = [...chain, ...listed].find((other) => isSelfIssued(other) && other.subject.key === issuer.key);
  if (!root) return `its signer is under "${issuer.text}", whose certificate is not at hand to match a fingerprint`;
  const fingerprint = fingerprintOf(root);
  return `its signer names the root ${quoted(root)}, with the fingerprint ${fingerprint}; either the list is forged, or the administrator in the settings is wrong`;
}

const isCa = (certificate: Certificate) => certificate.isCa;
/** The French administrator lists the signers of its CRL, which are no CAs. */
const isIssuer = (certificate: Certificate) =>
  certificate.isCa || (!certificate.tnAuthList && allows(certificate, USAGE.crlSign));

/** Real lists hold entries of other kinds; those are left out. An expired root stays, to be named as expired. */
async function readListed(entries: string[] | undefined, isWanted: typeof isCa): Promise<Certificate[]> {
  const cas: Certificate[] = [];
  for (const { der } of (entries ?? []).flatMap((pem) => blocksOf(readBundle(Buffer.from(pem)), 'certificate'))) {
    const read = await readShared(der);
    if (read.ok && isWanted(read.certificate)) cas.push(read.certificate);
  }
  return cas;
}

// The forms in which administrators wrap a list: a bare JWS, `{"caList": "<JWS>"}`, or a JWS in JSON form.
interface SignedList {
  /** In compact form. */
  token: string;
  signerUrl: string | undefined;
  /** Not yet verified. */
  claims: unknown;
}

const wrapped = z.union([
  z.object({ caList: z.string() }).transform(({ caList }) => caList),
  z
    .object({ protected: z.string(), payload: z.string(), signature: z.string() })
    .transform((parts) => `${parts.protected}.${parts.payload}.${parts.signature}`),
  z.string(),
]);

function unwrapList(bytes: Buffer): SignedList | undefined {
  const text = decodeText(bytes).trim();
  try {
    // Editors and mail programs fold long lines.
    const token = (/^[{"]/.test(text) ? wrapped.parse(JSON.parse(text)) : text).replace(/\s+/g, '');
    const { x5u } = decodeProtectedHeader(token);
    return { token, signerUrl: typeof x5u === 'string' ? x5u : undefined, claims: decodeJwt(token) };
  } catch {
    return undefined;
  }
}
