import type { OutboundSigner } from '../../identity/signing/outbound.js';
import type { MediaPorts } from '../../media/rtp/ports.js';
import type { Dns } from '../../sip/locator.js';
import type { CallTable } from './call-table.js';
import type { Challenger } from './challenger.js';
import type { CallObserver } from './observer.js';
import type { SetupContext } from './setup.js';

/** All that a new call may need. */
export interface CallContext extends SetupContext {
  readonly calls: CallTable;
  readonly signer: OutboundSigner | undefined;
  readonly observer: CallObserver;
  readonly ivr: Challenger;
  readonly ports: MediaPorts;
  readonly dns: Dns;
}
