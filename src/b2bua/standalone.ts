// Requests outside any call, such as MESSAGE, a message-waiting NOTIFY, or the PBX's own REGISTER.
// They start no dialog, so they keep their Call-ID and tags, and a challenge passes end to end.

import type { MidCallVerdict } from '../screen/decision.js';
import { formatAddress } from '../sip/address.js';
import { isDigestChallenge } from '../sip/digest.js';
import { header, SipRequest, SipResponse } from '../sip/message.js';
import { refusal } from '../sip/responses.js';
import type { ServerTransaction } from '../sip/server-transaction.js';
import type { DialogContext } from './dialogs/dialog-table.js';
import { MidCallVerifier, rejectionReply, withInspection } from './dialogs/inspection.js';
import { replyFrom } from './dialogs/leg.js';
import { failureReply } from './dialogs/mid-call.js';
import { translateTargetDialog } from './dialogs/references.js';
import { cleanAddress, cleanUri } from './headers/forged-verdicts.js';
import { honourPrivacy, maxForwards, ownContact, relayedHeaders } from './headers/relay-headers.js';
import { sendWithFailover } from './peers/failover.js';
import { bodyFor } from './peers/media-address.js';
import { bindingsForPbx, contactsToRegister, type PbxBindings } from './peers/pbx-bindings.js';
import type { Destination, Peer } from './peers/peer.js';
import { allowedForScheme, hostFor, hostOf, requestUriFor, SIPS_NEEDS_TLS, useTrunkDomain } from './peers/routing.js';

export function relayStandalone(
  context: DialogContext,
  server: ServerTransaction,
  sender: Peer,
  bindings: PbxBindings,
): void {
  const { request } = server;
  const trunk = sender.kind === 'trunk' ? sender.name : '';
  const scope = { trunk, fromDomain: hostOf(request.from.uri), toDomain: hostOf(request.uri), emergency: false };
  new MidCallVerifier(context, scope).pass(request, sender, (inspection) => {
    if (inspection?.rejection) server.respond(rejectionReply(inspection.rejection));
    else forward(context, server, sender, bindings, inspection);
  });
}

function forward(
  context: DialogContext,
  server: ServerTransaction,
  sender: Peer,
  bindings: PbxBindings,
  inspection: MidCallVerdict | undefined,
): void {
  const { request } = server;
  const { directory } = context;
  const host = hostOf(request.uri);
  const trunk = sender.kind === 'trunk' ? undefined : directory.trunkFor(request);
  const outward = request.method === 'REGISTER' ? trunk?.registrars() : trunk?.destinations();
  const all = sender.kind === 'trunk' ? directory.pbx.destinations(host) : (outward ?? []);
  if (all.length === 0) return server.respond(refusal(503, 'There is no target for this request'));
  const destinations = allowedForScheme(request.uri, all);
  if (destinations.length === 0) return server.respond(SIPS_NEEDS_TLS);

  const numbering = request.method === 'REGISTER' ? bindings.numberingFor(request) : undefined;
  sendWithFailover(context, destinations, {
    numbering,
    requestFor(destination) {
      const sequence = numbering ? ++numbering.localSequence : request.sequence;
      const onward = onwardRequest(context, request, destination, sequence);
      onward.headers = withInspection(onward.headers, inspection);
      translateTargetDialog(context.dialogs, onward, sender);
      return onward;
    },
    done(result, destination, sent) {
      const { peer, hop } = destination;
      if (!(result instanceof SipResponse)) return server.respond(failureReply(result));
      const reply = replyFrom(result, sender);
      if (request.method === 'REGISTER' && result.status < 300) {
        reply.headers.push(...bindingsForPbx(request, result, peer.localAddress(context.network, hop)));
        bindings.granted(sent, result, hop);
        if (peer.kind === 'trunk' && !peer.options.register && sent.contact) peer.registeredAt(destination, result);
      } else if (request.method === 'REGISTER' && trunk && !trunk.options.register && !isDigestChallenge(result.status))
        trunk.registrar = undefined;
      server.respond(reply);
    },
  });
}

function onwardRequest(
  context: DialogContext,
  request: SipRequest,
  destination: Destination,
  sequence: number,
): SipRequest {
  const { peer, hop } = destination;
  const { method, contact } = request;
  const local = peer.localAddress(context.network, hop);
  const headers = [
    ...(peer.kind === 'trunk' && method !== 'REGISTER' ? peer.routeTo(destination) : []),
    header('From', formatAddress(cleanAddress(request.from))),
    header('To', formatAddress(cleanAddress(request.to))),
    header('Call-ID', request.callId),
    header('CSeq', `${sequence} ${method}`),
    maxForwards(request),
    ...(method === 'REGISTER' ? contactsToRegister(request, local) : contact ? [ownContact(local, contact)] : []),
    ...honourPrivacy(relayedHeaders(request, peer), peer),
  ];
  const uri = requestUriFor(context.directory, cleanUri(request.uri), destination);
  const onward = new SipRequest(method, uri, headers, bodyFor(peer, request));
  // A registrar finds the account by To, where the PBX has put our address.
  const domain = method === 'REGISTER' ? hostFor(destination) : peer.domain;
  if (domain) useTrunkDomain(context.directory, onward, domain);
  return onward;
}
