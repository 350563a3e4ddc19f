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
