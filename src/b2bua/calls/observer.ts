import type { Decision, Outcome } from '../../screen/decision.js';
import type { CallInfo } from '../dialogs/call-info.js';

export interface OutboundCall {
  trunk: string;
  callId: string;
  caller: string;
  called: string;
  emergency: boolean;
  /** The attestation, `signed`, or why it was not signed; undefined where no signing is set up. */
  signing: string | undefined;
}

/** Hears of each call once, when its final response goes out, and again when an answered one ends. */
export interface CallObserver {
  /** `delay` is how long screening held the call. Returns the call's id in the call log. */
  inbound(decision: Decision, outcome: Outcome, delay: number): number | undefined;
  outbound(call: OutboundCall, outcome: Outcome): void;
  ended(call: CallInfo, duration: number): void;
  /** The PBX dialled the report code from this number. False if no call to it is remembered. */
  reportLastCall(number: string): Promise<boolean>;
}
