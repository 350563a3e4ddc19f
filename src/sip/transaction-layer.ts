import { ChurnMap } from '../base/churn-map.js';
import type { Clock } from '../base/clock.js';
import { hash32 } from '../base/key-table.js';
import {
  type ClientContext,
  ClientTransaction,
  clientKey,
  InviteClientTransaction,
  type ResponseHandler,
} from './client-transaction.js';
import { BRANCH_LENGTH, newBranch, newTag, OWN_BRANCH_PREFIX } from './ids.js';
import { header, SipRequest, type SipResponse } from './message.js';
import type { Hop, LocalAddress, SipNetwork } from './network.js';
import { parseMessage, type SyntaxFault, validateMessage, validateRequest } from './parser.js';
import { type Reply, refusal, responseTo } from './responses.js';
import { type SentMessage, SentMessages } from './sent-messages.js';
import { InviteServerTransaction, type ServerContext, ServerTransaction } from './server-transaction.js';
import { ExpiryQueue, T4, TRANSACTION_TIMEOUT } from './timers.js';
import { parseVia, returnPath, topVia, type Via } from './via.js';

/** An INVITE outside any dialog, as yet only split into its headers. */
export interface NewInvite {
  key: string;
  request: SipRequest;
  source: Hop;
  start(): void;
  /** With 503, and without a transaction. */
  refuse(retryAfter: boolean): void;
  /** Sends 100, likewise. */
  trying(): void;
}

export interface TransactionUser {
  /** False refuses the request with 403 and keeps no state. */
  acceptsSource(request: SipRequest, source: Hop): boolean;
  /** Hears of a new call before anything is checked or kept. It starts it or refuses it, now or soon. */
  admit?(invite: NewInvite): void;
  /** A CANCEL has come for the INVITE with this key. */
  cancelling?(key: string): void;
  /** A new request other than ACK and CANCEL. It must get a final response. */
  request(server: ServerTransaction, source: Hop): void;
  /** The ACK for a 2xx. */
  ack(request: SipRequest, source: Hop): void;
  malformed(cause: string, source: Hop): void;
  /** Called when a server transaction sends an error response of our own. */
  refused?(request: SipRequest, hop: Hop, status: number, cause: string): void;
  /** The pending INVITE that this CANCEL's sender sent under the same Call-ID, tags and CSeq. */
  inviteCancelledBy?(cancel: SipRequest, source: Hop): InviteServerTransaction | undefined;
}

/** Retry-After is short, because a carrier may stop all traffic to us for that time. */
export const UNAVAILABLE: Reply = { status: 503, headers: [header('Retry-After', '1')] };
const REFUSED_SLOTS = 2 ** 16;
const PROTOCOLS = { udp: 'SIP/2.0/UDP', tcp: 'SIP/2.0/TCP', tls: 'SIP/2.0/TLS' };

/** Matches messages to transactions (RFC 3261 section 17), and answers CANCEL and what is malformed. */
export class TransactionLayer implements ServerContext, ClientContext {
  readonly servers: ServerContext['servers'] = new ChurnMap();
  readonly clients: ClientContext['clients'] = new Map();
  readonly responses: SentMessages;
  readonly briefResponses: SentMessages;
  readonly acks: SentMessages;
  readonly clientLinger: ExpiryQueue;
  private readonly aliasLinger: ExpiryQueue;
  /** A stateless response must be the same for each repeat of its request (section 8.2.7). */
  private readonly statelessTag = newTag();
  /**
   * Hashes of the latest INVITEs that got 503, whose lowest bit stands for Retry-After. A repeat may cross its refusal,
   * and must not ring the PBX for a caller who has gone.
   */
  private readonly refusedInvites = new Int32Array(REFUSED_SLOTS);

