import { reportBug } from '../../base/log.js';
import type { OutboundCall, Outcome } from '../../screen/decision.js';
import { isDigestChallenge } from '../../sip/digest.js';
import type { SipRequest } from '../../sip/message.js';
import { refusal } from '../../sip/responses.js';
import { copyString, fromWire, percentDecode, withoutParam } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';
import { translateReplaces } from '../dialogs/references.js';
import { uriWithoutPrefix, withOtherPrefix, withoutPrefix, writeE164 } from '../headers/dialled-numbers.js';
import { cleanAddress } from '../headers/forged-verdicts.js';
import { relayedHeaders } from '../headers/relay-headers.js';
import type { PeerDirectory } from '../peers/directory.js';
import { type Destination, inTurns, type Peer, type Trunk } from '../peers/peer.js';
import { hostOf, useTrunkDomain, withOtherCarrier } from '../peers/routing.js';
import type { CallContext } from './context.js';
import { isEmergency } from './emergency.js';
import { forwardOf, restoreForward } from './forward.js';
import { reportIn, takeReport } from './report-code.js';
import { AMENDABLE } from './retries.js';
import { type CallSetup, type DialHooks, NO_CARRIER } from './setup.js';
import { dialSigned } from './signed-call.js';

/** How long a trunk and its fallback may be silent. The PBX hears within 8 s, and may have a route of its own. */
const SILENCE = { first: 3600, second: 4000 };
const NO_TRUNK = refusal(503, 'No trunk has a target for outbound calls');

/** Another carrier may put through an emergency call that one refuses. */
const failsOverAfter = (status: number) => status >= 400 && !AMENDABLE.has(status);

/** Passes a call from the PBX to a trunk, unscreened, and signed if the settings say so. */
export function startOutbound(context: CallContext, setup: CallSetup): void {
  const { request } = setup.server;
  const { call } = setup;
  const { directory } = context;
  const content = request.clone();
  const replaced = translateReplaces(context.dialogs, content, directory.pbx)?.peer;
  const [addressed, trunk] =
    replaced?.kind === 'trunk' ? [replaced, replaced] : [directory.addressedBy(request), directory.trunkFor(request)];
  // An emergency call is known under any trunk's prefix.
  const prefixes = [trunk, addressed, ...(call.emergency ? directory.trunks : [])].map(
    (each) => each?.options.dialPrefix,
  );
  const prefix = prefixes.find((each) => {
    const rest = uriWithoutPrefix(request.uri, each);
    return rest !== request.uri && (!call.emergency || isEmergency(rest, context.options.emergencyNumbers, true));
  });
  const dialled = withoutPrefix(request, prefix);
  const reported =
    !call.emergency && (reportIn(context, userOf(request.uri)) ?? reportIn(context, userOf(dialled.uri)));
  if (reported) return void takeReport(context, setup, reported.caller);
  const summary: OutboundCall = {
    at: context.clock.now(),
    trunk: trunk?.name ?? '',
    callId: request.callId,
    caller: userOf(request.addresses('p-asserted-identity')[0]?.uri ?? request.from.uri),
    called: userOf(dialled.uri),
    emergency: call.emergency,
    signing: undefined,
  };
  const report = (outcome: Outcome) => {
    setup.logged(context.observer.outbound({ ...summary, trunk: call.trunk }, outcome));
    if (outcome.result === 'answered' && !call.emergency)
      note(context, () => context.screen.noteOutboundAnswer(dialled));
  };
  // A challenge that the PBX goes on to answer is a step of the call, not its end.
  setup.onOutcome = (outcome) =>
    isDigestChallenge(outcome.code) ? context.retries.unlessAmended(request, () => report(outcome)) : report(outcome);
  if (!trunk) return setup.refuse(call.emergency ? NO_CARRIER : NO_TRUNK, 'failed');
  call.trunk = trunk.name;
  call.fromDomain = copyString(hostOf(request.uri));
  call.toDomain = copyString(hostOf(request.from.uri));

  const from = cleanAddress({ ...request.from, params: withoutParam(request.from.params, 'tag') });
  const inviteBy = (by: Trunk) => setup.calleeInvite(request.uri, from, request.to, relayedHeaders(content, by));
  const inviteFor = (peer: Peer, invite: SipRequest) => {
    if (peer.kind !== 'trunk' || (peer === addressed && !prefix)) return invite;
    const prefixed = withOtherPrefix(invite, prefix, peer.options.dialPrefix);
    return addressed && peer !== addressed ? withOtherCarrier(prefixed, addressed, peer) : prefixed;
  };
  const forward = call.emergency ? undefined : forwardOf(context, request);

  function dial(by: Trunk, hooks: DialHooks): void {
    const { signer } = context;
    const invite = inviteFor(by, inviteBy(by));
    call.trunk = by.name;
    if (forward) restoreForward(invite, forward);
    if (by.options.e164) writeE164(invite, by.options.dialPrefix, context.options.country);
    // A signature covers From and To as the carrier will see them.
    if (by.domain && signer) useTrunkDomain(directory, invite, by.domain);
    if (signer) void dialSigned({ context, signer, setup, trunk: by, forward, summary, hooks }, invite, false);
    else setup.dial(invite, by.destinations(), hooks);
  }

  // Only the carrier that has a dialog can replace it.
  const fallback = replaced ? undefined : directory.trunks.find(({ name }) => name === trunk.options.fallback);
  if (call.emergency)
    setup.dial(inviteBy(trunk), everyWayOut(directory, trunk, fallback), { inviteFor, failsOverAfter });
  else if (fallback) {
    const [first, second] = trunk.isDown && !fallback.isDown ? [fallback, trunk] : [trunk, fallback];
    dial(first, { longestSilence: SILENCE.first, fallBack: () => dial(second, { longestSilence: SILENCE.second }) });
  } else {
    // A further target gets its turn, however long the settings wait for the first.
    const turn = trunk.destinations().length > 1 ? context.options.failoverAfter : 0;
    dial(trunk, { longestSilence: Math.max(SILENCE.first, turn) + SILENCE.second });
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

function everyWayOut(directory: PeerDirectory, first: Trunk, second: Trunk | undefined): Destination[] {
  const byTrunk = [...new Set([first, second ?? first, ...directory.trunks])].map((trunk) => trunk.destinations());
  return inTurns(byTrunk);
}
