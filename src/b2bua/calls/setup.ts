import type { MidCallVerdict, Outcome } from '../../screen/decision.js';
import { type Address, formatAddress } from '../../sip/address.js';
import type { TransactionFailure } from '../../sip/client-transaction.js';
import { dialogAsServer } from '../../sip/dialog.js';
import { newTag } from '../../sip/ids.js';
import { type Header, SipRequest, SipResponse } from '../../sip/message.js';
import { localFailureCause, type Reply, refusal } from '../../sip/responses.js';
import type { InviteServerTransaction } from '../../sip/server-transaction.js';
import type { CallTrace, Traces } from '../../sip/trace/traces.js';
import { Bridge, type BridgeContext } from '../dialogs/bridge.js';
import type { CallInfo } from '../dialogs/call-info.js';
import { MidCallVerifier } from '../dialogs/inspection.js';
import { InviteRelay } from '../dialogs/invite-relay.js';
import { Leg, replyFrom } from '../dialogs/leg.js';
import { failureReply } from '../dialogs/mid-call.js';
import { maxForwards, reasonsOf } from '../headers/relay-headers.js';
import type { OutgoingRequest } from '../peers/outgoing.js';
import type { Destination, Peer } from '../peers/peer.js';
import { allowedForScheme, rewriteForCarrier, SIPS_NEEDS_TLS } from '../peers/routing.js';
import { type CalleeEvents, CalleeLeg } from './callee-leg.js';
import type { DialOptions } from './dialer.js';
import type { InviteRetries, LegIdentity } from './retries.js';

/** More than digest challenges and one more signing use up. */
const CSEQ_STEP = 20;
/** Not 503, after which a PBX may take its whole trunk out of service, and not send the next emergency call. */
export const NO_CARRIER = refusal(408, 'No carrier could be reached');
const NO_PBX = refusal(503, 'The PBX has no address');

/** Hears of a call at its INVITE, and at its final response. */
export interface SetupObserver {
  started(setup: CallSetup): void;
  finished(setup: CallSetup): void;
}

export interface SetupContext extends BridgeContext {
  readonly calls: SetupObserver & BridgeContext['calls'];
  readonly retries: InviteRetries;
  readonly traces: Traces;
}

/** What differs between inbound and outbound calls, once they are dialled. */
export interface DialHooks extends DialOptions {
  /** Added to each response that the caller gets. */
  reports?: readonly Header[];
  /** Sees each response first, and may change it. True if it has taken the call over, to dial again. */
  intercept?(response: SipResponse): boolean;
  /** Dials elsewhere, once every destination has been silent, unreachable or has said 503. */
  fallBack?: (() => void) | undefined;
}

export function setupKey(invite: SipRequest): string {
  return `${invite.callId} ${invite.fromTag} ${invite.sequence} ${invite.uri}`;
}

/** A call from its INVITE to its final response. */
export class CallSetup implements CalleeEvents {
  /** Set by the final response. */
  outcome: Outcome | undefined = undefined;
  onOutcome: ((outcome: Outcome) => void) | undefined = undefined;
  private readonly inspector: MidCallVerifier;
  /** Early dialogs by the callee's. Each gets a separate To tag towards the caller. */
  private readonly forks = new Map<Leg, Bridge>();
  private ownTagUsed = false;
  private identity: LegIdentity | undefined = undefined;
  private dialled = false;
  private hooks: DialHooks = {};
  private readonly callee: CalleeLeg;

  constructor(
    private readonly context: SetupContext,
    readonly key: string,
    readonly server: InviteServerTransaction,
    readonly caller: Peer,
    readonly call: CallInfo,
    private readonly trace: CallTrace,
  ) {
    this.inspector = new MidCallVerifier(context, call);
    this.callee = new CalleeLeg(context, this, this);
    context.calls.started(this);
    server.onCancel = (cancel) => this.refuse({ status: 487 }, 'cancelled', reasonsOf(cancel));
    server.respond({ status: 100 });
  }

  /** The INVITE for the callee's leg, as yet without Via and Contact. `from` has no tag. */
  calleeInvite(uri: string, from: Address, to: Address, content: Header[]): SipRequest {
    const { request } = this.server;
    this.identity ??= this.context.retries.identityFor(request);
    const { callId, tag, sequence } = this.identity;
    this.context.traces.addLeg(this.trace, callId);
    const headers = [
      { name: 'From', key: 'from', value: `${formatAddress(from)};tag=${tag}` },
      { name: 'To', key: 'to', value: to === request.to ? (request.get('to') as string) : formatAddress(to) },
      { name: 'Call-ID', key: 'call-id', value: callId },
      { name: 'CSeq', key: 'cseq', value: `${sequence} INVITE` },
      maxForwards(request),
      ...content,
    ];
    return new SipRequest('INVITE', uri, headers, request.body);
  }

  dial(invite: SipRequest, destinations: readonly Destination[], hooks: DialHooks): void {
    if (this.outcome) return;
    this.hooks = hooks;
    this.dialled = true;
    if (destinations.length === 0 && this.caller.kind === 'trunk') return this.refuse(NO_PBX, 'failed');
    const usable = this.call.emergency ? destinations : allowedForScheme(invite.uri, destinations);
    if (usable.length === 0 && destinations.length > 0) return this.refuse(SIPS_NEEDS_TLS, 'failed');
    this.callee.dial(invite, usable, hooks);
  }

