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

export interface Fault {
  reason: (typeof CHAIN_REASONS)[number];
  detail: string;
}

export const fault = (reason: Fault['reason'], detail: string): Fault => ({ reason, detail });

export function moreTelling(first: Fault | undefined, second: Fault): Fault {
  return first && CHAIN_REASONS.indexOf(first.reason) >= CHAIN_REASONS.indexOf(second.reason) ? first : second;
}
