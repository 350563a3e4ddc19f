// The SIP of the latest calls. Each has a buffer of its own, so that no call's messages push out another's.
import { ChurnMap } from '../../base/churn-map.js';
import type { Clock } from '../../base/clock.js';
import { bracketed, type Hop, type SipNetwork, type Transport } from '../network.js';
import { copyString, fromWire } from '../syntax.js';
import { masked } from './masking.js';

export interface TracedMessage {
  at: number;
  /** Address and port. */
  from: string;
  to: string;
  transport: Transport;
  leg: 'caller' | 'callee';
  /** By stirgate. */
  sent: boolean;
  text: string;
}

export interface Trace {
  messages: TracedMessage[];
  /** How many from the middle of a long call found no room. */
  omitted: number;
}

export const TRACED_CALLS = 520;
const CALL_BYTES = 36_000;
/** A call's beginning stays. What comes after this many bytes makes room for the latest messages. */
const BEGINNING_BYTES = 20_000;
const LONGEST_MESSAGE = 15_000;
/** Of calls and legs that share a trace, as a forked or repeated INVITE does. */
const MOST_SHARING = 8;
const CALL_ID = /\n(?:call-id|i)[ \t]*:\s*([!-~]+)/i;
/** Where each field of a record starts. */
const AT = { time: 0, length: 8, sent: 10, text: 11 };

/** The messages of one call, as they were on the wire. */
export class CallTrace {
  /** In the call log. */
  readonly ids: number[] = [];
  /** The caller's first. */
  readonly callIds: string[] = [];
  unsaved = true;
  private readonly hops: Hop[] = [];
  private used = 0;
  private omitted = 0;
  private beginning = { used: 0, messages: 0 };

  constructor(readonly bytes: Buffer) {}

  add(at: number, wire: string, hop: Hop, sent: boolean): void {
    const { bytes, hops, beginning } = this;
    const length = Math.min(wire.length, LONGEST_MESSAGE);
    if (this.used + AT.text + length > bytes.length) {
      this.omitted += hops.splice(beginning.messages).length;
      this.used = beginning.used;
    }
    bytes.writeDoubleLE(at, this.used + AT.time);
    bytes.writeUInt16LE(length, this.used + AT.length);
    bytes[this.used + AT.sent] = Number(sent);
    this.used += AT.text + bytes.write(wire, this.used + AT.text, length, 'latin1');
    hops.push(hop);
    this.unsaved = true;
    if (this.used > BEGINNING_BYTES || this.omitted > 0) return;
    beginning.used = this.used;
    beginning.messages = hops.length;
  }

  /** With its secrets masked. */
  read(network: SipNetwork): Trace {
    const { bytes, omitted } = this;
    let end = 0;
    const messages = this.hops.map((hop): TracedMessage => {
      const start = end;
      end += AT.text + bytes.readUInt16LE(start + AT.length);
      const wire = bytes.toString('latin1', start + AT.text, end);
      const sent = bytes[start + AT.sent] === 1;
      const local = network.localAddress(hop);
      const [ours, theirs] = [`${local.host}:${local.port}`, `${bracketed(hop.address)}:${hop.port}`];
      return {
        at: bytes.readDoubleLE(start + AT.time),
        from: sent ? ours : theirs,
        to: sent ? theirs : ours,
        transport: hop.transport,
        leg: CALL_ID.exec(wire)?.[1] === this.callIds[0] ? 'caller' : 'callee',
        sent,
        text: fromWire(masked(wire)),
      };
    });
    return { messages, omitted };
  }
}

export class Traces {
  /** Calls since the start. */
  begun = 0;
  /** Hears that a trace has changed. */
  onChange: (() => void) | undefined = undefined;
  private readonly ring: CallTrace[] = [];
  private readonly byCallId = new ChurnMap<string, CallTrace>();
  private network: SipNetwork | undefined = undefined;

  constructor(private readonly clock: Clock) {}

  /** The same network, with what it sends traced. */
  watch(network: SipNetwork): SipNetwork {
    this.network = network;
    return {
      send: (hop, wire, delivery) => {
        network.send(hop, wire, delivery);
        this.note(wire, hop, true);
      },
      localAddress: (hop) => network.localAddress(hop),
      isOnOwnNetwork: (address) => network.isOnOwnNetwork(address),
    };
  }

  /** Keeps a message if it belongs to a call that is traced. */
  note(wire: string, hop: Hop, sent: boolean): void {
    const trace = this.byCallId.get(CALL_ID.exec(wire)?.[1] ?? '');
    if (!trace) return;
    trace.add(this.clock.now(), wire, hop, sent);
    if (trace.ids.length > 0) this.onChange?.();
  }

  /** For an INVITE that turns out to be a new call. */
  begin(callId: string, wire: string, source: Hop): CallTrace {
    const earlier = this.byCallId.get(callId);
    if (earlier && earlier.ids.length + earlier.callIds.length < MOST_SHARING) return earlier;
    const place = this.begun++ % TRACED_CALLS;
    const oldest = this.ring[place];
    for (const old of oldest?.callIds.splice(0) ?? []) if (this.byCallId.get(old) === oldest) this.byCallId.delete(old);
    const trace = new CallTrace(oldest?.bytes ?? Buffer.allocUnsafeSlow(CALL_BYTES));
    this.ring[place] = trace;
    this.follow(trace, copyString(callId));
    trace.add(this.clock.now(), wire, source, false);
    return trace;
  }

  addLeg(trace: CallTrace, callId: string): void {
    // One that has left the ring has no Call-ID left.
    if (trace.callIds.length > 0 && !trace.callIds.includes(callId)) this.follow(trace, callId);
  }

  logged(trace: CallTrace, id: number | undefined): void {
    if (id === undefined) return;
    trace.ids.push(id);
    trace.unsaved = true;
    this.onChange?.();
  }

  of(id: number): Trace | undefined {
    return this.ring.find(({ ids }) => ids.includes(id))?.read(this.network as SipNetwork);
  }

  /** Those of logged calls that have changed since they were last taken, the newest first. */
  *takeUnsaved(): Generator<{ ids: number[]; trace: Trace }> {
    const place = this.begun % TRACED_CALLS;
    for (const trace of [...this.ring.slice(place), ...this.ring.slice(0, place)].reverse()) {
      if (!trace.unsaved || trace.ids.length === 0) continue;
      trace.unsaved = false;
      yield { ids: trace.ids, trace: trace.read(this.network as SipNetwork) };
    }
  }

  private follow(trace: CallTrace, callId: string): void {
    trace.callIds.push(callId);
    this.byCallId.set(callId, trace);
  }
}
