import type { Clock } from '../base/clock.js';
import { type Log, reportBug } from '../base/log.js';
import type { OutboundSigner } from '../identity/signing/outbound-signer.js';
import { type MediaPorts, PortPool } from '../media/rtp/ports.js';
import type { CallScreen, Priority } from '../screen/decision.js';
import { header, type SipRequest } from '../sip/message.js';
import { describeHop, type Hop, type SipNetwork } from '../sip/network.js';
import type { SyntaxFault } from '../sip/parser.js';
import type { RefusalStats } from '../sip/refusals.js';
import { type Reply, refusal } from '../sip/responses.js';
import { InviteServerTransaction, type ServerTransaction } from '../sip/server-transaction.js';
import type { Traces } from '../sip/trace/traces.js';
import { type NewInvite, TransactionLayer, type TransactionUser, UNAVAILABLE } from '../sip/transaction-layer.js';
import { parseUri } from '../sip/uri.js';
import { Admission } from './admission.js';
import { CallTable } from './calls/call-table.js';
import type { CallContext } from './calls/context.js';
import { isEmergency } from './calls/emergency.js';
import { startInbound } from './calls/inbound.js';
import type { CallObserver } from './calls/observer.js';
import { startOutbound } from './calls/outbound.js';
import { InviteRetries } from './calls/retries.js';
import { CallSetup, setupKey } from './calls/setup.js';
import { Ivr } from './challenge/ivr.js';
import { DialogTable, type FoundLeg } from './dialogs/dialog-table.js';
import { namesEstablishedCall } from './dialogs/references.js';
import { uriWithoutPrefix } from './headers/dialled-numbers.js';
import { badExtension, RELAYED_OPTIONS } from './headers/option-tags.js';
import { hopsLeft, ownContact } from './headers/relay-headers.js';
import type { SipCounts } from './peers/context.js';
import { PeerDirectory } from './peers/directory.js';
import { noteRequestFrom } from './peers/health.js';
import type { B2buaOptions } from './peers/options.js';
import { PbxBindings } from './peers/pbx-bindings.js';
import type { Peer } from './peers/peer.js';
import { relayStandalone } from './standalone.js';

export interface B2buaInputs {
  clock: Clock;
  log: Log;
  options: B2buaOptions;
  network: SipNetwork;
  refusals: RefusalStats;
  /** Runs its argument once the sockets have been read. */
  nextTurn(run: () => void): void;
  screen: CallScreen;
  signer: OutboundSigner | undefined;
  observer: CallObserver;
  ports?: MediaPorts | undefined;
  traces: Traces;
}

const ALLOW = header('Allow', 'INVITE, ACK, CANCEL, BYE, OPTIONS, PRACK, UPDATE, INFO, REFER, NOTIFY, MESSAGE');
const CAPABILITIES = [ALLOW, header('Accept', 'application/sdp'), header('Supported', [...RELAYED_OPTIONS].join(', '))];
/** The share by which calls with priority may exceed `limits.calls`, for a number that has fewer calls than this. */
const HEADROOM = { share: 0.1, perCaller: 2 };
const NEED_A_DIALOG = ['BYE', 'PRACK', 'UPDATE', 'INFO'];
const START_A_SUBSCRIPTION = ['SUBSCRIBE', 'REFER'];
const SCHEMES = /^(sips?:|tel:|urn:service:)/i;

/** Finds which peer sent a request, and hands it to its call or starts a new one. */
export class B2bua implements TransactionUser, CallContext {
  readonly clock: Clock;
  readonly log: Log;
  readonly options: B2buaOptions;
  readonly network: SipNetwork;
  readonly screen: CallScreen;
  readonly signer: OutboundSigner | undefined;
  readonly observer: CallObserver;
  readonly layer: TransactionLayer;
  readonly directory: PeerDirectory;
  readonly dialogs = new DialogTable();
  readonly calls: CallTable;
  readonly retries: InviteRetries;
  readonly load: Admission;
  readonly pbxBindings: PbxBindings;
  readonly ports: MediaPorts;
  readonly ivr: Ivr;
  readonly traces: Traces;
  readonly counts: SipCounts = {
    inbound: 0,
    outbound: 0,
    shed: 0,
    malformed: 0,
    forbidden: 0,
    screeningErrors: 0,
    failovers: 0,
  };
  draining = false;
  private readonly refusals: RefusalStats;
  /** The message that is being handled, as it came. */
  private wire = '';

