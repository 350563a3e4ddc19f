// One judgement of one chain: the same for the service and for `stirgate cert`.

import type { Credential, CredentialResult } from '../credential.js';
import type { Certificate } from '../x509/certificate.js';
import type { Crl } from '../x509/crl.js';
import { iso, ValidationTime } from '../x509/validation-time.js';
import type { Administrator } from './administrator.js';
import type { PathFault } from './path.js';
import { findPath, type Path, quoted } from './path.js';
import { CertificatePool } from './pool.js';
import { type Profile, profileFault, scopeOf } from './profile.js';
import { isCrlSignedBy, refuses, revocationFault } from './revocation.js';

/** Leaf first; the rest in any order. */
export type Chain = readonly [Certificate, ...Certificate[]];

export interface CrlSupply {
  crls: readonly Crl[];
  /** Certificates that came with the CRLs. */
  signers: readonly Certificate[];
  /** Why a CRL that the path names is not among them. */
  trouble?: string | undefined;
}

export interface ValidationRules {
  profile: Profile;
  anchors: CertificatePool;
  intermediates: CertificatePool;
  administrator: Administrator | undefined;
  requireCrl: boolean;
  /** Asked only about a path that reaches an anchor. */
  crlsFor(path: Path): CrlSupply;
  onAuthentic?: (crl: Crl) => void;
  /** Collects work without which the judgement is only provisional. */
  pending?: Promise<void>[];
}

export interface ChainValidation {
  fault: PathFault | undefined;
  /** A path that is good, revocation aside. */
  path: Path | undefined;
  /** Why revocation could not be checked, where that does not refuse the chain. */
  doubt: PathFault | undefined;
  /** With the same rules, it holds from this time until just before that one. */
  from: number;
  until: number;
}

/** The end entity is the leaf, even where a repository has the order wrong. */
export function chainOf(certificates: readonly Certificate[]): Chain | undefined {
  const leaf = certificates.find(({ isCa }) => isCa === false) ?? certificates[0];
  return leaf && [leaf, ...certificates.filter((other) => other !== leaf)];
}

export function validateChain(chain: Chain, at: number, rules: ValidationRules): ChainValidation {
  const moment = new ValidationTime(at);
  const served = new CertificatePool(chain.slice(1));
  const intermediates = [served, rules.intermediates];
  let anchored: Path | undefined;
  let doubt: PathFault | undefined;
  const accept = (path: Path) => {
    const unfit = profileFault(path, rules.profile);
    const found = revocationOf(path, served, moment, rules);
    if (unfit) return found?.reason === 'certificate-revoked' ? found : unfit;
    anchored = path;
    if (found && refuses(found, rules.requireCrl)) return found;
    doubt = found;
    return undefined;
  };
  const result = findPath(chain[0], { anchors: rules.anchors, intermediates, moment, accept });
  return { fault: result.ok ? undefined : result.fault, path: anchored, doubt, from: moment.from, until: moment.until };
}

function revocationOf(
  path: Path,
  served: CertificatePool,
  moment: ValidationTime,
  rules: ValidationRules,
): PathFault | undefined {
  const { crls, signers, trouble } = rules.crlsFor(path);
  const found = revocationFault(path, {
    crls,
    // What the signer served comes last, or its decoys could use up the search for whoever revoked it.
    pools: [new CertificatePool(path.slice(1)), rules.intermediates, new CertificatePool(signers), served],
    administrator: rules.administrator,
    required: rules.requireCrl,
    moment,
    isSignedBy: (crl, signer) => isCrlSignedBy(crl, signer, rules.pending),
    onAuthentic: rules.onAuthentic,
  });
  if (!found || !trouble || found.reason === 'certificate-revoked') return found;
  return { reason: found.reason, detail: `${found.detail} ${trouble}` };
}

export function spcOf(path: Path): string | undefined {
  return path.map((certificate) => scopeOf(certificate)?.spcs[0]).find((spc) => spc !== undefined);
}

export function describe({ fault, path, doubt }: ChainValidation): string {
  if (fault || !path) return fault?.detail ?? '';
  if (path.length === 1) return `${quoted(path[0])} is itself trusted, and is valid until ${iso(path[0].notAfter)}.`;
  const root = path.at(-1) as Certificate;
  const revocation = doubt ? `Revocation is unchecked. ${doubt.detail}` : 'It is not revoked.';
  return `${quoted(path[0])} chains to ${quoted(root)} and is valid until ${iso(path[0].notAfter)}. ${revocation}`;
}

export function credentialResult(chain: Chain, judgement: ChainValidation, profile: Profile): CredentialResult {
  const { fault, path } = judgement;
  const credential = credentialOf(path ?? chain, profile);
  const detail = describe(judgement);
  if (!fault && credential) return { ok: true, credential, detail };
  return { ok: false, status: 'bad-credential', reason: fault?.reason ?? 'certificate-algorithm', detail, credential };
}

// Roots for domains never vouch for a number, nor roots for numbers for a domain.
function credentialOf(path: Path, profile: Profile): Credential | undefined {
  const [leaf] = path;
  if (!leaf.publicKey) return undefined;
  return {
    publicKey: leaf.publicKey,
    notBefore: leaf.notBefore,
    notAfter: leaf.notAfter,
    numbers: profile === 'number' ? scopeOf(leaf) : undefined,
    spc: profile === 'number' ? spcOf(path) : undefined,
    domains: profile === 'domain' ? leaf.domains : [],
    wildcardDomains: profile === 'domain' ? leaf.wildcardDomains : [],
    organization: leaf.organization,
    constraints: path.flatMap(({ constraints }) => constraints),
    chain: path.map(({ summary }) => summary),
  };
}
