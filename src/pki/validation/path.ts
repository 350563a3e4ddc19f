// Path building and validation (RFC 5280 section 6.1), without clock or I/O.
import { allows, type Certificate, isSelfIssued, USAGE } from '../x509/certificate.js';
import { isSignedBy, isStrongKey } from '../x509/signature.js';
import { iso, type ValidationTime } from '../x509/validation-time.js';
import { type CertificatePool, namedIn } from './pool.js';

/** Why a chain is refused, from the least telling to the most. Of several paths that fail, the last here is told. */
export const CHAIN_REASONS = [
  'certificate-untrusted',
  'certificate-path-too-complex',
  'certificate-signature',
  'certificate-algorithm',
  'certificate-unsupported',
  'certificate-not-ca',
  'certificate-path-length',
  'certificate-usage',
  'certificate-not-yet-valid',
  'certificate-expired',
  'tnauthlist-missing',
  'tnauthlist-malformed',
  'delegation-out-of-scope',
  'crl-missing',
  'crl-invalid',
  'crl-stale',
  'certificate-revoked',
] as const;

export interface PathFault {
  reason: (typeof CHAIN_REASONS)[number];
  detail: string;
}

export const fault = (reason: PathFault['reason'], detail: string): PathFault => ({ reason, detail });

export function moreSpecific(first: PathFault | undefined, second: PathFault): PathFault {
  return first && CHAIN_REASONS.indexOf(first.reason) >= CHAIN_REASONS.indexOf(second.reason) ? first : second;
}

/** Leaf first, anchor last. A leaf that is itself an anchor stands alone. */
export type Path = readonly [Certificate, ...Certificate[]];
export type PathResult = { ok: true; path: Path } | { ok: false; fault: PathFault };

export interface PathRules {
  anchors: CertificatePool;
  intermediates: readonly CertificatePool[];
  moment: ValidationTime;
  /** Further checks on a path that is otherwise good. If they fail, other paths are tried. */
  accept?: (path: Path) => PathFault | undefined;
}

export const LONGEST_PATH = 10;
const MOST_STEPS = 100;
const MOST_SIGNATURES = 24;
const TOO_COMPLEX = fault('certificate-path-too-complex', 'The certificates form too many or too long paths to try.');

// Whether an issuer signed a certificate never changes, so judging again after a reload costs no cryptography.
const checkedSignatures = new WeakMap<Certificate, WeakMap<Certificate, boolean>>();

export const quoted = ({ subject }: Certificate) => `"${subject.text}"`;

export function findPath(leaf: Certificate, rules: PathRules): PathResult {
  const search = new Search(rules);
  const path = rules.anchors.has(leaf) ? search.attempt([leaf]) : search.extend([leaf]);
  if (path) return { ok: true, path };
  const found = search.fault ?? untrusted(leaf);
  const dates = dateFault(leaf, rules.moment);
  return { ok: false, fault: dates ? moreSpecific(found, dates) : found };
}

class Search {
  fault: PathFault | undefined;
  private steps = MOST_STEPS;
  private signatures = MOST_SIGNATURES;

  constructor(private readonly rules: PathRules) {}

  /** Follows names only. Signatures wait until an anchor is reached, so a made-up chain costs next to nothing. */
  extend(path: Path): Path | undefined {
    const { anchors, intermediates } = this.rules;
    const top = path.at(-1) as Certificate;
    const candidates = namedIn([anchors, ...intermediates], top.issuer)
      .filter(({ id }) => !path.some((used) => used.id === id))
      .sort((a, b) => Number(namesOtherKey(top, a)) - Number(namesOtherKey(top, b)));
    if (candidates.length === 0) return this.fail(untrusted(top));
    for (const issuer of candidates) {
      if (path.length >= LONGEST_PATH || this.steps-- <= 0) return this.fail(TOO_COMPLEX);
      const found = anchors.has(issuer) ? this.attempt([...path, issuer]) : this.extend([...path, issuer]);
      if (found) return found;
    }
    return undefined;
  }

  attempt(path: Path): Path | undefined {
    const { moment, accept } = this.rules;
    const found = this.signatureFault(path) ?? ruleFault(path, moment) ?? accept?.(path);
    return found ? this.fail(found) : path;
  }

  private fail(found: PathFault): undefined {
    this.fault = moreSpecific(this.fault, found);
  }

