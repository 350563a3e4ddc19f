// From the exams on each header to one verdict on the message.

import type { Examination, VerificationFailure, VerifiedClaims } from '../common/examination.js';
import type {
  Check,
  FailedVerdictStatus,
  Rejection,
  TokenResult,
  Verdict,
  VerdictSource,
  Verstat,
} from '../verdict.js';

/**
 * Precedence among failures. RFC 8224 section 6.2.2: 437 if any header has an unsupported credential, and 436 only if
 * none could be fetched.
 */
const TELLING_FIRST: FailedVerdictStatus[] = ['bad-credential', 'stale', 'invalid', 'bad-info', 'no-identity'];
const ALWAYS_EXPLAINED = ['freshness', 'credential', 'signature'];

export function failedVerdict(
  { status, reason, detail }: VerificationFailure,
  scheme: VerdictSource | undefined,
): Verdict {
  return {
    status,
    reason,
    detail,
    scheme,
    verstat: status === 'no-identity' || status === 'bad-info' ? 'No-TN-Validation' : 'TN-Validation-Failed',
    attest: undefined,
    origid: undefined,
    spc: undefined,
    provenDomain: undefined,
    asserter: undefined,
    verifiedName: undefined,
    callReason: undefined,
    diverted: false,
    retargeted: false,
    replayed: false,
    replayMarks: [],
    rejection: rejectionFor(status, reason, scheme),
    reports: [],
    withhold: [],
    checks: [],
    tokens: [],
  };
}

/** There must be at least one exam. */
export function verdictOf(exams: Examination[], explain: boolean): Verdict {
  for (const exam of exams) {
    const { incomparable } = exam;
    if (incomparable) exam.fail(incomparable.check, 'no-identity', incomparable.reason, incomparable.detail);
  }
  const valid = exams.filter(({ failure }) => !failure);
  const sufficient = valid.filter(({ role }) => role !== 'addition');
  if (sufficient.length === 0) {
    for (const exam of valid) {
      exam.fail('rcd', 'no-identity', 'third-party-only', "a third party's call data needs a valid identity beside it");
    }
  }
  const deciding = sufficient.length > 0 ? best(sufficient, strength) : best(exams, specificity);
  const verdict = deciding.failure ? failedVerdict(deciding.failure, deciding.scheme) : verified(deciding, valid);
  for (const exam of exams) {
    const { failure, scheme, nested, signature } = exam;
    if (explain) addUnreachedChecks(exam);
    verdict.tokens.push(resultOf(exam));
    // An unsupported type is ignored, unless there is nothing else.
    const ignored = failure?.status === 'no-identity' && exam !== deciding;
    // Neither is a fault of the signer's.
    const blameless = failure?.reason === 'no-roots' || failure?.reason === exam.incomparable?.reason;
    if (!failure || ignored || blameless || nested || scheme === 'p-asserter') continue;
    const report = stirReasonValue(failure.status, failure.reason, signature);
    if (!verdict.reports.includes(report)) verdict.reports.push(report);
  }
  verdict.checks = exams.length === 1 ? deciding.checks : labelledChecks(exams, deciding);
  return verdict;
}

function best(exams: Examination[], score: (exam: Examination) => number): Examination {
  return exams.reduce((leader, exam) => (score(exam) > score(leader) ? exam : leader));
}

function strength({ proof, role }: Examination): number {
  if (proof.attest) return { A: 6, B: 4, C: 3 }[proof.attest];
  return proof.ownNumber ? 5 : role === 'caller' ? 2 : 1;
}

function specificity({ failure, role }: Examination): number {
  return (role === 'caller' ? 1 : 0) - 2 * TELLING_FIRST.indexOf(failure?.status ?? 'no-identity');
}

/** A signer's own B or C stands, even if its certificate lists the number. */
export function verstatOfVerdict({ attest, ownNumber }: VerifiedClaims): Verstat {
  if (attest === 'B') return 'TN-Validation-Passed-B';
  if (attest === 'C') return 'TN-Validation-Passed-C';
  return attest === 'A' || ownNumber ? 'TN-Validation-Passed' : 'No-TN-Validation';
}