  constructor(
    readonly clock: Clock,
    readonly network: SipNetwork,
    private readonly user: TransactionUser,
  ) {
    this.responses = new SentMessages(clock, TRANSACTION_TIMEOUT);
    this.briefResponses = new SentMessages(clock, T4);
    this.acks = new SentMessages(clock, TRANSACTION_TIMEOUT);
    this.aliasLinger = new ExpiryQueue(clock, TRANSACTION_TIMEOUT, this.servers);
    this.clientLinger = new ExpiryQueue(clock, TRANSACTION_TIMEOUT, this.clients);
  }

  get size(): number {
    return this.servers.size + this.responses.size + this.briefResponses.size + this.clients.size;
  }

  get awaitsResponses(): boolean {
    for (const client of this.clients.values()) if (client instanceof ClientTransaction) return true;
    return false;
  }

  /** `framingFault` is set where a stream could not say where the message ends. */
  receive(wire: string, source: Hop, framingFault?: SyntaxFault): void {
    // The ACK for a stateless refusal needs nothing done, and under overload half of all messages are such.
    if (wire.startsWith('ACK ') && wire.includes(this.statelessTag)) return;
    const { message, fault } = parseMessage(wire);
    if (message instanceof SipRequest) this.receiveRequest(message, framingFault ?? fault, source);
    else if (message && !fault && !framingFault) this.receiveResponse(message, source);
    else this.user.malformed((framingFault ?? fault)?.cause ?? '', source);
  }

  refused(request: SipRequest, hop: Hop, status: number, cause: string): void {
    this.user.refused?.(request, hop, status, cause);
  }

  /** Sends a request that has no Via yet. */
  send(request: SipRequest, hop: Hop, local: LocalAddress, handler: ResponseHandler): ClientTransaction {
    const Transaction = request.method === 'INVITE' ? InviteClientTransaction : ClientTransaction;
    const branch = newBranch();
    return new Transaction(this, branch, withVia(request, hop, local, branch), hop, handler);
  }

  /** The ACK for a 2xx belongs to no transaction. */
  ackToWire(ack: SipRequest, hop: Hop, local: LocalAddress): string {
    return withVia(ack, hop, local, newBranch()).toWire();
  }

  /** Our pending client transactions whose branch is in this request's Via list, topmost first. */
  ownRequestsIn(request: SipRequest): ClientTransaction[] {
    const own: ClientTransaction[] = [];
    if (!request.headers.some(({ key, value }) => key === 'via' && value.includes(OWN_BRANCH_PREFIX))) return own;
    for (const value of request.list('via')) {
      const client = this.clients.get(parseVia(value)?.branch ?? '');
      if (client instanceof ClientTransaction && !own.includes(client)) own.push(client);
    }
    return own;
  }

  private receiveResponse(response: SipResponse, source: Hop): void {
    const fault = validateMessage(response);
    const via = response.get('via');
    if (via === undefined || fault) return this.user.malformed(fault?.cause ?? 'Missing Via', source);
    const start = via.indexOf(OWN_BRANCH_PREFIX);
    if (start < 0) return;
    const method = response.sequenceMethod;
    const client = this.clients.get(clientKey(via.slice(start, start + BRANCH_LENGTH), method));
    if (method === (client instanceof ClientTransaction ? client.request.method : 'INVITE')) client?.receive(response);
  }

  private receiveRequest(request: SipRequest, parseFault: SyntaxFault | undefined, source: Hop): void {
    const via = topVia(request);
    const hop = via ? returnPath(request, via, source) : source;
    if (!this.user.acceptsSource(request, source)) return this.answerStatelessly(request, hop, { status: 403 });
    const isNewCall = request.method === 'INVITE' && via && !parseFault && !request.toTag;
    if (isNewCall && this.user.admit) this.offer(request, via, hop, source);
    else this.process(request, parseFault, via, hop, source);
  }

