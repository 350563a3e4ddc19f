import type { Decision, OutboundCall, Outcome } from '../../screen/decision.js';
import type { EndedBy } from '../../screen/outcome.js';
import type { CallInfo } from '../dialogs/call-info.js';

/** Hears of each call once, when its final response goes out, and again when an answered one ends. */
export interface CallObserver {
  /** `delay` is how long screening held the call. Both return the call's id in the call log. */
  inbound(decision: Decision, outcome: Outcome, delay: number): number | undefined;
  outbound(call: OutboundCall, outcome: Outcome): number | undefined;
  ended(call: CallInfo, duration: number, by: EndedBy): void;
  /** The PBX dialled the report code. False if it names no caller, and no call to `by` is remembered. */
  report(report: CodeReport): Promise<boolean>;
}

export interface CodeReport {
  /** The number of ours that dialled it, and the PBX's address. */
  by: string;
  address: string;
  /** The number that followed the code. */
  caller: string | undefined;
}
