import { reportBug } from '../../base/log.js';
import type { ChallengeResult, Decision, Outcome } from '../../screen/decision.js';
import { formatAddress } from '../../sip/address.js';
import { type Header, header, SipRequest } from '../../sip/message.js';
import type { Hop } from '../../sip/network.js';
import type { Reply } from '../../sip/responses.js';
import { copyString, percentEncode, withoutParam } from '../../sip/syntax.js';
import { formatUri, parseUri } from '../../sip/uri.js';
import { rejectionReply } from '../dialogs/inspection.js';
import type { Leg } from '../dialogs/leg.js';
import { translateReplaces } from '../dialogs/references.js';
import { type Annotated, annotate, verdictHeaders, verstatOf } from '../headers/annotate.js';
import { cleanAddress, cleanUri } from '../headers/forged-verdicts.js';
import { relayedHeaders } from '../headers/relay-headers.js';
import type { Trunk } from '../peers/peer.js';
import { allowedForScheme, divertTarget, hostOf } from '../peers/routing.js';
import { inboundCallOf } from './call-table.js';
import type { CallContext, ChallengeReservation, PbxInvite } from './context.js';
import type { CallSetup } from './setup.js';

/** Fetches have their own, shorter deadline. Only a bug takes this long. */
const SCREENING_DEADLINE = 20_000;

/** Screens a call from a trunk, then refuses it, redirects it, challenges it or rings the PBX. */
export function startInbound(context: CallContext, setup: CallSetup, trunk: Trunk, source: Hop): void {
  const { request } = setup.server;
  const started = performance.now();
  let reservation: ChallengeReservation | undefined;
  const decide = (decision: Decision) => {
    decision.source = source;
    act(context, setup, trunk, decision, performance.now() - started, reservation);
  };
  if (setup.call.emergency) {
    return decide(context.screen.failOpen(request, trunk.name, 'emergency', 'Emergency calls are not screened.'));
  }
  let waiting = true;
  const settle = (result: { decision: Decision } | { error: unknown }) => {
    if (!waiting) return;
    waiting = false;
    deadline.cancel();
    try {
      decide('decision' in result ? result.decision : afterBug(context, request, trunk, result.error));
    } catch (error) {
      reportBug(context.log, 'a call', error);
      setup.refuse({ status: 500 }, 'failed');
    }
    reservation?.releaseUnused();
  };
  const reserve = async (decision: Decision, unasked: NonNullable<Decision['unasked']>) => {
    const got = await context.ivr.reserve(setup, trunk);
    if (typeof got === 'string') return unasked(got);
    if (waiting) reservation = got;
    else got.releaseUnused();
    return decision;
  };
  const fail = (error: unknown) => settle({ error });
  const screened = (decision: Decision) =>
    decision.unasked
      ? reserve(decision, decision.unasked).then((decision) => settle({ decision }), fail)
      : settle({ decision });
  const deadline = context.clock.after(SCREENING_DEADLINE, () =>
    settle({ error: new Error('screening did not finish') }),
  );
  try {
    context.screen.screen(request, trunk.name, 'stirgate').then(screened, fail);
  } catch (error) {
    settle({ error });
  }
}

function afterBug(context: CallContext, request: SipRequest, trunk: Trunk, error: unknown): Decision {
  context.counts.screeningErrors++;
  reportBug(context.log, 'screening', error);
  const decision = context.screen.failOpen(
    request,
    trunk.name,
    'screening-error',
    'An internal error stopped screening.',
  );
  if (!context.options.failClosed) return decision;
  const rejection = { code: 500, phrase: 'Server Internal Error', headers: [] };
  return { ...decision, action: { type: 'reject', rejection } };
}

