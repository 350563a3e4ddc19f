import type { CertificateSummary } from '../pki/credential.js';

export const FAILED_STATUSES = ['no-identity', 'bad-info', 'bad-credential', 'invalid', 'stale'] as const;
export const STATUSES = ['verified', ...FAILED_STATUSES] as const;
export const SCHEMES = ['passport', 'rfc4474', 'draft-06', 'p-asserter'] as const;

export type Status = (typeof STATUSES)[number];
export type FailedVerdictStatus = (typeof FAILED_STATUSES)[number];
export type SchemeName = (typeof SCHEMES)[number];
/** Whose verdict it is: ours under a scheme, or the carrier's. */
export type VerdictSource = SchemeName | 'carrier';
export type Attestation = 'A' | 'B' | 'C';
export type Verstat =
  | 'TN-Validation-Passed'
  | 'TN-Validation-Passed-B'
  | 'TN-Validation-Passed-C'
  | 'TN-Validation-Failed'
  | 'No-TN-Validation';

export interface Check {
  name: string;
  ok: boolean;
  detail: string;
}

/** A final response. Header values are wire text, ready to send. */
export interface Rejection {
  code: number;
  phrase: string;
  headers: [name: string, value: string][];
}

/** Who calls whom, by the signalling alone. All text is Unicode. */
export interface Parties {
  /** `+` and digits where the number is or can be made E.164, else its digits, else the normalized URI. */
  caller: string;
  /** Further numbers that the call shows as its caller. These and all below are in the same form. */
  otherCallers: string[];
  /** The Request-URI's identity, or the number found elsewhere if that holds no whole one. */
  called: string;
  /** The Request-URI's identity, where `called` is another. */
  addressed: string | undefined;
  /** `called` is from P-Preferred-Identity, which otherwise names a caller. */
  calledInPreferred?: boolean | undefined;
  /** What else an emergency call back may be for. */
  maybeCalled: string[];
  callerName: string;
  anonymous: boolean;
  /** Lower-case host of From; empty for a tel URI. */
  fromDomain: string;
  /** Lower-case host of the Request-URI. */
  toDomain: string;
}

/** What became of one identity header. */
export interface TokenResult {
  scheme: SchemeName;
  ppt: string | undefined;
  /** `no-identity` for a type that is not supported. */
  status: Status;
  reason: string | undefined;
  detail: string;
  header: Record<string, unknown> | undefined;
  claims: Record<string, unknown> | undefined;
  url: string | undefined;
  chain: CertificateSummary[] | undefined;
}

/** Something that a valid signature may be used for only once. */
export interface ReplayMark {
  key: string;
  /** The same key with the same holder, such as a Call-ID, is no replay. */
  holder: string;
  keepFor: number;
}

export interface Verdict {
  status: Status;
  reason: string | undefined;
  detail: string;
  scheme: VerdictSource | undefined;
  verstat: Verstat;
  /** These two come from a verified SHAKEN PASSporT only; `attest` also from a carrier that is believed. */
  attest: Attestation | undefined;
  origid: string | undefined;
  spc: string | undefined;
  /** The sending domain, where the signature proves it. */
  provenDomain: string | undefined;
  /** The domain that signed a valid P-Asserter. */
  asserter: string | undefined;
  /** The name and call reason of verified rich call data. */
  verifiedName: string | undefined;
  callReason: string | undefined;
  /** A valid `div` chain leads to the called number. */
  diverted: boolean;
  /** It was signed for a stranger's number, and no `div` leads from there to us. */
  retargeted: boolean;
  replayed: boolean;
  replayMarks: ReplayMark[];
  /** What to answer if policy rejects for this status; undefined if verified. */
  rejection: Rejection | undefined;
  /** RFC 9410 Reason values, as wire text, for a call that continues although a header failed. */
  reports: string[];
  /** Keys of the headers that must not go on to the PBX. */
  withhold: string[];
  /** Those that `asReplayed` adds to them. */
  withholdIfReplayed?: string[];
  /** A header in which the carrier gives a verdict where we have none, and which `carrier-verdict` does not name. */
  unheeded?: string;
  /** What the carrier said in a header of `carrier-verdict`, if that is no value of verstat. */
  unreadable?: string;
  checks: Check[];
  tokens: TokenResult[];
}

/** What a rule file tells the verifier. Times are milliseconds. */
export interface VerifySettings {
  schemes: readonly SchemeName[];
  freshness: number;
  /** For the earlier tokens of a `div` chain. */
  divertedFreshness: number;
}