  /** From the anchor down, so that only keys already vouched for are used. */
  private signatureFault(path: Path): PathFault | undefined {
    for (let index = path.length - 2; index >= 0; index--) {
      const found = this.linkFault(path[index] as Certificate, path[index + 1] as Certificate);
      if (found) return found;
    }
    return undefined;
  }

  private linkFault(certificate: Certificate, issuer: Certificate): PathFault | undefined {
    const { signed } = certificate;
    if (!signed.algorithm) {
      const detail = `${quoted(certificate)} is signed with ${signed.algorithmId}, which is weak or unknown.`;
      return fault('certificate-algorithm', detail);
    }
    if (!issuer.publicKey || !isStrongKey(issuer.publicKey)) {
      return fault('certificate-algorithm', `The key of ${quoted(issuer)} is weak or of an unknown kind.`);
    }
    const checked = checkedSignatures.get(certificate) ?? new WeakMap<Certificate, boolean>();
    if (!checked.has(issuer)) {
      if (this.signatures-- <= 0) return TOO_COMPLEX;
      checkedSignatures.set(certificate, checked.set(issuer, isSignedBy(signed, issuer.publicKey)));
    }
    if (checked.get(issuer)) return undefined;
    if (namesOtherKey(certificate, issuer)) {
      const detail = `${quoted(certificate)} was issued by a ${quoted(issuer)} with another key than the one known here.`;
      return fault('certificate-untrusted', detail);
    }
    return fault('certificate-signature', `The signature on ${quoted(certificate)} is not that of ${quoted(issuer)}.`);
  }
}

// Only a hint for ordering and wording: real CAs get key identifiers wrong or leave them out.
function namesOtherKey({ authorityKeyId }: Certificate, { keyId }: Certificate): boolean {
  return authorityKeyId !== undefined && keyId !== undefined && authorityKeyId !== keyId;
}

function untrusted(top: Certificate): PathFault {
  const detail = isSelfIssued(top)
    ? `${quoted(top)} is self-signed and is not a trusted root.`
    : `${quoted(top)} was issued by "${top.issuer.text}", which is neither a trusted root nor in the chain.`;
  return fault('certificate-untrusted', detail);
}

function ruleFault(path: Path, moment: ValidationTime): PathFault | undefined {
  let worst: PathFault | undefined;
  let casBelow = 0;
  for (const [index, certificate] of path.entries()) {
    const isAnchor = index === path.length - 1;
    const found =
      dateFault(certificate, moment) ??
      supportFault(certificate) ??
      (index > 0 ? issuerFault(certificate, isAnchor, casBelow) : undefined);
    if (found) worst = moreSpecific(worst, found);
    if (index > 0 && !isSelfIssued(certificate)) casBelow++;
  }
  return worst;
}

function dateFault(certificate: Certificate, moment: ValidationTime): PathFault | undefined {
  const { notBefore, notAfter } = certificate;
  if (moment.isAfter(notAfter))
    return fault('certificate-expired', `${quoted(certificate)} expired at ${iso(notAfter)}.`);
  if (!moment.isBefore(notBefore)) return undefined;
  return fault('certificate-not-yet-valid', `${quoted(certificate)} is not valid before ${iso(notBefore)}.`);
}

function supportFault(certificate: Certificate): PathFault | undefined {
  if (certificate.unsupported === undefined) return undefined;
  const detail = `${quoted(certificate)} has ${certificate.unsupported}, which stirgate does not implement.`;
  return fault('certificate-unsupported', detail);
}

function issuerFault(issuer: Certificate, isAnchor: boolean, casBelow: number): PathFault | undefined {
  // Old roots have no basicConstraints.
  if (!(issuer.isCa ?? (isAnchor && isSelfIssued(issuer)))) {
    return fault('certificate-not-ca', `${quoted(issuer)} issued a certificate but is not a CA.`);
  }
  if (!allows(issuer, USAGE.keyCertSign)) {
    return fault('certificate-usage', `The key usage of ${quoted(issuer)} does not allow it to sign certificates.`);
  }
  if (casBelow <= issuer.pathLength) return undefined;
  const detail = `${quoted(issuer)} allows ${issuer.pathLength} CAs below it, and the path has ${casBelow}.`;
  return fault('certificate-path-length', detail);
}
