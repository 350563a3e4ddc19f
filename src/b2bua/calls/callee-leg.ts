import type { Timer } from '../../base/clock.js';
import type { TransactionFailure } from '../../sip/client-transaction.js';
import { dialogAsClient, routeSetAsClient } from '../../sip/dialog.js';
import type { Header, SipRequest, SipResponse } from '../../sip/message.js';
import { type Reply, refusal } from '../../sip/responses.js';
import type { InviteServerTransaction } from '../../sip/server-transaction.js';
import type { CallInfo } from '../dialogs/call-info.js';
import { Leg } from '../dialogs/leg.js';
import type { PeerContext } from '../peers/context.js';
import { watchForKeysInClear } from '../peers/media-address.js';
import type { OutgoingRequest } from '../peers/outgoing.js';
import type { Destination, Peer } from '../peers/peer.js';
import { Dialer, type DialListener, type DialOptions } from './dialer.js';

const MAX_FORKS = 32;
const RANG_OUT = refusal(408, 'Nobody answered within the longest ring time');

/** What becomes of the callee's side of a call. */
export interface CalleeEvents {
  /** Any response above 100. `fork` is its dialog: a 2xx always has one, and a refusal never. */
  response(response: SipResponse, fork: Leg | undefined, outgoing: OutgoingRequest): void;
  /** No destination took the call. `last` is the last refusal, if that is how it ended. */
  exhausted(last: SipResponse | TransactionFailure): void;
  /** The early dialogs so far are over, as another INVITE takes their place. */
  forksEnded(): void;
  rangOut(reply: Reply): void;
}

/** The caller, as the callee's side needs it. */
export interface Origin {
  readonly call: CallInfo;
  readonly server: InviteServerTransaction;
  readonly caller: Peer;
}

/** The callee's side of a new call, up to its answer. Every call is dialled here, whether relayed or challenged. */
export class CalleeLeg implements DialListener {
  private dialer: Dialer | undefined = undefined;
  /** By the callee's tag. */
  private readonly forks = new Map<string, Leg>();
  private readonly ringLimit: Timer | undefined;

  constructor(
    private readonly context: PeerContext,
    private readonly origin: Origin,
    private readonly events: CalleeEvents,
  ) {
    const { clock, options } = context;
    this.ringLimit = origin.call.emergency
      ? undefined
      : clock.after(options.longestRing, () => events.rangOut(RANG_OUT));
  }

  get call(): CallInfo {
    return this.origin.call;
  }

  /** As the dialer's. */
  get progress(): number {
    return this.dialer?.progress ?? 0;
  }

  /** It may be called again once the last INVITE has failed. */
  dial(invite: SipRequest, destinations: readonly Destination[], options: DialOptions): void {
    const { server, caller } = this.origin;
    const [first] = destinations;
    const trunk = caller.kind === 'trunk' ? caller : first?.peer;
    if (first && trunk?.kind === 'trunk') watchForKeysInClear(this.context, trunk, [server.hop, first.hop], invite);
    if (this.dialer) this.restarted();
    this.dialer = new Dialer(this.context, invite, server.request.contact, destinations, this, options);
    this.dialer.start();
  }

  /** Cancels whatever still rings. */
  end(reasons: readonly Header[]): void {
    this.ringLimit?.cancel();
    this.dialer?.cancel(reasons);
    this.restarted();
  }

  response(response: SipResponse, outgoing: OutgoingRequest): void {
    this.events.response(response, response.status < 300 ? this.forkOf(response, outgoing) : undefined, outgoing);
  }

  exhausted(last: SipResponse | TransactionFailure): void {
    this.events.exhausted(last);
  }

  restarted(): void {
    this.forks.clear();
    this.events.forksEnded();
  }

  private forkOf(response: SipResponse, { peer, request, hop }: OutgoingRequest): Leg | undefined {
    const { toTag, status } = response;
    const known = this.forks.get(toTag);
    if (known && status >= 200) {
      // RFC 3261 section 13.2.2.4: the 2xx sets the route anew.
      known.dialog.routeSet = routeSetAsClient(response);
      known.refreshTarget(response);
    }
    if (known || (status < 200 && (!toTag || this.forks.size >= MAX_FORKS))) return known;
    const fork = new Leg(this.context, peer, dialogAsClient(response, request), hop);
    this.forks.set(toTag, fork);
    return fork;
  }
}