  constructor(inputs: B2buaInputs) {
    ({ clock: this.clock, log: this.log, options: this.options, traces: this.traces } = inputs);
    this.network = this.traces.watch(inputs.network);
    ({ screen: this.screen, signer: this.signer, observer: this.observer, refusals: this.refusals } = inputs);
    this.layer = new TransactionLayer(this.clock, this.network, this);
    this.directory = new PeerDirectory(this.options);
    this.calls = new CallTable(this.dialogs, this.observer);
    this.retries = new InviteRetries(this.clock);
    this.pbxBindings = new PbxBindings(this.clock, this.network);
    this.load = new Admission(this.clock, this.log, this.options.maxLag, inputs.nextTurn);
    this.ports = inputs.ports ?? new PortPool();
    this.ivr = new Ivr(this);
  }

  receive(wire: string, source: Hop, framingFault?: SyntaxFault): void {
    this.load.noteMessage();
    this.handling(wire, () => {
      this.traces.note(wire, source, false);
      this.layer.receive(wire, source, framingFault);
    });
  }

  /** Exceptions are caught, so that they cannot affect other calls. */
  private handling(wire: string, work: () => void): void {
    try {
      this.wire = wire;
      work();
    } catch (error) {
      reportBug(this.log, 'a SIP message', error);
    }
  }

  acceptsSource(request: SipRequest, source: Hop): boolean {
    if (this.directory.identify(source) || this.findLeg(request, source)) return true;
    this.counts.forbidden++;
    this.refusals.count('403');
    const called = request.method === 'INVITE' && !request.toTag ? (parseUri(request.uri)?.user ?? '') : undefined;
    this.refusals.countUnknownSource(source.address, called);
    this.refusals.warn("refused a request from outside every trunk's sources", { source: describeHop(source) });
    return false;
  }

  malformed(cause: string, source: Hop): void {
    this.counts.malformed++;
    this.refusals.warn('malformed message', { source: describeHop(source), cause });
  }

  refused({ method, callId }: SipRequest, hop: Hop, code: number, cause: string): void {
    this.refusals.count(String(code));
    this.refusals.warn('refused a request', { method, code, cause, source: describeHop(hop), callId }, cause);
  }

  inviteCancelledBy(cancel: SipRequest, source: Hop): InviteServerTransaction | undefined {
    const found = this.findLeg(cancel, source);
    const server = found ? found.owner.pendingInvite : this.calls.setups.get(setupKey(cancel))?.server;
    const same = server?.request.sequence === cancel.sequence && server.request.callId === cancel.callId;
    return same && this.directory.identify(server.hop) === this.directory.identify(source) ? server : undefined;
  }

  ack(request: SipRequest, source: Hop): void {
    const found = this.findLeg(request, source);
    found?.owner.receiveAck(found.leg, request);
  }

  admit(invite: NewInvite): void {
    const { wire } = this;
    this.load.offer({
      key: invite.key,
      priority: () => this.priorityOf(invite),
      start: () => this.handling(wire, () => this.startIfRoom(invite)),
      refuse: () => this.turnAway(invite, false),
      trying: invite.trying,
    });
  }

  cancelling(key: string): void {
    this.load.hurry(key);
  }

  private priorityOf({ request, source }: NewInvite): Priority | 'urgent' | undefined {
    const sender = this.senderOf(request, source);
    if (sender.kind === 'pbx' || this.isExempt(request, sender)) return 'urgent';
    return this.screen.priorityOf(request, sender.name);
  }

  /** A transfer is part of an established call. */
  private isExempt(invite: SipRequest, sender: Peer): boolean {
    return this.isEmergency(invite, sender) || namesEstablishedCall(this.dialogs, invite, sender);
  }

  private startIfRoom(invite: NewInvite): void {
    const { request, source } = invite;
    const { calls, options, draining } = this;
    if (!draining && calls.active < options.maxCalls) return invite.start();
    if (this.isExempt(request, this.senderOf(request, source))) return invite.start();
    if (draining) {
      this.refused(request, source, UNAVAILABLE.status, 'stirgate is stopping');
      return invite.refuse(true);
    }
    const priority = calls.active < options.maxCalls + options.maxCalls * HEADROOM.share && this.priorityOf(invite);
    if (priority === 'urgent') return invite.start();
    if (priority && priority.caller !== undefined && calls.inbound.countShowing(priority.caller) < HEADROOM.perCaller)
      return invite.start();
    this.load.shed('limits.calls is reached');
    this.turnAway(invite, true);
  }

  /** With Retry-After a carrier may hold back all calls, those of known callers too. */
  private turnAway(invite: NewInvite, retryAfter: boolean): void {
    this.counts.shed++;
    this.refusals.count(String(UNAVAILABLE.status));
    invite.refuse(retryAfter);
  }

  request(server: ServerTransaction, source: Hop): void {
    try {
      this.dispatch(server, source);
    } catch (error) {
      reportBug(this.log, 'a request', error);
      this.calls.setups.get(setupKey(server.request))?.refuse({ status: 500 }, 'failed');
      server.respond({ status: 500 });
    }
  }

