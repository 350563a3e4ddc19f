import type { Clock, Timer } from '../../base/clock.js';
import { type Hop, PING, type SipNetwork } from '../../sip/network.js';

/** Within the time that a NAT keeps a UDP flow open. */
const KEEP_ALIVE_INTERVAL = 25_000;

/** Pings a registrar for as long as a binding lasts, so that its calls find their way in. Then calls `lapsed`. */
export function startKeepAlive(
  clock: Clock,
  network: SipNetwork,
  hop: Hop,
  lifetime: number,
  lapsed: () => void,
): Timer {
  let timer: Timer;
  const wait = (left: number) => {
    timer = clock.after(Math.min(left, KEEP_ALIVE_INTERVAL), () => {
      if (left <= KEEP_ALIVE_INTERVAL) return lapsed();
      network.send(hop, PING);
      wait(left - KEEP_ALIVE_INTERVAL);
    });
  };
  wait(lifetime);
  return { cancel: () => timer.cancel() };
}
