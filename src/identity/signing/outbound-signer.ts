// Signs the PBX's own calls, but only for numbers that the operator lists and the certificate allows.
import type { KeyObject } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import type { Credential } from '../../pki/credential.js';
import type { SipRequest } from '../../sip/message.js';
import { listsNumber } from '../common/checks.js';
import { truncated } from '../common/examination.js';
import { readIdentityField } from '../common/identity-header.js';
import { parseSipDate } from '../common/sip-date.js';
import { withoutPlus } from '../parties/numbers.js';
import { callerOf } from '../parties/parties.js';
import { canonicalParty } from '../parties/party.js';
import { lastSignedHop } from '../passport/sign.js';
import type { Attestation } from '../verdict.js';
import { type SignOptions, signMessage } from './signer.js';

export type OutboundSignature =
  /** `report` is the `ppi` by which an RFC 9410 Reason would name this PASSporT. */
  | { signed: true; form: 'compact' | 'full'; attest: string | undefined; report: string }
  | { signed: false; reason: string };

/** Signs the PBX's own calls. Each method adds Identity, and Date if there is none. A refusal changes nothing. */
export interface OutboundSigner {
  signsFor(number: string): boolean;
  /** Vouches for the caller, at no more than `atMost`. */
  sign(
    request: SipRequest,
    options: { fullForm: boolean; atMost?: Attestation | undefined },
  ): Promise<OutboundSignature>;
  /** Adds a `div` from the number that the request's PASSporT was signed for, if that is one of ours. */
  signDiversion(request: SipRequest): Promise<OutboundSignature>;
}

export interface SigningSet {
  /** Canonical numbers, and prefixes that end in `*`. */
  numbers: string[];
  key: KeyObject;
  url: string;
  certificate: Pick<Credential, 'notBefore' | 'notAfter' | 'numbers'>;
  /** Undefined for a base PASSporT. */
  attest: Attestation | undefined;
  origid: string | undefined;
  compact: boolean;
}

/** A set whose files are bad. It keeps its numbers from a wider set, which might attest to more. */
export type UnusableSet = Pick<SigningSet, 'numbers'>;

export function certificateAllows({ numbers }: SigningSet['certificate'], number: string): boolean {
  return numbers !== undefined && (numbers.spcs.length > 0 || listsNumber(numbers, withoutPlus(number)));
}

export class NumberSetSigner implements OutboundSigner {
  private readonly sets = new Map<string, SigningSet | UnusableSet>();

  constructor(
    sets: (SigningSet | UnusableSet)[],
    private readonly clock: Clock,
    private readonly country: string | undefined,
  ) {
    for (const set of sets) for (const number of set.numbers) this.sets.set(number, set);
  }

  signsFor(number: string): boolean {
    return this.setFor(number) !== undefined;
  }

  async sign(request: SipRequest, { fullForm, atMost = 'A' }: Parameters<OutboundSigner['sign']>[1]) {
    const caller = canonicalParty(callerOf(request, this.country), this.country);
    return this.signAs(caller, request, (set) => {
      // A forwarded call keeps the signature of its real origin.
      if (request.get('identity') !== undefined) return 'the request is already signed';
      const compact = set.compact && !fullForm;
      if (!set.attest) return atMost === 'A' ? { ppt: 'base', compact } : `the call came in with attestation ${atMost}`;
      // Carriers rewrite SDP, and SHAKEN does not expect its keys to be signed.
      return { ppt: 'shaken', attest: atMost > set.attest ? atMost : set.attest, origid: set.origid, mediaKeys: false };
    });
  }

  async signDiversion(request: SipRequest): Promise<OutboundSignature> {
    const from = lastSignedHop(request, this.country)?.dest[0];
    if (!from) return { signed: false, reason: 'the request has no PASSporT in full form to divert' };
    return this.signAs(canonicalParty(from, this.country), request, () => ({ ppt: 'div' }));
  }

  private async signAs(
    number: string,
    request: SipRequest,
    claimsFor: (set: SigningSet) => Partial<SignOptions> | string,
  ): Promise<OutboundSignature> {
    const at = this.clock.now();
    const set = this.setFor(number);
    if (!set) return { signed: false, reason: `${truncated(number)} is not among the numbers to sign for` };
    if (!('key' in set)) return { signed: false, reason: 'the signing key or its certificate cannot be used' };
    const claims = refusalOf(set, request, number, at) ?? claimsFor(set);
    if (typeof claims === 'string') return { signed: false, reason: claims };
    const result = await signMessage(request, { ...claims, key: set.key, url: set.url, at, country: this.country });
    if (!result.signed) return result;
    const { value } = readIdentityField(request.all('identity').at(-1) ?? '');
    const report = `.${value.slice(value.lastIndexOf('.'))}`;
    return { signed: true, form: claims.compact ? 'compact' : 'full', attest: claims.attest, report };
  }

  /** The set that lists the number itself, or else its longest prefix. */
  private setFor(caller: string): SigningSet | UnusableSet | undefined {
    if (!/^\+\d+$/.test(caller)) return undefined;
    let set = this.sets.get(caller);
    for (let length = caller.length; !set && length > 1; length--) set = this.sets.get(`${caller.slice(0, length)}*`);
    return set;
  }
}

function refusalOf({ certificate }: SigningSet, request: SipRequest, caller: string, at: number): string | undefined {
  if (!certificateAllows(certificate, caller)) return `the certificate does not cover ${caller}`;
  const times = [at, parseSipDate(request.get('date'))?.time ?? at];
  const inDate = times.every((time) => time >= certificate.notBefore && time <= certificate.notAfter);
  return inDate ? undefined : 'the certificate is not valid at this time';
}
