// Decides which CRLs to believe for a path, and what they say of it (RFC 5280 section 6.3).

import { allows, type Certificate, USAGE } from '../x509/certificate.js';
import { type Crl, revokedAt } from '../x509/crl.js';
import type { Name } from '../x509/name.js';
import { isSignedBy, isSignedByAsync } from '../x509/signature.js';
import { iso, ValidationTime } from '../x509/validation-time.js';
import { type Administrator, administratorPath } from './administrator.js';
import { fault, findPath, moreSpecific, type Path, type PathFault, quoted } from './path.js';
import { CertificatePool, namedIn } from './pool.js';

export interface RevocationRules {
  crls: readonly Crl[];
  /** Where the signer of a CRL may be found, if it is not in the path. */
  pools: readonly CertificatePool[];
  administrator: Administrator | undefined;
  /** A certificate that no current CRL covers is refused. */
  required: boolean;
  moment: ValidationTime;
  isSignedBy(crl: Crl, signer: Certificate): boolean;
  /** Told of each CRL that proves to come from someone with the right to sign it. */
  onAuthentic?: (crl: Crl) => void;
}

/** Who signed a CRL. One that has expired since still revokes. */
interface Signer {
  id: string;
  expired: boolean;
}

const DEEPEST_SIGNER = 3;

/**
 * `certificate-revoked`; or a `crl-` fault if that cannot be told; or nothing if all of the path is known good.
 * `resting` holds the CRLs whose signers this check is for: they cannot vouch for themselves.
 */
export function revocationFault(
  path: Path,
  rules: RevocationRules,
  resting: readonly Crl[] = [],
): PathFault | undefined {
  const newestFirst = rules.crls.filter((crl) => !resting.includes(crl)).sort((a, b) => b.thisUpdate - a.thisUpdate);
  let worst: PathFault | undefined;
  for (const index of path.keys()) {
    const found = new Check(path, index, rules, resting).against(newestFirst);
    if (found) worst = moreSpecific(worst, found);
  }
  return worst;
}

export const refuses = ({ reason }: PathFault, required: boolean) => required || reason === 'certificate-revoked';

/** Of one certificate in a path. */
class Check {
  private readonly certificate: Certificate;
  private readonly issuers: Certificate[];

  constructor(
    private readonly path: Path,
    index: number,
    private readonly rules: RevocationRules,
    private readonly resting: readonly Crl[],
  ) {
    this.certificate = path[index] as Certificate;
    this.issuers = path.slice(index + 1);
  }

  against(crls: Crl[]): PathFault | undefined {
    const { certificate } = this;
    const newest = new Map<string, number>();
    let doubt = fault('crl-missing', `No CRL covers ${quoted(certificate)}.`);
    // An anchor needs no CRL, though the administrator's can revoke it.
    let covered = this.issuers.length === 0;
    for (const crl of crls) {
      const fromAdministrator = this.administratorSigner(crl);
      if (!fromAdministrator && !this.isFromItsCa(crl)) continue;
      const signer = fromAdministrator ?? this.caSigner(crl);
      const title = `The CRL of "${crl.issuer.text}"`;
      if (!signer || crl.unsupported !== undefined) {
        const cause = signer
          ? `has the critical extension ${crl.unsupported}, which stirgate does not implement`
          : `is not signed by a trusted key with the right to sign it${this.fixFor(crl)}`;
        doubt = moreSpecific(doubt, fault('crl-invalid', `${title} ${cause}.`));
        continue;
      }
      this.rules.onAuthentic?.(crl);
      const series = `${signer.id} ${crl.scope.key}`;
      if (crl.thisUpdate < (newest.get(series) ?? crl.thisUpdate)) continue;
      newest.set(series, crl.thisUpdate);

      // A stale CRL still revokes: only its silence is in doubt.
      const since = revokedAt(crl, certificate) ?? (fromAdministrator && this.bySerialAlone(crl));
      if (since !== undefined && !this.rules.moment.isBefore(since)) {
        const what = `${quoted(certificate)}, serial ${certificate.serial},`;
        return fault('certificate-revoked', `${what} was revoked at ${iso(since)} by "${crl.issuer.text}".`);
      }
      if (!this.isWithin(crl, fromAdministrator !== undefined)) continue;
      if (signer.expired) doubt = moreSpecific(doubt, fault('crl-stale', `${title} has a signer that has expired.`));
      else if (crl.nextUpdate === undefined || !this.rules.moment.isAfter(crl.nextUpdate)) covered = true;
      else
        doubt = moreSpecific(doubt, fault('crl-stale', `${title} was due to be replaced at ${iso(crl.nextUpdate)}.`));
    }
    return covered ? undefined : doubt;
  }

  private fixFor({ scope }: Crl): string {
    return scope.indirect && !this.rules.administrator
      ? " (the STI-PA's CRL needs its root in trust.administrator)"
      : '';
  }

  /** It claims to come from the certificate's issuer, or from whom that issuer named. */
  private isFromItsCa({ issuer, scope }: Crl): boolean {
    if (this.issuers.length === 0) return false;
    if (issuer.key === this.certificate.issuer.key) return true;
    return scope.indirect && this.namesAsCrlIssuer(issuer);
  }

  private namesAsCrlIssuer({ key }: Name): boolean {
    return this.certificate.distributionPoints.some(({ crlIssuers }) => crlIssuers.some((name) => name.key === key));
  }

