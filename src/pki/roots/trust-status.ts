import type { CertificateSummary } from '../credential.js';
import type { FetchCounts } from '../fetching/download.js';
import type { Crl } from '../x509/crl.js';

/** Times are milliseconds. */
export interface TrustStatus {
  /** Roots for telephone numbers, from files and from the CA list. */
  roots: CertificateSummary[];
  domainRoots: CertificateSummary[];
  crls: CrlStatus[];
  caLists: CaListStatus[];
  /** False where every trunk believes its carrier's verdict. */
  needsRoots: boolean;
  /** A call's certificate named an administrator's CRL, and `trust.administrator` is not set. */
  lacksAdministrator: boolean;
  /** The most often named first. */
  untrustedIssuers: UntrustedIssuer[];
  cache: { chains: number; failures: number; hits: number; misses: number; evictions: number };
  fetches: FetchCounts;
}

export interface CrlStatus {
  /** A file or a URL. */
  source: string;
  /** `unproven`: no chain has yet shown that its signer has the right to sign it. */
  state: 'current' | 'stale' | 'unproven' | 'missing';
  issuer: string | undefined;
  thisUpdate: number | undefined;
  nextUpdate: number | undefined;
  entries: number;
  /** Why the signature of this file could not be checked. It is believed all the same. */
  unchecked?: string | undefined;
  /** Why the last fetch failed. */
  error: string | undefined;
}

export interface CaListStatus {
  /** A file or a URL. */
  source: string;
  sequence: number | undefined;
  expiresAt: number | undefined;
  fetchedAt: number | undefined;
  roots: number;
  intermediates: number;
  /** Why the signature of this file could not be checked. It is trusted all the same. */
  unchecked: string | undefined;
  error: string | undefined;
}

export interface UntrustedIssuer {
  /** The name at the top of a chain. Anyone can write any name there. */
  issuer: string;
  calls: number;
  lastAt: number;
}

export function crlStatus(
  source: string,
  crl: Crl | undefined,
  proven: boolean,
  now: number,
  error?: string,
): CrlStatus {
  const state = !crl ? 'missing' : now > (crl.nextUpdate ?? now) ? 'stale' : proven ? 'current' : 'unproven';
  const { thisUpdate, nextUpdate } = crl ?? {};
  return { source, state, issuer: crl?.issuer.text, thisUpdate, nextUpdate, entries: crl?.size ?? 0, error };
}

export const validRoots = ({ roots, domainRoots }: TrustStatus, now: number) =>
  [...roots, ...domainRoots].filter(({ notBefore, notAfter }) => notBefore <= now && now <= notAfter);
