import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { SipNetwork } from '../../sip/network.js';
import type { TransactionLayer } from '../../sip/transaction-layer.js';
import type { PeerDirectory } from './directory.js';
import type { B2buaOptions } from './options.js';

/** What is needed to send to a trunk or the PBX. The layers above add to it. */
export interface PeerContext {
  readonly clock: Clock;
  readonly log: Log;
  readonly options: B2buaOptions;
  readonly network: SipNetwork;
  readonly layer: TransactionLayer;
  readonly directory: PeerDirectory;
  readonly counts: SipCounts;
}

export interface SipCounts {
  inbound: number;
  outbound: number;
  /** New calls answered with 503 because of load. */
  shed: number;
  malformed: number;
  /** Requests from outside every `sources`. */
  forbidden: number;
  screeningErrors: number;
  failovers: number;
}