function act(
  context: CallContext,
  setup: CallSetup,
  trunk: Trunk,
  screened: Decision,
  delay: number,
  reservation: ChallengeReservation | undefined,
): void {
  const { request } = setup.server;
  const content = new SipRequest('INVITE', request.uri, relayedHeaders(request, context.directory.pbx));
  const replaced = translateReplaces(context.dialogs, content, trunk);
  // It continues a call that was let in already; to refuse or divert it would break a transfer.
  const spared = replaced && (screened.action.type === 'reject' || screened.action.type === 'divert');
  const decision: Decision = spared
    ? { ...screened, action: { type: 'annotate' }, wouldBe: screened.action }
    : screened;
  const { action, parties, verdict } = decision;

  const { call } = setup;
  call.fromDomain = copyString(parties.fromDomain);
  call.toDomain = copyString(parties.toDomain);
  call.callBack = decision.facts.callBack;
  call.ref = decision.ref;
  const record = (outcome: Outcome) => setup.logged(context.observer.inbound(decision, outcome, delay));
  if (setup.outcome) return record(setup.outcome);
  setup.onOutcome = record;
  const reports = verdict.reports.map((value) => header('Reason', value));
  if (action.type === 'reject') {
    const reply = rejectionReply(action.rejection);
    // RFC 9410 section 5: one code cannot tell which of several headers failed.
    const headers = [...(reply.headers ?? []), ...(verdict.tokens.length > 1 ? reports : [])];
    // Only `stirgate call` is told that a rule, and not the PBX, rejected the call.
    if (request.get('x-stirgate-test') !== undefined)
      headers.push(header('Warning', '399 stirgate "A rule rejects it"'));
    return setup.refuse({ ...reply, headers }, 'rejected');
  }

  if (action.type === 'challenge') {
    const route = (challenge: ChallengeResult) => {
      const next = challenge.result === 'failed' ? action.else : ({ type: 'annotate' } as const);
      if (!next) return undefined;
      content.add('X-Stirgate-Challenge', challenge.result);
      const { invite, destinations } = routeOf(context, setup, content, { ...decision, action: next }, undefined);
      return { invite, destinations: allowedForScheme(invite.uri, destinations) };
    };
    return (reservation as ChallengeReservation).ask({ setup, trunk, reports, route, record });
  }
  if (trunk.options.mode === 'redirect') {
    const { uri, annotated } = addressed(context, request, content, decision);
    return setup.refuse(redirection(uri, annotated, decision, reports), 'redirected');
  }
  const { invite, destinations } = routeOf(context, setup, content, decision, replaced);
  setup.dial(invite, destinations, reports.length > 0 ? { reports } : {});
}

function addressed(context: CallContext, request: SipRequest, content: SipRequest, decision: Decision) {
  const { action } = decision;
  const from = cleanAddress({ ...request.from, params: withoutParam(request.from.params, 'tag') });
  const uri = action.type === 'divert' ? divertTarget(request.uri, action.to) : cleanUri(request.uri);
  return { uri, annotated: annotate(content, from, decision, context.options.country) };
}

/** The INVITE for the PBX. From here on, the PBX may forward the call. */
function routeOf(
  context: CallContext,
  setup: CallSetup,
  content: SipRequest,
  decision: Decision,
  replaced: Leg | undefined,
): PbxInvite {
  const { request } = setup.server;
  const { uri, annotated } = addressed(context, request, content, decision);
  const { pbx } = context.directory;
  const destinations = replaced
    ? pbx.destinationsAt(replaced.origin)
    : pbx.destinations(decision.action.type === 'divert' ? hostOf(uri) : decision.parties.toDomain);
  setup.call.arrival = inboundCallOf(request, decision);
  context.calls.inbound.add(setup.call.arrival);
  return { invite: setup.calleeInvite(uri, annotated.from, cleanAddress(request.to), annotated.headers), destinations };
}

/** Some SBCs read a 302's headers, and others copy those inside its Contact into the next INVITE. */
function redirection(target: string, { from, headers }: Annotated, decision: Decision, reports: Header[]): Reply {
  const asserted = headers.filter(({ key }) => key === 'p-asserted-identity');
  const identity =
    asserted.length > 0 ? asserted : [header('P-Asserted-Identity', formatAddress({ ...from, params: [] }))];
  const verdict = [...identity, ...verdictHeaders(decision)];
  const uri = parseUri(target);
  if (uri) {
    uri.params.push(['verstat', verstatOf(decision)]);
    uri.headers = verdict.map(({ name, value }) => `${name}=${percentEncode(value)}`).join('&');
  }
  return { status: 302, headers: [header('Contact', `<${uri ? formatUri(uri) : target}>`), ...verdict, ...reports] };
}
