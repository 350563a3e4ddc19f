import type { Attestation } from '../../identity/verdict.js';
import type { ScoredCall } from '../../reputation/call.js';
import type { PolicyScope } from '../../screen/decision.js';

/** What stays known of a call, as plain data. */
export interface CallInfo extends PolicyScope {
  direction: 'inbound' | 'outbound';
  emergency: boolean;
  /** In the call log. */
  recordId: number | undefined;
  /** Of an inbound call that was passed on. */
  arrival?: InboundCall | undefined;
  /** Of a screened call. */
  ref?: string | undefined;
  /** In place of a ref, of a call that was answered under release 3ea4775. */
  sighting?: ScoredCall | undefined;
  /** The PBX has hung up with cause 607. */
  unwanted?: boolean | undefined;
}

/** What a forward may take over from the call that came in. */
export interface InboundCall {
  /** The caller, then the further numbers that it showed. Only the first is vouched for. */
  numbers: string[];
  called: string;
  ownNumber: boolean;
  /** Undefined unless it was verified, and neither replayed nor retargeted. */
  attest?: Attestation | undefined;
  identities: string[];
  label?: string | undefined;
  ringing: boolean;
}
