// Requests inside a call, other than BYE and ACK. Each is answered by the far end, not by us.

import { randomInt } from 'node:crypto';
import type { MidCallVerdict } from '../../screen/decision.js';
import type { TransactionFailure } from '../../sip/client-transaction.js';
import { header, type SipMessage, type SipRequest, type SipResponse } from '../../sip/message.js';
import { type Reply, refusal } from '../../sip/responses.js';
import type { InviteServerTransaction, ServerTransaction } from '../../sip/server-transaction.js';
import { reasonsOf } from '../headers/relay-headers.js';
import { rewriteForCarrier } from '../peers/routing.js';
import type { DialogContext } from './dialog-table.js';
import { type MidCallVerifier, withInspection } from './inspection.js';
import { InviteRelay } from './invite-relay.js';
import type { Leg } from './leg.js';
import { type ReferCSeqs, translateEventId, translateReferTo, translateTargetDialog } from './references.js';

const MAX_REFERRALS = 16;

/** The bridge, as a request that crosses it needs it. */
export interface RelayBridge {
  readonly context: DialogContext;
  readonly caller: Leg;
  readonly inspector: MidCallVerifier;
  invite: InviteRelay | undefined;
  referrals: ReferCSeqs[];
  other(leg: Leg): Leg;
  /** Something that is saved of the call is no longer as it was. */
  changed(): void;
  readonly joining: { stop(): void } | undefined;
  refreshSession(message: SipMessage): void;
  changeFailed(request: SipRequest, status: number): void;
  awaitAck(relay: InviteRelay): void;
  inviteDone(relay: InviteRelay): void;
}

export function failureReply({ kind }: TransactionFailure): Reply {
  if (kind === 'too-large') return refusal(513, 'The message is too large for UDP');
  return kind === 'timeout' ? refusal(408, 'The far end did not answer') : refusal(503, 'The far end is unreachable');
}

function onward(
  bridge: RelayBridge,
  from: Leg,
  request: SipRequest,
  inspection: MidCallVerdict | undefined,
): SipRequest {
  const relayed = bridge.other(from).request(request.method, request);
  relayed.headers = withInspection(relayed.headers, inspection);
  translateTargetDialog(bridge.context.dialogs, relayed, from.peer);
  bridge.changed();
  return relayed;
}

function sessionRefreshed(bridge: RelayBridge, from: Leg, request: SipRequest, response: SipResponse): void {
  from.refreshTarget(request);
  bridge.other(from).refreshTarget(response);
  bridge.refreshSession(response);
  if (response.body) bridge.joining?.stop();
  bridge.changed();
}

export function relayRequest(
  bridge: RelayBridge,
  from: Leg,
  server: ServerTransaction,
  inspection: MidCallVerdict | undefined,
): void {
  const { request } = server;
  const { method } = request;
  const to = bridge.other(from);
  const side = from === bridge.caller ? 'caller' : 'callee';
  const rack = method === 'PRACK' ? /^(\d+)\s+(\d+)\s+INVITE$/.exec(request.get('rack') ?? '') : undefined;
  if (rack === null || (rack && Number(rack[2]) !== from.inviteIn)) return server.respond({ status: 481 });

  const relayed = onward(bridge, from, request, inspection);
  if (rack) {
    relayed.set('RAck', `${rack[1]} ${to.inviteOut} INVITE`);
    bridge.invite?.pracked(Number(rack[1]));
  } else if (method === 'NOTIFY' || method === 'SUBSCRIBE') translateEventId(relayed, side, bridge.referrals);
  else if (method === 'REFER') {
    translateReferTo(bridge.context, relayed, from);
    const target = relayed.headers.find(({ key }) => key === 'refer-to');
    if (target && to.peer.kind === 'trunk') {
      relayed.set(target.name, rewriteForCarrier(bridge.context, target, from.origin, to.peer, to.origin).value);
    }
    bridge.referrals = [
      ...bridge.referrals.slice(1 - MAX_REFERRALS),
      { by: side, received: request.sequence, sent: relayed.sequence },
    ];
  }
  const referral = method === 'REFER' ? bridge.referrals.at(-1) : undefined;

  const finish = (reply: Reply) => {
    server.respond(reply);
    if (method === 'UPDATE' && reply.status >= 300) bridge.changeFailed(request, reply.status);
  };
  to.send(relayed, {
    failure: (failure) => finish(failureReply(failure)),
    response(response) {
      if (response.status < 200) return;
      // A challenge that we answered gave the REFER a new number.
      if (referral) referral.sent = response.sequence;
      if (method === 'UPDATE' && response.status < 300) sessionRefreshed(bridge, from, request, response);
      bridge.inspector.pass(response, to.peer, (verdict) => {
        const reply = from.reply(response);
        finish({ ...reply, headers: withInspection(reply.headers, verdict) });
      });
    },
  });
}

/** RFC 3261 section 14.2: one INVITE at a time. */
function objectionTo(bridge: RelayBridge, from: Leg): Reply | undefined {
  const pending = bridge.invite;
  if (!pending) return undefined;
  if (pending.from !== from) return { status: 491 };
  if (pending.server.state !== 'accepted' || pending.offerDue) {
    return { status: 500, headers: [header('Retry-After', String(randomInt(11)))] };
  }
  // The sender has seen our 2xx, so its ACK was lost, and that ACK had nothing to carry.
  pending.server.acknowledged();
  pending.acknowledge();
  bridge.inviteDone(pending);
  return undefined;
}

export function relayInvite(
  bridge: RelayBridge,
  from: Leg,
  server: InviteServerTransaction,
  inspection: MidCallVerdict | undefined,
): void {
  const objection = server.cancelledBy ? { status: 487 } : objectionTo(bridge, from);
  if (objection) return server.respond(objection);
  const { context } = bridge;
  const to = bridge.other(from);
  const relay = new InviteRelay(context, server, from, to, undefined);
  bridge.invite = relay;

  const fail = (reply: Reply) => {
    limit.cancel();
    server.respond(reply);
    bridge.inviteDone(relay);
    bridge.changeFailed(server.request, reply.status);
  };
  const pass = (response: SipResponse, verdict: MidCallVerdict | undefined) => {
    if (response.status < 200) return relay.provisional(response, verdict);
    if (response.status >= 300) return fail(from.reply(response));
    limit.cancel();
    const wanted = server.state === 'proceeding';
    sessionRefreshed(bridge, from, server.request, response);
    relay.answer(response, outgoing, verdict);
    if (wanted) bridge.awaitAck(relay);
    else relay.acknowledge();
  };
  const outgoing = to.send(onward(bridge, from, server.request, inspection), {
    failure: (failure) => fail(failureReply(failure)),
    response(response) {
      if (response.status > 100) bridge.inspector.pass(response, to.peer, (verdict) => pass(response, verdict));
    },
  });
  relay.outgoing = outgoing;
  const limit = context.clock.after(context.options.longestRing, () => outgoing.cancel());
  // The far end's own final response follows, so that both ends agree on whether the change took place.
  server.onCancel = (cancel) => outgoing.cancel(reasonsOf(cancel));
}
