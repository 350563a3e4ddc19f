// Requests outside any call, such as MESSAGE, a message-waiting NOTIFY, or the PBX's own REGISTER.
// They start no dialog, so they keep their Call-ID, tags and CSeq, and a challenge passes end to end.
import type { Inspection } from '../screen/decision.js';
import { formatAddress } from '../sip/address.js';
import { type Header, header, SipRequest } from '../sip/message.js';
import { refusal } from '../sip/responses.js';
import type { ServerTransaction } from '../sip/server-transaction.js';
import { paramValue } from '../sip/syntax.js';
import { parseUri } from '../sip/uri.js';
import type { Core } from './core.js';
import { cleanAddress, cleanUri } from './forged-verdicts.js';
import { Inspector, rejectionReply, withInspection } from './inspection.js';
import { replyFrom } from './leg.js';
import { bodyFor } from './media-address.js';
import { failureReply } from './mid-call.js';
import { Outgoing } from './outgoing.js';
import type { Party } from './party.js';
import { honourPrivacy, maxForwards, ownContact, relayedHeaders } from './relay-headers.js';
import { hostOf, requestUriFor } from './routing.js';

export function relayStandalone(core: Core, server: ServerTransaction, sender: Party): void {
  const { request } = server;
  const trunk = sender.kind === 'trunk' ? sender.name : '';
  const scope = { trunk, fromDomain: hostOf(request.from.uri), toDomain: hostOf(request.uri), emergency: false };
  new Inspector(core, scope).pass(request, sender, (inspection) => {
    if (inspection?.rejection) server.respond(rejectionReply(inspection.rejection));
    else forward(core, server, sender, inspection);
  });
}

function forward(core: Core, server: ServerTransaction, sender: Party, inspection: Inspection | undefined): void {
  const { request } = server;
  const { directory } = core;
  const host = hostOf(request.uri);
  const [destination] =
    sender.kind === 'trunk' ? directory.pbx.destinations(host) : (directory.trunkFor(host)?.destinations() ?? []);
  if (!destination) return server.respond(refusal(503, 'There is no target for this request'));
  const { party, hop } = destination;
  const local = party.localAddress(core.network, hop);

  const theirs = request.contact;
  const ours = theirs && ownContact(local, theirs);
  const expires = paramValue(theirs?.params ?? [], 'expires');
  const contact = ours ? [header('Contact', ours.value + (expires ? `;expires=${expires}` : ''))] : [];
  const headers = [
    header('From', formatAddress(cleanAddress(request.from))),
    header('To', formatAddress(cleanAddress(request.to))),
    header('Call-ID', request.callId),
    header('CSeq', `${request.sequence} ${request.method}`),
    maxForwards(request),
    ...(request.get('contact') === '*' ? [header('Contact', '*')] : contact),
    ...withInspection(honourPrivacy(relayedHeaders(request, party), party), inspection),
  ];
  const onward = new SipRequest(
    request.method,
    requestUriFor(core, cleanUri(request.uri), destination),
    headers,
    bodyFor(party, request),
  );
  new Outgoing(core, party, hop, onward, {
    failure: (failure) => server.respond(failureReply(failure)),
    response(response) {
      if (response.status < 200) return;
      const reply = replyFrom(response, sender);
      if (request.method === 'REGISTER' && response.status < 300) {
        // The PBX looks for its own Contact among the bindings, to learn how long it holds.
        const bindings = response.addresses('contact').map((binding): Header => {
          const uri = parseUri(binding.uri);
          const isOurs = theirs && uri?.host === local.host && uri.user === parseUri(theirs.uri)?.user;
          return header('Contact', formatAddress(isOurs ? { ...binding, uri: theirs.uri } : binding));
        });
        reply.headers.push(...bindings);
      }
      server.respond(reply);
    },
  });
}