  /** Ends the call with a final response other than 2xx, and cancels whatever rings. */
  refuse(reply: Reply, result: Outcome['result'], reasons: readonly Header[] = []): void {
    if (this.outcome) return;
    const { reports } = this.hooks;
    this.server.respond(reports ? { ...reply, headers: [...(reply.headers ?? []), ...reports] } : reply);
    this.finish({ result, code: reply.status, cause: localFailureCause(reply) }, reasons);
  }

  /** `id` is the call's in the call log. */
  logged(id: number | undefined): void {
    this.call.recordId = id;
    this.context.traces.logged(this.trace, id);
  }

  /** Hands the INVITE to the IVR, which answers it and reports the outcome. */
  handOver(): void {
    this.onOutcome = undefined;
    this.finish({ result: 'answered', code: 200 });
  }

  response(response: SipResponse, fork: Leg | undefined, outgoing: OutgoingRequest): void {
    this.inspector.pass(response, outgoing.peer, (inspection) => this.handle(response, fork, outgoing, inspection));
  }

  exhausted(last: SipResponse | TransactionFailure): void {
    if (this.hooks.fallBack) {
      this.forksEnded();
      // The same CSeq would make a carrier that has both trunks take it for the same request.
      if (this.identity) this.identity.sequence += CSEQ_STEP;
      return this.hooks.fallBack();
    }
    if (last instanceof SipResponse) return this.refuse(replyFrom(last, this.caller), 'failed');
    const outboundEmergency = this.call.emergency && this.caller.kind === 'pbx';
    this.refuse(outboundEmergency ? NO_CARRIER : failureReply(last), 'failed');
  }

  rangOut(reply: Reply): void {
    this.refuse(reply, 'failed');
  }

  forksEnded(): void {
    for (const bridge of this.forks.values()) if (bridge.state.name === 'early') bridge.end();
    this.forks.clear();
  }

  private handle(
    response: SipResponse,
    fork: Leg | undefined,
    outgoing: OutgoingRequest,
    inspection: MidCallVerdict | undefined,
  ): void {
    const { status } = response;
    if (status >= 200 && fork) return this.answered(response, fork, outgoing, inspection);
    if (this.outcome) return;
    if (this.hooks.intercept?.(response)) return this.forksEnded();
    if (status >= 300) {
      const used = { ...(this.identity as LegIdentity), sequence: response.sequence };
      this.context.retries.failed(this.server.request, status, used);
      return this.refuse(this.failureFrom(response, outgoing), 'failed');
    }
    if (!response.toTag) {
      const reply = replyFrom(response, this.caller);
      reply.headers.push(...(this.hooks.reports ?? []));
      return this.server.respond(reply);
    }
    const bridge = fork && (this.forks.get(fork) ?? this.bridgeTo(fork));
    if (bridge?.state.name === 'early') bridge.invite?.provisional(response, inspection);
  }

  private failureFrom(response: SipResponse, outgoing: OutgoingRequest): Reply {
    const { context, caller, server } = this;
    const reply = replyFrom(response, caller);
    if (response.status >= 400 || caller.kind !== 'trunk') return reply;
    const headers = reply.headers.map((field) =>
      field.key === 'contact' ? rewriteForCarrier(context, field, outgoing.hop, caller, server.hop) : field,
    );
    return { ...reply, headers };
  }

  private answered(
    response: SipResponse,
    fork: Leg,
    outgoing: OutgoingRequest,
    inspection: MidCallVerdict | undefined,
  ): void {
    const early = this.forks.get(fork);
    if (this.outcome || (early && early.state.name !== 'early')) {
      outgoing.finished.onLateAnswer?.lateAnswer(response, outgoing.finished);
      return this.refuse({ status: 487 }, 'cancelled');
    }
    this.hooks.intercept?.(response);
    const bridge = early ?? this.bridgeTo(fork);
    const relay = bridge.invite as InviteRelay;
    if (outgoing.peer.kind === 'trunk') this.call.trunk = outgoing.peer.name;
    relay.answer(response, outgoing, inspection);
    bridge.awaitAck(relay);
    bridge.confirm(this.context.clock.monotonic());
    bridge.refreshSession(response);
    this.finish({ result: 'answered', code: response.status });
  }

  private bridgeTo(callee: Leg): Bridge {
    const { context, server } = this;
    const tag = this.ownTagUsed ? newTag() : server.tag;
    this.ownTagUsed = true;
    const caller = new Leg(context, this.caller, dialogAsServer(server.request, tag), server.hop);
    const bridge = new Bridge(context, this.call, caller, callee, {
      name: 'early',
      onBye: (ended) => this.forkEnded(ended),
    });
    const routes = server.request.headers.filter(({ key }) => key === 'record-route');
    bridge.invite = new InviteRelay(context, server, caller, callee, [...routes, ...(this.hooks.reports ?? [])]);
    this.forks.set(callee, bridge);
    context.dialogs.add(bridge);
    return bridge;
  }

  /** A BYE on the only early dialog ends the call as a CANCEL would. */
  private forkEnded(ended: Bridge): boolean {
    for (const bridge of this.forks.values()) if (bridge !== ended && bridge.state.name === 'early') return false;
    this.refuse({ status: 487 }, 'cancelled');
    return true;
  }

  private finish(outcome: Outcome, reasons: readonly Header[] = []): void {
    outcome.progress = this.dialled ? this.callee.progress : undefined;
    this.outcome = outcome;
    this.callee.end(reasons);
    this.context.calls.finished(this);
    this.onOutcome?.(outcome);
  }
}