  /** The French CRL is not marked indirect, so its entries need not name an issuer. They are leaves. */
  private bySerialAlone({ scope, revoked, issuer }: Crl): number | undefined {
    if (scope.indirect || this.certificate.isCa) return undefined;
    return revoked.get(issuer.key)?.get(this.certificate.serial);
  }

  /** Whether absence from this CRL says that the certificate is good. */
  private isWithin({ issuer, scope }: Crl, fromAdministrator: boolean): boolean {
    if (scope.partial || !(this.certificate.isCa ? scope.holdsCas : scope.holdsLeaves)) return false;
    // Many real certificates name the administrator's CRL without a cRLIssuer, or not at all.
    if (fromAdministrator) return true;
    const direct = issuer.key === this.certificate.issuer.key;
    if (direct && !scope.point) return true;
    return this.certificate.distributionPoints.some(({ keys, crlIssuers, partial }) => {
      const issuerKeys = crlIssuers.map(({ key }) => key);
      const names = keys.length > 0 ? keys : issuerKeys;
      const sameIssuer = issuerKeys.length > 0 ? issuerKeys.includes(issuer.key) : direct;
      return !partial && sameIssuer && (scope.point?.keys.some((key) => names.includes(key)) ?? true);
    });
  }

  private administratorSigner(crl: Crl): Signer | undefined {
    const { administrator, pools } = this.rules;
    if (!administrator) return undefined;
    if (administrator.isTakenOnWord?.(crl)) return { id: crl.issuer.key, expired: false };
    // Without the mark, it speaks only for those who name it or share its root; and a CA's speaks for that CA alone.
    const speaksHere = ([signer, ...issuers]: Path) =>
      crl.scope.indirect ||
      (!signer.isCa && (this.namesAsCrlIssuer(crl.issuer) || issuers.at(-1)?.id === this.path.at(-1)?.id));
    const candidates = namedIn([administrator.anchors, administrator.signers, ...pools], crl.issuer);
    return this.signerAmong(candidates, crl, (signer, moment) => {
      const path = administratorPath(signer, administrator, [...pools, new CertificatePool(this.path)], moment);
      return path !== undefined && speaksHere(path) && this.didSign(signer, crl);
    });
  }

  /** An issuer in the path, or else a separate or rolled-over key under the same anchor. */
  private caSigner(crl: Crl): Signer | undefined {
    const { pools, required } = this.rules;
    const inPath = this.issuers.find((issuer) => issuer.subject.key === crl.issuer.key && this.didSign(issuer, crl));
    if (inPath) return { id: inPath.id, expired: false };
    if (this.resting.length >= DEEPEST_SIGNER) return undefined;
    const accept = (path: Path) => {
      if (!this.didSign(path[0], crl)) return fault('crl-invalid', 'Another key signed it.');
      const found = revocationFault(path, this.rules, [...this.resting, crl]);
      return found && refuses(found, required) ? found : undefined;
    };
    const rules = { anchors: new CertificatePool(this.path.slice(-1)), intermediates: pools, accept };
    const isGood = (signer: Certificate, moment: ValidationTime) => findPath(signer, { ...rules, moment }).ok;
    return this.signerAmong(namedIn(pools, crl.issuer), crl, isGood);
  }

  private signerAmong(
    candidates: Certificate[],
    crl: Crl,
    isGood: (signer: Certificate, moment: ValidationTime) => boolean,
  ): Signer | undefined {
    const current = candidates.find((signer) => isGood(signer, this.momentFor(crl)));
    const signer = current ?? candidates.find((former) => isGood(former, new ValidationTime(crl.thisUpdate)));
    return signer && { id: signer.id, expired: !current };
  }

  private didSign(signer: Certificate, crl: Crl): boolean {
    return allows(signer, USAGE.crlSign) && this.rules.isSignedBy(crl, signer);
  }

  /** An old call may be judged with a later CRL, whose signer was not yet valid at the time of the call. */
  private momentFor({ thisUpdate }: Crl): ValidationTime {
    return this.rules.moment.isBefore(thisUpdate) ? new ValidationTime(thisUpdate) : this.rules.moment;
  }
}

const LARGEST_CHECKED_AT_ONCE = 128 * 1024;
const checked = new WeakMap<Crl, Map<string, boolean | Promise<void>>>();

/**
 * Checks a CRL's signature once for each signer. Given `pending`, a large CRL is hashed off the event loop: the
 * answer is no for now, and whoever asked must ask again when what was added to `pending` is done.
 */
export function isCrlSignedBy(crl: Crl, { id, publicKey }: Certificate, pending?: Promise<void>[]): boolean {
  if (!publicKey) return false;
  const answers = checked.get(crl) ?? new Map<string, boolean | Promise<void>>();
  checked.set(crl, answers);
  const known = answers.get(id);
  if (typeof known === 'boolean') return known;
  if (!pending || crl.der.length <= LARGEST_CHECKED_AT_ONCE) {
    const good = isSignedBy(crl.signed, publicKey);
    answers.set(id, good);
    return good;
  }
  const check = known ?? isSignedByAsync(crl.signed, publicKey).then((good) => void answers.set(id, good));
  answers.set(id, check);
  pending.push(check);
  return false;
}
