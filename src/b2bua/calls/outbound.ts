import { type Log, reportBug } from '../../base/log.js';
import type { CallScreen, Outcome } from '../../screen/decision.js';
import { isChallenge } from '../../sip/digest.js';
import { refusal } from '../../sip/responses.js';
import { detach, fromWire, percentDecode, withoutParam } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';
import type { DialogTable } from '../dialogs/dialog-table.js';
import { translateReplaces } from '../dialogs/references.js';
import { withoutPrefix, writeE164 } from '../headers/dialled-numbers.js';
import { cleanAddress } from '../headers/forged-verdicts.js';
import { relayedHeaders } from '../headers/relay-headers.js';
import type { Directory } from '../peers/directory.js';
import type { Destination, Trunk } from '../peers/party.js';
import { hostOf, useTrunkDomain } from '../peers/routing.js';
import { type ForwardParts, forwardOf, restoreForward } from './forward.js';
import type { CallObserver, OutboundCall } from './observer.js';
import { type ReportCodeParts, reportIn, takeReport } from './report-code.js';
import type { Retries } from './retries.js';
import type { Setup } from './setup.js';
import { dialSigned } from './signed-call.js';

interface OutboundParts extends ForwardParts, Omit<ReportCodeParts, 'options'> {
  readonly options: ForwardParts['options'] & ReportCodeParts['options'];
  readonly log: Log;
  readonly directory: Directory;
  readonly dialogs: DialogTable;
  readonly retries: Retries;
  readonly screen: Pick<CallScreen, 'noteOutbound' | 'noteOutboundAnswer'>;
  readonly observer: Pick<CallObserver, 'outbound' | 'report'>;
}

/** Passes a call from the PBX to a trunk, unscreened, and signed if the settings say so. */
export function startOutbound(parts: OutboundParts, setup: Setup): void {
  const { request } = setup.server;
  const { call } = setup;
  const { directory, signer } = parts;
  const content = request.clone();
  const replaced = translateReplaces(parts.dialogs, content, directory.pbx);
  const trunk = replaced?.party.kind === 'trunk' ? replaced.party : directory.trunkFor(hostOf(request.uri));
  const dialled = withoutPrefix(request, trunk?.options.dialPrefix);
  const reported = !call.emergency && (reportIn(parts, userOf(request.uri)) ?? reportIn(parts, userOf(dialled.uri)));
  if (reported) return void takeReport(parts, setup, reported.caller);
  const summary: OutboundCall = {
    trunk: trunk?.name ?? '',
    callId: request.callId,
    caller: userOf(request.addresses('p-asserted-identity')[0]?.uri ?? request.from.uri),
    called: userOf(dialled.uri),
    emergency: call.emergency,
    signing: undefined,
  };
  const report = (outcome: Outcome) => {
    parts.observer.outbound({ ...summary, trunk: call.trunk }, outcome);
    if (outcome.result === 'answered' && !call.emergency) note(parts, () => parts.screen.noteOutboundAnswer(dialled));
  };
  // A challenge that the PBX goes on to answer is a step of the call, not its end.
  setup.onOutcome = (outcome) =>
    isChallenge(outcome.code) ? parts.retries.unlessAmended(request, () => report(outcome)) : report(outcome);
  if (!trunk) return setup.refuse(refusal(503, 'No trunk has a target for outbound calls'), 'failed');
  call.trunk = trunk.name;
  call.fromDomain = detach(hostOf(request.uri));
  call.toDomain = detach(hostOf(request.from.uri));

  const from = cleanAddress({ ...request.from, params: withoutParam(request.from.params, 'tag') });
  const invite = setup.onward(request.uri, from, request.to, relayedHeaders(content, trunk));
  if (call.emergency) setup.dial(invite, everyWayOut(directory, trunk), {});
  else {
    const forward = forwardOf(parts, request);
    if (forward) restoreForward(invite, forward);
    if (trunk.options.e164) writeE164(invite, trunk.options.dialPrefix, parts.options.country);
    // A signature covers From and To as the carrier will see them.
    if (trunk.domain && signer) useTrunkDomain(directory, invite, trunk.domain);
    if (signer) void dialSigned({ parts, signer, setup, trunk, forward, summary }, invite, false);
    else setup.dial(invite, trunk.destinations(), {});
  }
  note(parts, () => parts.screen.noteOutbound(dialled, call.emergency));
}

/** A fault in the screen must not cost an outbound call. */
function note({ log }: OutboundParts, tell: () => void): void {
  try {
    tell();
  } catch (error) {
    reportBug(log, 'screening', error);
  }
}

function userOf(uri: string): string {
  return fromWire(percentDecode(parseUri(uri)?.user ?? uri)).replace(/;.*/, '');
}

function everyWayOut(directory: Directory, first: Trunk): Destination[] {
  const trunks = [first, ...directory.trunks.filter((trunk) => trunk !== first)];
  return trunks.flatMap((trunk) => trunk.destinations()).sort((a, b) => Number(b.up) - Number(a.up));
}