function verified(deciding: Examination, valid: Examination[]): Verdict {
  const ranked = valid.length === 1 ? valid : valid.toSorted((one, other) => strength(other) - strength(one));
  const shaken = ranked.find(({ proof }) => proof.attest);
  const verstat = verstatOfVerdict(deciding.proof);
  // RFC 9795 section 10: a third party names the holder of a number, which says nothing unless that is vouched for.
  const assured = ranked.filter(({ role }) => role !== 'addition' || verstat === 'TN-Validation-Passed');
  const rich = assured.find(({ proof }) => proof.name ?? proof.callReason)?.proof;
  const lastHops = deciding.proof.diverted ? valid.filter(({ ppt }) => ppt?.startsWith('div')) : [deciding];
  return {
    status: 'verified',
    reason: undefined,
    detail: describe(deciding),
    scheme: deciding.scheme,
    verstat,
    attest: shaken?.proof.attest,
    origid: shaken?.proof.origid,
    spc: (shaken ?? deciding).credential?.spc,
    provenDomain: ranked.find(({ proof }) => proof.domain)?.proof.domain,
    asserter: ranked.find(({ proof }) => proof.asserter)?.proof.asserter,
    verifiedName: rich?.name,
    callReason: rich?.callReason,
    diverted: valid.some(({ proof }) => proof.diverted),
    retargeted: lastHops.every(({ proof }) => proof.retargeted),
    replayed: false,
    replayMarks: valid.flatMap(({ proof }) => proof.mark ?? []),
    rejection: undefined,
    reports: [],
    withhold: [],
    checks: [],
    tokens: [],
  };
}

function describe({ proof, credential, role, ppt }: Examination): string {
  const signer = credential?.spc ? `service provider ${credential.spc}` : 'a trusted signer';
  if (proof.attest) return `signed by ${signer} with attestation ${proof.attest}`;
  if (proof.ownNumber) return "signed with a certificate for the caller's number";
  if (proof.asserter) return `${proof.asserter} asserts the caller's identity; the identity itself is not proven`;
  if (proof.domain) return `signed by the domain ${proof.domain}`;
  return `${role === 'caller' ? 'signed' : `an ${ppt} token is signed`} by ${signer}, without an attestation`;
}

function addUnreachedChecks(exam: Examination): void {
  if (exam.failure?.status === 'no-identity') return;
  for (const name of ALWAYS_EXPLAINED) {
    if (!exam.checks.some((check) => check.name === name)) exam.remark(name, 'could not be checked');
  }
}

function resultOf({ scheme, ppt, failure, header, claims, url, credential }: Examination): TokenResult {
  const { status, reason, detail } = failure ?? { status: 'verified' as const, reason: undefined, detail: 'valid' };
  return { scheme, ppt, status, reason, detail, header, claims, url, chain: credential?.chain };
}

/** The deciding header's checks come first, so that the first check of a name is the one that matters. */
function labelledChecks(exams: Examination[], deciding: Examination): Check[] {
  return [deciding, ...exams.filter((exam) => exam !== deciding)].flatMap((exam) => {
    const kind = exam.failure?.reason === 'unsupported-ppt' ? exam.scheme : (exam.ppt ?? exam.scheme);
    const label = `identity ${exams.indexOf(exam) + 1} (${kind})`;
    return exam.checks.map((check) => ({ ...check, detail: `${label}: ${check.detail}` }));
  });
}

// How a failure is told to the sender: as a final response, or in a Reason header of a call that goes on.
/** RFC 8224 section 6.2.2. */
const STIR_RESPONSES: Record<FailedVerdictStatus, [code: number, phrase: string]> = {
  'no-identity': [428, 'Use Identity Header'],
  'bad-info': [436, 'Bad Identity Info'],
  'bad-credential': [437, 'Unsupported Credential'],
  invalid: [438, 'Invalid Identity Header'],
  stale: [403, 'Stale Date'],
};

/** draft-kaplan-sip-asserter-identity-00 sections 7 and 10. */
const PASS_CAUSES: Record<FailedVerdictStatus, [cause: number, phrase: string]> = {
  'no-identity': [1, 'Use PASS Signature'],
  'bad-info': [2, 'Bad PASS-Info'],
  'bad-credential': [2, 'Bad PASS-Info'],
  invalid: [3, 'Invalid PASS Signature'],
  stale: [3, 'Invalid PASS Signature'],
};

export function rejectionFor(
  status: FailedVerdictStatus,
  reason: string,
  scheme: VerdictSource | undefined,
): Rejection {
  if (scheme === 'p-asserter') {
    const [cause, phrase] = PASS_CAUSES[status];
    return { code: 400, phrase, headers: [['Reason', `SIP;cause=400;pass-cause=${cause};text="${phrase}"`]] };
  }
  const [code, phrase] = STIR_RESPONSES[status];
  return { code, phrase: reason === 'unsupported-ppt' ? 'Use Supported PASSporT Format' : phrase, headers: [] };
}

/** RFC 9410. The compact `ppi` tells which PASSporT failed without repeating its claims. */
export function stirReasonValue(status: FailedVerdictStatus, reason: string, signature: string | undefined): string {
  const { code, phrase } = rejectionFor(status, reason, undefined);
  return `STIR;cause=${code};text="${phrase}"${signature ? `;ppi="..${signature}"` : ''}`;
}
