// Requests outside any call, such as MESSAGE, a message-waiting NOTIFY, or the PBX's own REGISTER.
// They start no dialog, so they keep their Call-ID and tags, and a challenge passes end to end.

import type { Inspection } from '../screen/decision.js';
import { formatAddress } from '../sip/address.js';
import { header, SipRequest, SipResponse } from '../sip/message.js';
import { refusal } from '../sip/responses.js';
import type { ServerTransaction } from '../sip/server-transaction.js';
import type { DialogTable } from './dialogs/dialog-table.js';
import { Inspector, type InspectorParts, rejectionReply, withInspection } from './dialogs/inspection.js';
import { replyFrom } from './dialogs/leg.js';
import { failureReply } from './dialogs/mid-call.js';
import { translateTargetDialog } from './dialogs/references.js';
import { cleanAddress, cleanUri } from './headers/forged-verdicts.js';
import { honourPrivacy, maxForwards, ownContact, relayedHeaders } from './headers/relay-headers.js';
import type { Directory } from './peers/directory.js';
import { type InTurnParts, sendInTurn } from './peers/in-turn.js';
import { bodyFor } from './peers/media-address.js';
import type { Destination, Party } from './peers/party.js';
import { bindingsForPbx, contactsToRegister, type PbxBindings } from './peers/pbx-bindings.js';
import { hostFor, hostOf, NOT_IN_THE_CLEAR, requestUriFor, secureEnough, useTrunkDomain } from './peers/routing.js';

type StandaloneParts = InTurnParts & InspectorParts & { readonly directory: Directory; readonly dialogs: DialogTable };

export function relayStandalone(
  parts: StandaloneParts,
  server: ServerTransaction,
  sender: Party,
  bindings: PbxBindings,
): void {
  const { request } = server;
  const trunk = sender.kind === 'trunk' ? sender.name : '';
  const scope = { trunk, fromDomain: hostOf(request.from.uri), toDomain: hostOf(request.uri), emergency: false };
  new Inspector(parts, scope).pass(request, sender, (inspection) => {
    if (inspection?.rejection) server.respond(rejectionReply(inspection.rejection));
    else forward(parts, server, sender, bindings, inspection);
  });
}

function forward(
  parts: StandaloneParts,
  server: ServerTransaction,
  sender: Party,
  bindings: PbxBindings,
  inspection: Inspection | undefined,
): void {
  const { request } = server;
  const { directory } = parts;
  const host = hostOf(request.uri);
  const all =
    sender.kind === 'trunk' ? directory.pbx.destinations(host) : (directory.trunkFor(host)?.destinations() ?? []);
  if (all.length === 0) return server.respond(refusal(503, 'There is no target for this request'));
  const destinations = secureEnough(request.uri, all);
  if (destinations.length === 0) return server.respond(NOT_IN_THE_CLEAR);

  const numbering = request.method === 'REGISTER' ? bindings.numberingFor(request) : undefined;
  sendInTurn(parts, destinations, {
    numbering,
    requestFor(destination) {
      const sequence = numbering ? ++numbering.localSequence : request.sequence;
      const onward = onwardRequest(parts, request, destination, sequence);
      onward.headers = withInspection(onward.headers, inspection);
      translateTargetDialog(parts.dialogs, onward, sender);
      return onward;
    },
    done(result, { party, hop }, sent) {
      if (!(result instanceof SipResponse)) return server.respond(failureReply(result));
      const reply = replyFrom(result, sender);
      if (request.method === 'REGISTER' && result.status < 300) {
        reply.headers.push(...bindingsForPbx(request, result, party.localAddress(parts.network, hop)));
        bindings.granted(sent, result, hop);
      }
      server.respond(reply);
    },
  });
}

function onwardRequest(
  parts: StandaloneParts,
  request: SipRequest,
  destination: Destination,
  sequence: number,
): SipRequest {
  const { party, hop } = destination;
  const { method, contact } = request;
  const local = party.localAddress(parts.network, hop);
  const headers = [
    header('From', formatAddress(cleanAddress(request.from))),
    header('To', formatAddress(cleanAddress(request.to))),
    header('Call-ID', request.callId),
    header('CSeq', `${sequence} ${method}`),
    maxForwards(request),
    ...(method === 'REGISTER' ? contactsToRegister(request, local) : contact ? [ownContact(local, contact)] : []),
    ...honourPrivacy(relayedHeaders(request, party), party),
  ];
  const uri = requestUriFor(parts.directory, cleanUri(request.uri), destination);
  const onward = new SipRequest(method, uri, headers, bodyFor(party, request));
  // A registrar finds the account by To, where the PBX has put our address.
  const domain = method === 'REGISTER' ? hostFor(destination) : party.domain;
  if (domain) useTrunkDomain(parts.directory, onward, domain);
  return onward;
}
