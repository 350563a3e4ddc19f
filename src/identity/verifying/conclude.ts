// From the findings on each header to one verdict on the message.
import type { Failure, Finding, Proof } from '../common/finding.js';
import type { Check, FailedStatus, TokenResult, Verdict, VerdictSource, Verstat } from '../verdict.js';
import { rejectionFor, reportFor } from './responses.js';

/** RFC 8224 section 6.2.2: 437 needs only one such header, and 436 needs all of them. */
const TELLING_FIRST: FailedStatus[] = ['bad-credential', 'stale', 'invalid', 'bad-info', 'no-identity'];
const ALWAYS_EXPLAINED = ['freshness', 'credential', 'signature'];

export function failedVerdict({ status, reason, detail }: Failure, scheme: VerdictSource | undefined): Verdict {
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

/** There must be at least one finding. */
export function conclude(findings: Finding[], explain: boolean): Verdict {
  for (const finding of findings) {
    const { incomparable } = finding;
    if (incomparable) finding.fail(incomparable.check, 'no-identity', incomparable.reason, incomparable.detail);
  }
  const valid = findings.filter(({ failure }) => !failure);
  const standing = valid.filter(({ role }) => role !== 'addition');
  if (standing.length === 0) {
    for (const finding of valid) {
      finding.fail(
        'rcd',
        'no-identity',
        'third-party-only',
        "a third party's call data needs a valid identity beside it",
      );
    }
  }
  const deciding = standing.length > 0 ? best(standing, strength) : best(findings, tellingness);
  const verdict = deciding.failure ? failedVerdict(deciding.failure, deciding.scheme) : verified(deciding, valid);
  for (const finding of findings) {
    const { failure, scheme, nested, signature } = finding;
    if (explain) addUnreachedChecks(finding);
    verdict.tokens.push(resultOf(finding));
    // An unsupported type is ignored, unless there is nothing else.
    const ignored = failure?.status === 'no-identity' && finding !== deciding;
    // Neither is a fault of the signer's.
    const blameless = failure?.reason === 'no-roots' || failure?.reason === finding.incomparable?.reason;
    if (!failure || ignored || blameless || nested || scheme === 'p-asserter') continue;
    const report = reportFor(failure.status, failure.reason, signature);
    if (!verdict.reports.includes(report)) verdict.reports.push(report);
  }
  verdict.checks = findings.length === 1 ? deciding.checks : labelledChecks(findings, deciding);
  return verdict;
}

function best(findings: Finding[], score: (finding: Finding) => number): Finding {
  return findings.reduce((leader, finding) => (score(finding) > score(leader) ? finding : leader));
}

function strength({ proof, role }: Finding): number {
  if (proof.attest) return { A: 6, B: 4, C: 3 }[proof.attest];
  return proof.ownNumber ? 5 : role === 'caller' ? 2 : 1;
}

function tellingness({ failure, role }: Finding): number {
  return (role === 'caller' ? 1 : 0) - 2 * TELLING_FIRST.indexOf(failure?.status ?? 'no-identity');
}

/** A signer's own B or C stands, even if its certificate lists the number. */
export function verstatOf({ attest, ownNumber }: Proof): Verstat {
  if (attest === 'B') return 'TN-Validation-Passed-B';
  if (attest === 'C') return 'TN-Validation-Passed-C';
  return attest === 'A' || ownNumber ? 'TN-Validation-Passed' : 'No-TN-Validation';
}

function verified(deciding: Finding, valid: Finding[]): Verdict {
  const ranked = valid.length === 1 ? valid : valid.toSorted((one, other) => strength(other) - strength(one));
  const shaken = ranked.find(({ proof }) => proof.attest);
  const verstat = verstatOf(deciding.proof);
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

function describe({ proof, credential, role, ppt }: Finding): string {
  const signer = credential?.spc ? `service provider ${credential.spc}` : 'a trusted signer';
  if (proof.attest) return `signed by ${signer} with attestation ${proof.attest}`;
  if (proof.ownNumber) return "signed with a certificate for the caller's number";
  if (proof.asserter) return `${proof.asserter} asserts the caller's identity; the identity itself is not proven`;
  if (proof.domain) return `signed by the domain ${proof.domain}`;
  return `${role === 'caller' ? 'signed' : `an ${ppt} token is signed`} by ${signer}, without an attestation`;
}

function addUnreachedChecks(finding: Finding): void {
  if (finding.failure?.status === 'no-identity') return;
  for (const name of ALWAYS_EXPLAINED) {
    if (!finding.checks.some((check) => check.name === name)) finding.remark(name, 'could not be checked');
  }
}

function resultOf({ scheme, ppt, failure, header, claims, url, credential }: Finding): TokenResult {
  const { status, reason, detail } = failure ?? { status: 'verified' as const, reason: undefined, detail: 'valid' };
  return { scheme, ppt, status, reason, detail, header, claims, url, chain: credential?.chain };
}

/** The deciding header's checks come first, so that the first check of a name is the one that matters. */
function labelledChecks(findings: Finding[], deciding: Finding): Check[] {
  return [deciding, ...findings.filter((finding) => finding !== deciding)].flatMap((finding) => {
    const kind = finding.failure?.reason === 'unsupported-ppt' ? finding.scheme : (finding.ppt ?? finding.scheme);
    const label = `identity ${findings.indexOf(finding) + 1} (${kind})`;
    return finding.checks.map((check) => ({ ...check, detail: `${label}: ${check.detail}` }));
  });
}
