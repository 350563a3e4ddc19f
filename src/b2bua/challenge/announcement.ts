import type { Sound } from '../../media/audio/sound.js';
import type { InviteServerTransaction } from '../../sip/server-transaction.js';
import type { DialogContext } from '../dialogs/dialog-table.js';
import type { Peer } from '../peers/peer.js';
import { AnsweredCall, STOPPING } from './answered-call.js';
import type { MediaSlot } from './media-slots.js';

/** Answers a call, says one thing, and hangs up. */
export class Announcement {
  private readonly call: AnsweredCall;

  constructor(
    context: DialogContext,
    invite: InviteServerTransaction,
    caller: Peer,
    slot: MediaSlot,
    words: Sound,
    private readonly onOver: () => void,
  ) {
    this.call = new AnsweredCall(context, invite, caller, slot, {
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
