import type { Sound } from '../../media/audio/sound.js';
import type { InviteServerTransaction } from '../../sip/server-transaction.js';
import type { Party } from '../peers/party.js';
import { AnsweredCall, type AnsweredCallParts, STOPPING } from './answered-call.js';
import type { Seat } from './seats.js';

/** Answers a call, says one thing, and hangs up. */
export class Announcement {
  private readonly call: AnsweredCall;

  constructor(
    parts: AnsweredCallParts,
    invite: InviteServerTransaction,
    caller: Party,
    seat: Seat,
    words: Sound,
    private readonly onOver: () => void,
  ) {
    this.call = new AnsweredCall(parts, invite, caller, seat, {
      ready: () => this.call.line.play(words, () => this.hangUp('Q.850;cause=16')),
      left: onOver,
    });
  }

  start(): void {
    this.call.answer([]);
  }

  stop(): void {
    this.hangUp(STOPPING);
  }

  private hangUp(reason: string): void {
    this.call.hangUp(reason);
    this.onOver();
  }
}
