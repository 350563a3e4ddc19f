import type { Clock } from '../../base/clock.js';
import type { MidCallVerdict } from '../../screen/decision.js';
import { isDigestChallenge } from '../../sip/digest.js';
import type { SipResponse } from '../../sip/message.js';
import type { ServerTransaction } from '../../sip/server-transaction.js';
import { TRANSACTION_TIMEOUT } from '../../sip/timers.js';
import type { CallInfo } from './call-info.js';
import { withInspection } from './inspection.js';
import type { InviteRelay } from './invite-relay.js';
import type { Leg } from './leg.js';
import type { ReferCSeqs } from './references.js';

/** Whoever hung up is not kept waiting for a far end that has gone. */
const BYE_TIMEOUT = 1000;
/** Longer where the carrier may challenge the BYE, since only the PBX can answer that. */
const CHALLENGE_TIMEOUT = 8000;
/** A transfer's last NOTIFY may follow the BYE, once its target has stopped ringing (RFC 5057 section 5.5). */
const REFERRAL_LINGER = 180_000;

/** The bridge, as its end needs it. */
export interface TeardownBridge {
  readonly call: Pick<CallInfo, 'direction'>;
  readonly legs: readonly Leg[];
  readonly invite: InviteRelay | undefined;
  readonly referrals: readonly ReferCSeqs[];
  other(leg: Leg): Leg;
  inviteDone(relay: InviteRelay): void;
  end(): void;
}

/** The end of a call. The bridge stays known until nothing more is owed on either leg. */
export class HangUp {
  private holds = 0;
  /** A BYE that waits for the caller's ACK (RFC 3261 section 15). */
  private deferred: (() => void) | undefined = undefined;
  /** The leg that was given a challenge to its BYE, and may send it again. */
  private challenged: Leg | undefined = undefined;

  constructor(
    private readonly clock: Clock,
    private readonly bridge: TeardownBridge,
  ) {
    if (bridge.referrals.length > 0) this.holdFor(REFERRAL_LINGER);
  }

  byParty(from: Leg, server: ServerTransaction, inspection: MidCallVerdict | undefined): void {
    this.settleInvite(from);
    this.relayBye(from, server, inspection);
  }

  byUs(reason: string): void {
    this.settleInvite(undefined);
    for (const leg of this.bridge.legs) {
      this.whenFree(leg, () => {
        const bye = leg.request('BYE').add('Reason', reason);
        leg.send(bye, { response: ({ status }) => status >= 200 && this.release(), failure: () => this.release() });
      });
    }
  }

  anotherBye(from: Leg, server: ServerTransaction): void {
    if (this.challenged !== from) return server.respond({ status: 200 });
    this.challenged = undefined;
    this.relayBye(from, server, undefined);
  }

  inviteDone(): void {
    const { deferred } = this;
    this.deferred = undefined;
    deferred?.();
  }

  /** RFC 3261 section 15.1.2: what is pending ends with the call. */
  private settleInvite(byeFrom: Leg | undefined): void {
    const relay = this.bridge.invite;
    if (!relay) return;
    relay.acknowledge();
    const { server } = relay;
    if (server.state === 'accepted' && relay.opening && relay.from !== byeFrom) return;
    // A fork's BYE leaves the first INVITE to the other forks.
    if (!relay.opening) server.respond({ status: 487 });
    if (server.state === 'accepted') server.acknowledged();
    relay.outgoing?.abandon();
    this.bridge.inviteDone(relay);
  }

  private relayBye(from: Leg, server: ServerTransaction, inspection: MidCallVerdict | undefined): void {
    const { bridge } = this;
    const to = bridge.other(from);
    const mayChallenge = to.peer.kind === 'trunk' && bridge.call.direction === 'outbound' && !to.peer.digest;
    const wait = mayChallenge ? CHALLENGE_TIMEOUT : BYE_TIMEOUT;
    const timeout = this.clock.after(wait, () => server.respond({ status: 200 }));
    const finish = (response?: SipResponse) => {
      timeout.cancel();
      const challenge = response && isDigestChallenge(response.status) && server.state === 'proceeding';
      if (challenge) {
        this.challenged = from;
        this.holdFor(TRANSACTION_TIMEOUT);
      }
      server.respond(response && (challenge || response.status < 300) ? from.reply(response) : { status: 200 });
      this.release();
    };
    this.whenFree(to, () => {
      const bye = to.request('BYE', server.request);
      bye.headers = withInspection(bye.headers, inspection);
      to.send(bye, { response: (response) => response.status >= 200 && finish(response), failure: () => finish() });
    });
  }

  /** Takes a hold, which `send` must release. */
  private whenFree(leg: Leg, send: () => void): void {
    this.holds++;
    if (this.bridge.invite?.from === leg) this.deferred = send;
    else send();
  }

  private holdFor(delay: number): void {
    this.holds++;
    this.clock.after(delay, () => this.release());
  }

  private release(): void {
    if (--this.holds === 0) this.bridge.end();
  }
}
