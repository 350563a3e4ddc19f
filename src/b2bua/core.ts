import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { OutboundSigner } from '../identity/outbound.js';
import type { CallScreen, Decision, Outcome, PolicyScope } from '../screen/decision.js';
import type { Network } from '../sip/network.js';
import type { TransactionLayer } from '../sip/transaction-layer.js';
import type { Arrival } from './calls/arrivals.js';
import type { CallTable } from './calls/call-table.js';
import type { Directory } from './peers/directory.js';
import type { B2buaOptions } from './options.js';
import type { SipCounts } from './status.js';

/** What stays known of a call, as plain data. */
export interface CallInfo extends PolicyScope {
  direction: 'inbound' | 'outbound';
  emergency: boolean;
  /** In the call log. */
  recordId: number | undefined;
  /** Of an inbound call that was passed on. */
  arrival?: Arrival | undefined;
}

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
}

/** What all parts of the B2BUA share. */
export interface Core {
  readonly clock: Clock;
  readonly log: Log;
  readonly options: B2buaOptions;
  readonly network: Network;
  readonly layer: TransactionLayer;
  readonly directory: Directory;
  readonly calls: CallTable;
  readonly screen: CallScreen;
  readonly signer: OutboundSigner | undefined;
  readonly observer: CallObserver;
  readonly counts: SipCounts;
}

/** Logs a bug, which must not reach any other call. */
export function reportBug(log: Log, during: string, error: unknown): void {
  log.error(`internal error in ${during}`, { stack: error instanceof Error ? error.stack : String(error) });
}
