import { reportBug } from '../../base/log.js';
import type { Outcome } from '../../screen/decision.js';
import { isDigestChallenge } from '../../sip/digest.js';
import { refusal } from '../../sip/responses.js';
import { copyString, fromWire, percentDecode, withoutParam } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';
import { translateReplaces } from '../dialogs/references.js';
import { withoutPrefix, writeE164 } from '../headers/dialled-numbers.js';
import { cleanAddress } from '../headers/forged-verdicts.js';
import { relayedHeaders } from '../headers/relay-headers.js';
import type { PeerDirectory } from '../peers/directory.js';
import type { Destination, Trunk } from '../peers/peer.js';
import { hostOf, useTrunkDomain } from '../peers/routing.js';
import type { CallContext } from './context.js';
import { forwardOf, restoreForward } from './forward.js';
import type { OutboundCall } from './observer.js';
import { reportIn, takeReport } from './report-code.js';
import type { CallSetup } from './setup.js';
import { dialSigned } from './signed-call.js';

/** Passes a call from the PBX to a trunk, unscreened, and signed if the settings say so. */
export function startOutbound(context: CallContext, setup: CallSetup): void {
  const { request } = setup.server;
  const { call } = setup;
  const { directory, signer } = context;
  const content = request.clone();
  const replaced = translateReplaces(context.dialogs, content, directory.pbx);
  const trunk = replaced?.peer.kind === 'trunk' ? replaced.peer : directory.trunkFor(hostOf(request.uri));
  const dialled = withoutPrefix(request, trunk?.options.dialPrefix);
  const reported =
    !call.emergency && (reportIn(context, userOf(request.uri)) ?? reportIn(context, userOf(dialled.uri)));
  if (reported) return void takeReport(context, setup, reported.caller);
  const summary: OutboundCall = {
    trunk: trunk?.name ?? '',
    callId: request.callId,
    caller: userOf(request.addresses('p-asserted-identity')[0]?.uri ?? request.from.uri),
    called: userOf(dialled.uri),
    emergency: call.emergency,
    signing: undefined,
  };
  const report = (outcome: Outcome) => {
    context.observer.outbound({ ...summary, trunk: call.trunk }, outcome);
    if (outcome.result === 'answered' && !call.emergency)
      note(context, () => context.screen.noteOutboundAnswer(dialled));
  };
  // A challenge that the PBX goes on to answer is a step of the call, not its end.
  setup.onOutcome = (outcome) =>
    isDigestChallenge(outcome.code) ? context.retries.unlessAmended(request, () => report(outcome)) : report(outcome);
  if (!trunk) return setup.refuse(refusal(503, 'No trunk has a target for outbound calls'), 'failed');
  call.trunk = trunk.name;
  call.fromDomain = copyString(hostOf(request.uri));
  call.toDomain = copyString(hostOf(request.from.uri));

  const from = cleanAddress({ ...request.from, params: withoutParam(request.from.params, 'tag') });
  const invite = setup.calleeInvite(request.uri, from, request.to, relayedHeaders(content, trunk));
  if (call.emergency) setup.dial(invite, everyWayOut(directory, trunk), {});
  else {
    const forward = forwardOf(context, request);
    if (forward) restoreForward(invite, forward);
    if (trunk.options.e164) writeE164(invite, trunk.options.dialPrefix, context.options.country);
    // A signature covers From and To as the carrier will see them.
    if (trunk.domain && signer) useTrunkDomain(directory, invite, trunk.domain);
    if (signer) void dialSigned({ context, signer, setup, trunk, forward, summary }, invite, false);
    else setup.dial(invite, trunk.destinations(), {});
  }
  note(context, () => context.screen.noteOutbound(dialled, call.emergency));
}

/** A fault in the screen must not cost an outbound call. */
function note({ log }: CallContext, tell: () => void): void {
  try {
    tell();
  } catch (error) {
    reportBug(log, 'screening', error);
  }
}

function userOf(uri: string): string {
  return fromWire(percentDecode(parseUri(uri)?.user ?? uri)).replace(/;.*/, '');
}

function everyWayOut(directory: PeerDirectory, first: Trunk): Destination[] {
  const trunks = [first, ...directory.trunks.filter((trunk) => trunk !== first)];
  return trunks.flatMap((trunk) => trunk.destinations()).sort((a, b) => Number(b.up) - Number(a.up));
}
