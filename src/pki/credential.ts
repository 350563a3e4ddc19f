import type { KeyObject } from 'node:crypto';

/** Which roots a chain must reach: those for telephone numbers, or those for domain names. */
export type Purpose = 'number' | 'domain';

/** A certificate in plain values, for explanations and the call log. Times are milliseconds. */
export interface CertificateSummary {
  subject: string;
  issuer: string;
  serial: string;
  notBefore: number;
  notAfter: number;
}

/** One TNAuthList (RFC 8226 section 9). */
export interface NumberScope {
  spcs: string[];
  /** A single number is a range of one. */
  ranges: { start: string; count: number }[];
}

/** RFC 8226 section 8 and RFC 9118. */
export interface ClaimConstraints {
  mustInclude: string[];
  mustExclude: string[];
  permittedValues: Map<string, string[]>;
}

/** What a signer's certificate says. It is read once and shared by every call that names its URL. */
export interface Credential {
  publicKey: KeyObject;
  notBefore: number;
  notAfter: number;
  /** The leaf's TNAuthList; undefined if it is absent or malformed, and for the purpose `domain`. */
  numbers: NumberScope | undefined;
  /** The leaf's first provider code, or for a delegate certificate that of the nearest issuer with one. */
  spc: string | undefined;
  /** Lower-case SIP domains under RFC 5922 section 7.1. Empty for the purpose `number`. */
  domains: string[];
  /** `example.com` for the DNS name `*.example.com`, which only RFC 4474 section 13.4 accepts. Likewise empty. */
  wildcardDomains: string[];
  /** The O of the leaf's subject: bounded, and safe to print. */
  organization: string | undefined;
  /** Those of every certificate in the path. */
  constraints: ClaimConstraints[];
  /** Leaf first. */
  chain: CertificateSummary[];
}

export type CredentialResult =
  | { ok: true; credential: Credential; detail: string }
  | {
      ok: false;
      status: 'bad-info' | 'bad-credential';
      reason: string;
      detail: string;
      /** The untrusted leaf, if one was read, so that an explanation can go on to the signature. */
      credential?: Credential | undefined;
    };

export type ContentResult = { ok: true; bytes: Buffer } | { ok: false; reason: string; detail: string };

export interface CredentialSource {
  /** Judges the chain at `url` as of `at`. It answers at once from the cache, and never throws for a bad URL. */
  get(url: string, purpose: Purpose, at: number, budget?: CallBudget): CredentialResult | Promise<CredentialResult>;
  /** Says that the certificate did not fit a call, in case a new certificate stands at `url`. It never waits. */
  recheck?(url: string): void;
  /** Fetches what a PASSporT refers to, under the same limits. */
  content(url: string): Promise<ContentResult>;
}

/** Enough for a leaf and an issuer in each of 16 Identity headers. */
export const NEW_CERTIFICATES_PER_CALL = 32;

/** Reading a certificate takes milliseconds, and the caller chooses how many there are. Known ones are free. */
export class CallBudget {
  private left = NEW_CERTIFICATES_PER_CALL;

  /** All or nothing, since half a chain is of no use. */
  spend(certificates: number): boolean {
    if (certificates > this.left) return false;
    this.left -= certificates;
    return true;
  }
}
