import { ChurnMap } from '../../base/churn-map.js';
import type { CallScreen } from '../../screen/decision.js';
import type { SipRequest } from '../../sip/message.js';
import type { InviteServerTransaction, ServerTransaction } from '../../sip/server-transaction.js';
import type { PeerContext } from '../peers/context.js';
import type { Leg } from './leg.js';

/** Whatever takes the requests of some dialogs. A bridge has two legs; a call that we answer ourselves has one. */
export interface DialogOwner {
  readonly legs: readonly Leg[];
  /** The INVITE that a CANCEL may name. */
  readonly pendingInvite: InviteServerTransaction | undefined;
  /** The leg that this one is joined to, for as long as a transfer may name it. */
  farLeg(leg: Leg): Leg | undefined;
  receiveRequest(leg: Leg, server: ServerTransaction): void;
  receiveAck(leg: Leg, ack: SipRequest): void;
}

export interface FoundLeg {
  owner: DialogOwner;
  leg: Leg;
}

/** Every dialog, including those of ended calls that are still owed something. A leg may pass to a new owner. */
export class DialogTable {
  /** By our own tag, which the forks of one INVITE share. */
  private readonly byTag = new ChurnMap<string, FoundLeg[]>();

  get size(): number {
    return this.byTag.size;
  }

  find(callId: string, localTag: string, remoteTag: string): FoundLeg | undefined {
    return this.byTag
      .get(localTag)
      ?.find(({ leg }) => leg.dialog.remoteTag === remoteTag && leg.dialog.callId === callId);
  }

  add(owner: DialogOwner): void {
    for (const leg of owner.legs) {
      const sharing = this.byTag.get(leg.dialog.localTag);
      if (sharing) sharing.push({ owner, leg });
      else this.byTag.set(leg.dialog.localTag, [{ owner, leg }]);
    }
  }

  remove(owner: DialogOwner): void {
    for (const { dialog } of owner.legs) {
      const sharing = this.byTag.get(dialog.localTag) ?? [];
      const place = sharing.findIndex((found) => found.owner === owner);
      if (place >= 0 && sharing.length === 1) this.byTag.delete(dialog.localTag);
      else if (place >= 0) sharing.splice(place, 1);
    }
  }

  *legs(): Iterable<Leg> {
    for (const sharing of this.byTag.values()) for (const { leg } of sharing) yield leg;
  }
}

export interface DialogContext extends PeerContext {
  readonly dialogs: DialogTable;
  readonly screen: CallScreen;
}
