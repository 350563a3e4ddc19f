import type { Credential } from '../../pki/credential.js';
import type { Attestation, Check, FailedVerdictStatus, ReplayMark, SchemeName } from '../verdict.js';

export interface VerificationFailure {
  status: FailedVerdictStatus;
  reason: string;
  detail: string;
}

/** What an identity proves, if it passes every check. */
export interface VerifiedClaims {
  attest?: Attestation;
  origid?: string;
  /** The certificate lists the caller's very number. */
  ownNumber?: boolean;
  domain?: string;
  asserter?: string;
  name?: string;
  callReason?: string;
  diverted?: boolean;
  retargeted?: boolean;
  mark?: ReplayMark;
}

/** One identity header as it goes through its checks. The first failure is the one that counts. */
export class Examination {
  readonly checks: Check[] = [];
  readonly proof: VerifiedClaims = {};
  failure: VerificationFailure | undefined = undefined;
  /** Why it cannot be held against this call. It counts only if no check finds a real fault. */
  incomparable: { check: string; reason: string; detail: string } | undefined = undefined;
  /** `caller` vouches for who calls. An `extension` is valid by itself; an `addition` counts only beside another. */
  role: 'caller' | 'extension' | 'addition' = 'caller';
  ppt: string | undefined = undefined;
  header: Record<string, unknown> | undefined = undefined;
  claims: Record<string, unknown> | undefined = undefined;
  url: string | undefined = undefined;
  credential: Credential | undefined = undefined;
  /** The signature of a PASSporT, by which an RFC 9410 Reason names it. */
  signature: string | undefined = undefined;
  /** It came inside a `div-o` token, not in a header of its own. */
  nested = false;

  constructor(
    readonly scheme: SchemeName,
    private readonly explain: boolean,
  ) {}

  /** Nothing more is worth fetching or computing. */
  get settled(): boolean {
    return this.failure !== undefined && !this.explain;
  }

  pass(name: string, detail: string): void {
    this.checks.push({ name, ok: true, detail });
  }

  fail(name: string, status: FailedVerdictStatus, reason: string, detail: string): this {
    this.failure ??= { status, reason, detail };
    return this.remark(name, detail);
  }

  cannotCompare(check: string, reason: string, detail: string): void {
    this.incomparable ??= { check, reason, detail };
  }

  /** A check that did not pass, but does not decide. */
  remark(name: string, detail: string): this {
    this.checks.push({ name, ok: false, detail });
    return this;
  }
}

/** A caller's text, cut to a length that fits in a sentence. */
export function truncated(value: unknown): string {
  const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? 'missing');
  return text.length > 120 ? `${text.slice(0, 117)}...` : text;
}
