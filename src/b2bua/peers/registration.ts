import type { Clock, Timer } from '../../base/clock.js';
import { backoff } from '../../base/clock.js';
import type { TransactionFailure } from '../../sip/client-transaction.js';
import { newCallId, newTag } from '../../sip/ids.js';
import { SipRequest, SipResponse } from '../../sip/message.js';
import { bracketed, describeHop, type Hop, PING, type SipNetwork } from '../../sip/network.js';
import { fromWire, paramValue } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';
import { ownContact } from '../headers/relay-headers.js';
import type { PeerContext } from './context.js';
import { sendWithFailover } from './failover.js';
import { AUTO } from './options.js';
import type { Destination, Trunk } from './peer.js';
import { notePublicAddress } from './public-address.js';

const FIRST_RETRY = 5000;
/** After an outage, and after a refusal: carriers lock an account that fails often. */
const LONGEST_RETRY = { outage: 30_000, refusal: 300_000 };
const LONGEST_RETRY_AFTER = 3_600_000;
/** A registrar that hangs up this often in a row, each time soon after its 200, does so by habit and calls us anew. */
const HABIT = 3;
const SOON = 2000;
/** With `auto`, a new public address must show within a minute. */
const ADDRESS_CHECK = 45_000;

/**
 * Keeps a trunk registered (RFC 3261 section 10.2). A stop does not unregister: the binding lets calls reach the
 * next run at once.
 */
export class Registration {
  state: 'registering' | 'registered' | 'failed' = 'registering';
  /** Why it last failed, until it succeeds. */
  problem: string | undefined = undefined;
  private readonly callId = newCallId();
  private readonly tag = newTag();
  private readonly numbering = { localSequence: 0 };
  /** Until when each hop has asked, by Retry-After, to be left alone. */
  private readonly resting = new Map<string, number>();
  private binding: { hop: string; since: number; upkeep: Timer } | undefined;
  private quickHangUps = 0;
  private lastMove = -Infinity;
  private failures = 0;
  /** Undefined while a REGISTER is under way. */
  private timer: Timer | undefined;
  private stopped = false;
  /** The Contact that the registrar holds, and the addresses that it stood for. */
  private held: { contact: string; addresses: string } | undefined;
  /** The addresses that the Contact of the last REGISTER stood for. */
  private asked = '';

  constructor(
    private readonly context: PeerContext,
    private readonly trunk: Trunk,
    private readonly user: string,
    private lifetime: number,
  ) {}

  start(): void {
    this.timer = undefined;
    const destinations = this.trunk.registrars().filter((destination) => this.restLeft(destination) === 0);
    if (destinations.length === 0) return this.failed('the target has no address', 'outage');
    sendWithFailover(this.context, destinations, {
      numbering: this.numbering,
      requestFor: (destination) => this.requestFor(destination),
      unavailable: (destination, response) => this.rest([destination], response),
      done: (result, destination, request) => this.stopped || this.answered(result, destination, request),
    });
  }

  /** Behind NAT, a binding is of no use without the connection that made it. */
  connectionLost(hop: Hop): void {
    const { binding, timer } = this;
    if (binding?.hop !== describeHop(hop) || this.stopped) return;
    const quick = this.context.clock.monotonic() - binding.since < SOON;
    if (this.quickHangUps >= HABIT && quick) return binding.upkeep.cancel();
    this.quickHangUps = quick ? this.quickHangUps + 1 : 0;
    this.unbind('registering');
    this.context.log.warn('lost the connection to the registrar; registering again', { trunk: this.trunk.name });
    if (timer) this.again(0);
  }

  /** Takes our public address from the registrar's answer to a probe. */
  probeAnswered(destination: Destination, response: SipResponse): void {
    if (destination !== this.trunk.registrar?.destination) return;
    notePublicAddress(this.context, this.trunk, destination, response);
    this.followAddress();
  }

  /** Registers again if the address that we advertise is no longer the one that was registered. */
  followAddress(): void {
    if (!this.timer || this.state !== 'registered' || this.held?.addresses === this.advertised) return;
    // A NAT with a pool of addresses must not make us register without pause.
    const now = this.context.clock.monotonic();
    this.lastMove = Math.max(now, Math.min(now, this.lastMove) + FIRST_RETRY);
    this.again(this.lastMove - now);
  }

  private get advertised(): string {
    return this.trunk
      .addressesOf(this.trunk.options.advertise?.host ?? '')
      .toSorted()
      .join();
  }

  stop(): void {
    this.stopped = true;
    this.timer?.cancel();
    this.binding?.upkeep.cancel();
  }

  private requestFor({ hop, target }: Destination): SipRequest {
    const domain = this.trunk.domain?.host ?? bracketed(target.host);
    const record = `sip:${this.user}@${domain}`;
    const local = this.trunk.localAddress(this.context.network, hop);
    const contact = ownContact(local, { name: '', uri: record, params: [] }).value;
    const old = this.held?.contact ?? contact;
    this.asked = this.advertised;
    return new SipRequest('REGISTER', `sip:${domain}`)
      .add('Max-Forwards', '70')
      .add('From', `<${record}>;tag=${this.tag}`)
      .add('To', `<${record}>`)
      .add('Call-ID', this.callId)
      .add('CSeq', `${++this.numbering.localSequence} REGISTER`)
      .add('Contact', old === contact ? contact : `${contact}, ${old};expires=0`)
      .add('Expires', String(Math.round(this.lifetime / 1000)));
  }

