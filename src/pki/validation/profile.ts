// What a good path must also satisfy before its leaf may sign calls.

import type { NumberScope, Purpose } from '../credential.js';
import { allows, type Certificate, USAGE } from '../x509/certificate.js';
import { firstOutside } from '../x509/tn-auth-list.js';
import { fault, type Path, type PathFault, quoted } from './path.js';

/** `x509` is path validation alone. */
export type Profile = Purpose | 'x509';

const ANY_PURPOSE = '2.5.29.37.0';
// RFC 5924: sipDomain, and by local policy the two TLS purposes, which is what CAs really issue.
const DOMAIN_PURPOSES = [ANY_PURPOSE, '1.3.6.1.5.5.7.3.20', '1.3.6.1.5.5.7.3.1', '1.3.6.1.5.5.7.3.2'];

export const scopeOf = ({ tnAuthList }: Certificate): NumberScope | undefined =>
  tnAuthList?.ok ? tnAuthList.scope : undefined;

export function profileFault(path: Path, profile: Profile): PathFault | undefined {
  if (profile === 'x509') return undefined;
  return (profile === 'number' ? scopeFault(path) : undefined) ?? usageFault(path[0], profile);
}

function usageFault(leaf: Certificate, purpose: Purpose): PathFault | undefined {
  if (!leaf.publicKey) return fault('certificate-algorithm', `The key of ${quoted(leaf)} is of an unknown kind.`);
  if (!allows(leaf, USAGE.digitalSignature)) {
    return fault('certificate-usage', `The key usage of ${quoted(leaf)} does not allow digital signatures.`);
  }
  // STIR has no purpose of its own, so for numbers only a critical list binds.
  if (!leaf.extendedUsage || (purpose === 'number' && !leaf.extendedUsage.critical)) return undefined;
  const wanted = purpose === 'number' ? [ANY_PURPOSE] : DOMAIN_PURPOSES;
  if (leaf.extendedUsage.purposes.some((oid) => wanted.includes(oid))) return undefined;
  return fault('certificate-usage', `The extended key usage of ${quoted(leaf)} does not allow it to sign calls.`);
}

function scopeFault(path: Path): PathFault | undefined {
  if (!path[0].tnAuthList) {
    return fault('tnauthlist-missing', `${quoted(path[0])} has no TNAuthList, so it speaks for no telephone number.`);
  }
  let parent: { certificate: Certificate; scope: NumberScope } | undefined;
  for (const certificate of path.toReversed()) {
    const list = certificate.tnAuthList;
    if (!list) continue;
    if (!list.ok) {
      return fault('tnauthlist-malformed', `The TNAuthList of ${quoted(certificate)} is malformed: ${list.detail}.`);
    }
    const outside = parent && firstOutside(list.scope, parent.scope);
    if (parent && outside) {
      const detail = `${quoted(certificate)} claims ${outside}, outside the scope of ${quoted(parent.certificate)}.`;
      return fault('delegation-out-of-scope', detail);
    }
    parent = { certificate, scope: list.scope };
  }
  return undefined;
}
