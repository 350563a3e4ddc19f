import { UNAVAILABLE } from '../sip/transaction-layer.js';
import type { B2bua } from './b2bua.js';
import type { Bridge } from './dialogs/bridge.js';

const POLL_INTERVAL = 50;
/** For the last CANCELs and BYEs to be answered, or sent once more. */
const FINAL_RESPONSE_TIMEOUT = 700;

/**
 * Refuses new calls, and waits up to `time` for those that ring or are being asked, and then ends them. Answered calls
 * are left for the next run at once; with `hangUp` they are waited for and ended too. An emergency call is never cut off.
 */
export async function drain(b2bua: B2bua, time: number, hangUp: boolean, cutShort?: AbortSignal): Promise<void> {
  const { calls, clock } = b2bua;
  const until = async (done: () => boolean, limit: number) => {
    const deadline = clock.monotonic() + limit;
    while (!done() && clock.monotonic() < deadline)
      await new Promise<void>((resolve) => clock.after(POLL_INTERVAL, resolve));
  };
  const hurried = () => cutShort?.aborted === true;
  b2bua.draining = true;
  // The next run could neither take an ACK that is on its way, nor finish a join.
  const canBeLeft = ({ invite, joining }: Bridge) => !hangUp && !joining && invite?.server.state !== 'accepted';
  const settled = () => calls.active === calls.established.size && [...calls.established].every(canBeLeft);
  await until(() => settled() || hurried(), time);

  for (const setup of [...calls.setups.values()]) {
    if (!setup.call.emergency) setup.refuse(UNAVAILABLE, 'failed');
  }
  for (const call of [...calls.atIvr]) call.stop();
  for (const bridge of [...calls.established]) if (bridge.joining) bridge.hangUp('stirgate is stopping', 503);
  await until(() => calls.setups.size === 0 || hurried(), b2bua.options.longestRing);
  if (hangUp)
    for (const bridge of [...calls.established]) if (!bridge.call.emergency) bridge.hangUp('stirgate is stopping', 503);
  if (time > 0 || hangUp) await until(() => !b2bua.layer.awaitsResponses || hurried(), FINAL_RESPONSE_TIMEOUT);
}