  private dispatch(server: ServerTransaction, source: Hop): void {
    const { request } = server;
    if (request.toTag) {
      const found = this.findLeg(request, source);
      if (!found) return server.respond({ status: 481 });
      found.leg.heardFrom(source);
      return found.owner.receiveRequest(found.leg, server);
    }
    const sender = this.senderOf(request, source);
    if (sender.kind === 'trunk') noteRequestFrom(this, sender);
    if (!SCHEMES.test(request.uri)) return server.respond({ status: 416 });
    if (server instanceof InviteServerTransaction) return this.newCall(server, sender, source);
    const reply = this.ownAnswer(server, sender);
    if (reply) server.respond(reply);
    else relayStandalone(this, server, sender, this.pbxBindings);
  }

  /** Of several accounts at one carrier, a transfer belongs to the one whose call it names. */
  private senderOf(request: SipRequest, source: Hop): Peer {
    const sender = this.directory.senderOf(request, source) as Peer;
    if (sender.kind !== 'trunk' || this.directory.trunks.length === 1) return sender;
    const hasCall = (trunk: Peer) => namesEstablishedCall(this.dialogs, request, trunk) && trunk.owns(source.address);
    return this.directory.trunks.find(hasCall) ?? sender;
  }

  /** For a request outside a call that is not relayed. */
  private ownAnswer({ request, hop }: ServerTransaction, sender: Peer): Reply | undefined {
    const { method } = request;
    if (NEED_A_DIALOG.includes(method)) return { status: 481 };
    if (method === 'OPTIONS') {
      const headers = [ownContact(sender.localAddress(this.network, hop), undefined), ...CAPABILITIES];
      return badExtension(request) ?? { status: this.draining ? 503 : 200, headers };
    }
    const asksOnly = sender.kind === 'trunk' && (method === 'REGISTER' || sender.options.mode === 'redirect');
    if (asksOnly || START_A_SUBSCRIPTION.includes(method)) return { status: 405, headers: [ALLOW] };
    return this.loop(request, sender) ?? badExtension(request) ?? (this.load.overloaded ? UNAVAILABLE : undefined);
  }

  private newCall(server: InviteServerTransaction, sender: Peer, source: Hop): void {
    const { request } = server;
    const emergency = this.isEmergency(request, sender);
    const key = setupKey(request);
    const objection =
      (emergency ? undefined : badExtension(request)) ??
      (this.calls.setups.has(key) ? refusal(482, 'The same INVITE came by another path') : this.loop(request, sender));
    if (objection) return server.respond(objection);

    const direction = sender.kind === 'trunk' ? 'inbound' : 'outbound';
    const trunk = sender.kind === 'trunk' ? sender.name : '';
    this.counts[direction]++;
    const call = { direction, trunk, emergency, fromDomain: '', toDomain: '', recordId: undefined } as const;
    const setup = new CallSetup(this, key, server, sender, call, this.traces.begin(request.callId, this.wire, source));
    if (sender.kind === 'trunk') startInbound(this, setup, sender, source);
    else startOutbound(this, setup);
  }

  /**
   * Detects loops. A request that returns is a legal spiral (RFC 3261 section 16.3) if its Request-URI has another
   * user, or if a carrier returns the PBX's call to its own number.
   */
  private loop(request: SipRequest, sender: Peer): Reply | undefined {
    if (hopsLeft(request) === 0) return { status: 483 };
    const user = (uri: string) => parseUri(uri)?.user;
    const looped = this.layer.ownRequestsIn(request).some(({ request: sent, hop }) => {
      const returned = sender.kind === 'trunk' && !this.directory.pbx.hasTargetAt(hop.address, hop.port);
      return !returned && user(sent.uri) === user(request.uri);
    });
    return looped ? { status: 482 } : undefined;
  }

  private isEmergency({ uri }: SipRequest, sender: Peer): boolean {
    const { emergencyNumbers, trunks } = this.options;
    if (isEmergency(uri, emergencyNumbers, sender.kind === 'pbx')) return true;
    const prefixes = sender.kind === 'pbx' ? trunks.flatMap(({ dialPrefix }) => dialPrefix ?? []) : [];
    return prefixes.some((prefix) => isEmergency(uriWithoutPrefix(uri, prefix), emergencyNumbers, true));
  }

  /** A request in a dialog counts only from that leg's peer. */
  private findLeg(request: SipRequest, source: Hop): FoundLeg | undefined {
    const found = this.dialogs.find(request.callId, request.toTag, request.fromTag);
    return found && (found.leg.origin.address === source.address || found.leg.peer.owns(source.address))
      ? found
      : undefined;
  }
}
