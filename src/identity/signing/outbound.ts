import type { SipRequest } from '../../sip/message.js';
import type { Attestation } from '../verdict.js';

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
