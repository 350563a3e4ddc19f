import type { Clock, Timer } from '../../base/clock.js';
import { newCallId, newTag } from '../../sip/ids.js';
import type { SipRequest } from '../../sip/message.js';
import { ExpiryQueue, TRANSACTION_TIMEOUT } from '../../sip/timers.js';

/** The identifiers of the callee's leg. */
export interface LegIdentity {
  callId: string;
  tag: string;
  sequence: number;
}

/** Failures that ask for the same INVITE again, amended (RFC 3261 section 8.1.3.5, RFC 4028). */
export const AMENDABLE = new Set([401, 407, 413, 415, 416, 420, 422]);

/** A PBX answers a challenge at once, or not at all. */
const AMENDING_TIME = 2000;

/** An amended INVITE keeps its Call-ID on the callee's leg too: a digest nonce may be bound to it. */
export class InviteRetries {
  private readonly expected = new Map<string, LegIdentity>();
  private readonly awaited = new Map<string, Timer>();
  private readonly linger: ExpiryQueue;

  constructor(private readonly clock: Clock) {
    this.linger = new ExpiryQueue(clock, TRANSACTION_TIMEOUT, this.expected);
  }

  identityFor(invite: SipRequest): LegIdentity {
    const earlier = this.expected.size > 0 ? this.expected.get(keyOf(invite)) : undefined;
    if (!earlier) return { callId: newCallId(), tag: newTag(), sequence: 1 };
    this.expected.delete(keyOf(invite));
    this.awaited.get(keyOf(invite))?.cancel();
    this.awaited.delete(keyOf(invite));
    return { ...earlier, sequence: earlier.sequence + 1 };
  }

  unlessAmended(invite: SipRequest, run: () => void): void {
    const key = keyOf(invite);
    const giveUp = () => {
      this.awaited.delete(key);
      run();
    };
    this.awaited.set(key, this.clock.after(AMENDING_TIME, giveUp));
  }

  failed(invite: SipRequest, status: number, used: LegIdentity): void {
    if (!AMENDABLE.has(status)) return;
    this.expected.set(keyOf(invite), used);
    this.linger.add(keyOf(invite));
  }
}

function keyOf(invite: SipRequest): string {
  return [invite.callId, invite.fromTag].join(' ');
}
