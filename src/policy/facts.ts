import type { Attestation, Parties, Status, Verdict, Verstat } from '../identity/verdict.js';
import type { ChallengeSkipReason } from './challenge-skip.js';

/** What verification established. */
export interface VerdictFacts {
  status: Status;
  reason: string | undefined;
  verstat: Verstat;
  attest: Attestation | undefined;
  spc: string | undefined;
  provenDomain: string | undefined;
  asserter: string | undefined;
  verifiedName: string | undefined;
  diverted: boolean;
  retargeted: boolean;
  replayed: boolean;
}

/** What the request itself says. */
export interface SignallingFacts {
  at: number;
  trunk: string;
  caller: string;
  /** Further numbers that the call shows. They can only make a ruling stricter. */
  otherCallers: string[] | undefined;
  callerName: string;
  /** A number that it shows as its caller is one of ours. */
  ownNumber: boolean;
  called: string;
  /** The Request-URI's identity, where `called` is another. Rules match either. */
  addressed: string | undefined;
  anonymous: boolean;
  fromDomain: string;
  toDomain: string;
  /** The values of the headers that rules name, by key. */
  headers: Record<string, string[]> | undefined;
}

/** The calls in progress, this one included. Callers who withhold their number are not one caller. */
export interface Concurrency {
  trunk: number;
  called: number;
  caller: number | undefined;
}

/** What is remembered of earlier calls. */
export interface HistoryFacts {
  /** When the PBX last called this caller. */
  weCalledAt: number | undefined;
  /** The called number placed an emergency call in the last 30 minutes. */
  callBack: boolean;
  /** Only where a rule asks. */
  concurrent?: Concurrency | undefined;
}

/** What the filter says of a call. */
export interface ReputationFacts {
  /** Undefined for a call that was not screened, or that was logged before there were scores. */
  score: number | undefined;
  known: boolean;
  /** How many of our numbers reported the caller, and whether the called one did. */
  reports: number;
  reportedByCalled: boolean;
  /** Strangers are calling this number, or on this trunk, far faster than usual. */
  surge?: boolean | undefined;
}

/** All that rules read about a call, rates aside. Plain JSON, so that the call log can keep it for a replay. */
export interface CallFacts extends SignallingFacts, VerdictFacts, HistoryFacts, ReputationFacts {
  /** Only where a `from/` file's own `freshness` or `schemes` gave another result than the other files'. */
  views?: { sender: VerdictFacts; baseline: VerdictFacts } | undefined;
  /** Only where a rule would have challenged the caller. */
  unaskable?: ChallengeSkipReason | undefined;
}

export const NO_HISTORY: HistoryFacts = { weCalledAt: undefined, callBack: false };

export const UNSCORED: ReputationFacts = { score: undefined, known: false, reports: 0, reportedByCalled: false };

export function signallingFactsOf(
  at: number,
  trunk: string,
  parties: Parties,
  { ownNumber = false, headers }: Partial<Pick<SignallingFacts, 'ownNumber' | 'headers'>> = {},
): SignallingFacts {
  const { caller, callerName, called, addressed, anonymous, fromDomain, toDomain } = parties;
  const otherCallers = parties.otherCallers.length > 0 ? parties.otherCallers : undefined;
  return {
    at,
    trunk,
    caller,
    otherCallers,
    callerName,
    ownNumber,
    called,
    addressed,
    anonymous,
    fromDomain,
    toDomain,
    headers,
  };
}

export function verdictFactsOf(verdict: Verdict): VerdictFacts {
  const { status, reason, verstat, attest, provenDomain, asserter, verifiedName, diverted, retargeted, replayed } =
    verdict;
  // Anyone can point a bad signature at a provider's certificate.
  const spc = status === 'verified' ? verdict.spc : undefined;
  return { status, reason, verstat, attest, spc, provenDomain, asserter, verifiedName, diverted, retargeted, replayed };
}

/** As yet without a score. */
export function factsOf(
  call: SignallingFacts,
  verdict: Verdict,
  history: HistoryFacts,
  views?: CallFacts['views'],
): CallFacts {
  return { views, ...call, ...verdictFactsOf(verdict), ...history, ...UNSCORED };
}