  private answered(result: SipResponse | TransactionFailure, destination: Destination, request: SipRequest): void {
    if (!(result instanceof SipResponse)) return this.failed(result.cause, 'outage');
    const { status } = result;
    notePublicAddress(this.context, this.trunk, destination, result);
    const least = Number(result.get('min-expires')) * 1000;
    if (status === 423 && least > this.lifetime) {
      this.lifetime = least;
      return this.again(0);
    }
    if (status < 300) {
      this.trunk.registeredAt(destination, result);
      this.held = { contact: `<${request.contact?.uri}>`, addresses: this.asked };
      this.bound(destination, grantedSeconds(request, result) * 1000 || this.lifetime);
      return this.followAddress();
    }
    // It may be this server that refuses, or the old Contact beside the new.
    this.held = this.trunk.registrar = undefined;
    if (status !== 503) this.rest(this.trunk.destinations(), result);
    const passing = status === 408 || status === 480 || (status >= 500 && status < 600);
    this.failed(`${status} ${fromWire(result.phrase)}`, passing ? 'outage' : 'refusal');
  }

  private bound({ hop, answersProbes }: Destination, granted: number): void {
    const { clock, network, log } = this.context;
    if (this.state !== 'registered') log.info('registered', { trunk: this.trunk.name });
    this.unbind('registered');
    this.problem = undefined;
    this.failures = 0;
    const upkeep = startKeepAlive(clock, network, hop, granted, () => {
      this.unbind('failed');
      this.problem = 'the binding ran out before the registrar answered';
      log.warn('no longer registered', { trunk: this.trunk.name, cause: this.problem });
    });
    this.binding = { hop: describeHop(hop), since: clock.monotonic(), upkeep };
    const { advertise, mediaAddress, probeInterval } = this.trunk.options;
    const probed = answersProbes && probeInterval > 0 && probeInterval <= ADDRESS_CHECK;
    const longest = !probed && [advertise?.host, mediaAddress].includes(AUTO) ? ADDRESS_CHECK : Infinity;
    this.again(Math.max(1000, Math.min(granted / 2, this.lifetime / 2, longest)));
  }

  private unbind(state: Registration['state']): void {
    this.binding?.upkeep.cancel();
    this.binding = undefined;
    this.state = state;
  }

  private failed(cause: string, kind: keyof typeof LONGEST_RETRY): void {
    this.unbind('failed');
    this.problem = cause;
    const rests = this.trunk.destinations().map((destination) => this.restLeft(destination));
    const wait = Math.max(
      backoff(++this.failures, FIRST_RETRY, LONGEST_RETRY[kind]),
      rests.length > 0 ? Math.min(...rests) : 0,
    );
    this.context.log.warn('cannot register', {
      trunk: this.trunk.name,
      cause,
      retryInSeconds: Math.round(wait / 1000),
    });
    this.again(wait);
  }

  private rest(destinations: Destination[], response: SipResponse): void {
    const wait = Math.min(Number.parseInt(response.get('retry-after') ?? '', 10) * 1000, LONGEST_RETRY_AFTER);
    if (wait > 0)
      for (const { hop } of destinations) this.resting.set(describeHop(hop), this.context.clock.monotonic() + wait);
  }

  private restLeft({ hop }: Destination): number {
    const left = (this.resting.get(describeHop(hop)) ?? -Infinity) - this.context.clock.monotonic();
    // A timer may fire a little early.
    return left > 10 ? left : 0;
  }

  private again(delay: number): void {
    this.timer?.cancel();
    if (!this.stopped) this.timer = this.context.clock.after(delay, () => this.start());
  }
}

/** Section 10.2.4. A registrar that has rewritten our Contact for NAT is taken at its shortest binding. */
export function grantedSeconds(request: SipRequest, response: SipResponse): number {
  const ours = parseUri(request.contact?.uri ?? '');
  const bindings = response.addresses('contact');
  const own = bindings.filter(({ uri }) => parseUri(uri)?.host === ours?.host && parseUri(uri)?.port === ours?.port);
  const times = (own.length > 0 ? own : bindings)
    .map(({ params }) => Number(paramValue(params, 'expires')))
    .filter((time) => time > 0);
  return times.length > 0 ? Math.min(...times) : Number(response.get('expires'));
}

/** Within the time that a NAT keeps a UDP flow open. */
const KEEP_ALIVE_INTERVAL = 25_000;

/** Pings a registrar for as long as a binding lasts, so that its calls find their way in. Then calls `lapsed`. */
export function startKeepAlive(
  clock: Clock,
  network: SipNetwork,
  hop: Hop,
  lifetime: number,
  lapsed: () => void,
): Timer {
  let timer: Timer;
  const wait = (left: number) => {
    timer = clock.after(Math.min(left, KEEP_ALIVE_INTERVAL), () => {
      if (left <= KEEP_ALIVE_INTERVAL) return lapsed();
      network.send(hop, PING);
      wait(left - KEEP_ALIVE_INTERVAL);
    });
  };
  wait(lifetime);
  return { cancel: () => timer.cancel() };
}