  private offer(request: SipRequest, via: Via, hop: Hop, source: Hop): void {
    const key = serverKey(request, via, 'INVITE');
    const start = () => this.process(request, undefined, via, hop, source, key);
    if (this.findServer(key)) return start();
    const hash = hash32(key) | 2;
    const slot = hash >>> 16;
    const refuse = (retryAfter: boolean) => {
      this.refusedInvites[slot] = (hash & ~1) | Number(retryAfter);
      this.answerStatelessly(request, hop, retryAfter ? UNAVAILABLE : { status: 503 });
    };
    const earlier = this.refusedInvites[slot] as number;
    if (earlier >> 1 === hash >> 1) refuse((earlier & 1) === 1);
    else
      this.user.admit?.({
        key,
        request,
        source,
        start,
        refuse,
        trying: () => this.answerStatelessly(request, hop, { status: 100 }),
      });
  }

  private process(
    request: SipRequest,
    parseFault: SyntaxFault | undefined,
    via: Via | undefined,
    hop: Hop,
    source: Hop,
    given?: string,
  ): void {
    const fault = parseFault ?? validateRequest(request);
    if (fault || !via) {
      const cause = fault?.cause ?? 'Missing or malformed Via';
      this.user.malformed(cause, source);
      return this.answerStatelessly(request, hop, refusal(fault?.status ?? 400, cause));
    }
    if (request.method === 'ACK') return this.receiveAck(request, via, source);

    const key = given ?? serverKey(request, via, request.method);
    const known = this.findServer(key);
    if (known instanceof ServerTransaction) known.resend();
    else if (!known) this.startServer(key, request, via, hop, source);
    else if (known.wire) this.network.send(known.hop, known.wire);
  }

  private findServer(key: string): ServerTransaction | SentMessage | undefined {
    return this.servers.get(key) ?? this.responses.find(key) ?? this.briefResponses.find(key);
  }

  private startServer(key: string, request: SipRequest, via: Via, hop: Hop, source: Hop): void {
    const Transaction = request.method === 'INVITE' ? InviteServerTransaction : ServerTransaction;
    const server = new Transaction(this, key, request, hop);
    this.servers.set(key, server);
    if (request.method !== 'CANCEL') return this.user.request(server, source);
    const inviteKey = serverKey(request, via, 'INVITE');
    this.user.cancelling?.(inviteKey);
    const invite = this.findServer(inviteKey) ?? this.underAnotherName(request, via, source);
    server.respond(invite ? { status: 200, tag: invite.tag } : { status: 481 });
    if (invite instanceof InviteServerTransaction) invite.cancel(request);
  }

  /** A peer that has learnt its public address, or has connected anew, writes another sent-by in its CANCEL and ACK. */
  private underAnotherName(cancel: SipRequest, via: Via, source: Hop): InviteServerTransaction | undefined {
    const invite = this.user.inviteCancelledBy?.(cancel, source);
    if (!invite || topVia(invite.request)?.branch !== via.branch) return undefined;
    const alias = serverKey(cancel, via, 'INVITE');
    this.servers.set(alias, invite);
    this.aliasLinger.add(alias);
    return invite;
  }

  private receiveAck(ack: SipRequest, via: Via, source: Hop): void {
    const invite = this.findServer(serverKey(ack, via, 'INVITE'));
    if (invite instanceof InviteServerTransaction && invite.state === 'completed') invite.acknowledged();
    else if (!invite || invite instanceof ServerTransaction) this.user.ack(ack, source);
  }

  /** Without a Via, the sender could not match a response to its request. */
  private answerStatelessly(request: SipRequest, hop: Hop, reply: Reply): void {
    if (request.method === 'ACK' || request.get('via') === undefined) return;
    this.network.send(hop, responseTo(request, reply, this.statelessTag).toWire());
  }
}

/** `join` copies, so the key does not keep the whole message in memory. */
function serverKey(request: SipRequest, via: Via, method: string): string {
  return [via.branch, via.host, via.port ?? '', request.callId, request.sequence, method].join(' ');
}

function withVia(request: SipRequest, hop: Hop, local: LocalAddress, branch: string): SipRequest {
  const value = `${PROTOCOLS[hop.transport]} ${local.host}:${local.port};branch=${branch};rport`;
  const headers = [{ name: 'Via', key: 'via', value }, ...request.headers];
  return new SipRequest(request.method, request.uri, headers, request.body);
}
