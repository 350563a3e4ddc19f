import type { Outcome } from '../../screen/decision.js';
import { refusal } from '../../sip/responses.js';
import { fromWire, percentDecode, withoutParam } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';
import { type Core, type OutboundCall, reportBug } from '../core.js';
import { withoutPrefix, writeE164 } from '../headers/dialled-numbers.js';
import { cleanAddress } from '../headers/forged-verdicts.js';
import { forwardOf, restoreForward } from './forward.js';
import { isChallenge } from '../peers/outgoing.js';
import type { Destination, Trunk } from '../peers/party.js';
import { translateReplaces } from '../dialogs/references.js';
import { relayedHeaders } from '../headers/relay-headers.js';
import { hostOf, useTrunkDomain } from '../peers/routing.js';
import type { Setup } from './setup.js';
import { dialSigned } from './signed-call.js';

/** Passes a call from the PBX to a trunk, unscreened, and signed if the settings say so. */
export function startOutbound(core: Core, setup: Setup): void {
  const { request } = setup.server;
  const { call } = setup;
  const { directory, signer } = core;
  const content = request.clone();
  const replaced = translateReplaces(core, content, directory.pbx);
  const trunk = replaced?.party.kind === 'trunk' ? replaced.party : directory.trunkFor(hostOf(request.uri));
  const dialled = withoutPrefix(request, trunk?.options.dialPrefix);
  const summary: OutboundCall = {
    trunk: trunk?.name ?? '',
    callId: request.callId,
    caller: userOf(request.addresses('p-asserted-identity')[0]?.uri ?? request.from.uri),
    called: userOf(dialled.uri),
    emergency: call.emergency,
    signing: undefined,
  };
  const report = (outcome: Outcome) => core.observer.outbound({ ...summary, trunk: call.trunk }, outcome);
  // A challenge that the PBX goes on to answer is a step of the call, not its end.
  setup.onOutcome = (outcome) =>
    isChallenge(outcome.code) ? core.calls.retries.unlessAmended(request, () => report(outcome)) : report(outcome);
  if (!trunk) return setup.refuse(refusal(503, 'No trunk has a target for outbound calls'), 'failed');
  call.trunk = trunk.name;
  call.fromDomain = hostOf(request.uri);
  call.toDomain = hostOf(request.from.uri);

  const from = cleanAddress({ ...request.from, params: withoutParam(request.from.params, 'tag') });
  const invite = setup.onward(request.uri, from, request.to, relayedHeaders(content, trunk));
  if (call.emergency) setup.dial(invite, everyWayOut(core, trunk), {});
  else {
    const forward = forwardOf(core, request);
    if (forward) restoreForward(invite, forward);
    if (trunk.options.e164) writeE164(invite, trunk.options.dialPrefix, core.options.country);
    // A signature covers From and To as the carrier will see them.
    if (trunk.domain && signer) useTrunkDomain(core, invite, trunk.domain);
    if (signer) void dialSigned({ core, signer, setup, trunk, forward, summary }, invite, false);
    else setup.dial(invite, trunk.destinations(), {});
  }
  try {
    core.screen.noteOutbound(dialled, call.emergency);
  } catch (error) {
    reportBug(core.log, 'screening', error);
  }
}

function userOf(uri: string): string {
  return fromWire(percentDecode(parseUri(uri)?.user ?? uri)).replace(/;.*/, '');
}

function everyWayOut(core: Core, first: Trunk): Destination[] {
  const trunks = [first, ...core.directory.trunks.filter((trunk) => trunk !== first)];
  return trunks.flatMap((trunk) => trunk.destinations()).sort((a, b) => Number(b.up) - Number(a.up));
}
