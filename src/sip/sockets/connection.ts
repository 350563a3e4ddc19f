import type { Socket } from 'node:net';
import type { Clock, Timer } from '../../base/clock.js';
import { Framer } from '../framer.js';
import { describeHop, type Hop, type PendingSend, PING } from '../network.js';
import type { SyntaxFault } from '../parser.js';

export type Receive = (wire: string, source: Hop, framingFault?: SyntaxFault) => void;

/** To finish a message that was begun, to connect, and to read what we wrote. */
export const SLOW_PEER_TIMEOUT = 10_000;
/** Past this much unsent output we stop reading from the peer, so that it cannot make us write more. */
const PAUSE_AT = 1024 * 1024;
/** Past this much, sending fails. */
const REFUSE_AT = 8 * 1024 * 1024;
const MAX_AWAITED = 4096;
/** A peer that says nothing at all for this long after a request may be gone without a word. */
const SILENCE = 1000;

/** A message that waits for its answer. */
export interface Awaited {
  readonly hop: Hop;
  readonly wire: string;
  readonly delivery: PendingSend;
  /** How much had been heard on the connection, and the monotonic time, when it was sent. */
  readonly heard: number;
  readonly sentAt: number;
  /** It went by a connection that was made for it, so another would do no better. */
  readonly byNewConnection: boolean;
}

export interface ConnectionOwner {
  heard(connection: Connection): void;
  /** Each message is reported once. */
  silent(connection: Connection, unanswered: Awaited[]): void;
  closed(connection: Connection, unanswered: Awaited[], cause: string): void;
}

/** One TCP or TLS connection, in either direction. */
export class Connection {
  /** Its far end, as `describeHop` writes it. */
  readonly key: string;
  /** When a message or ping last came, or a message last went. */
  lastUsed: number;
  /** How often anything has come. */
  heard = 0;
  /** False while it is still being dialled. */
  established: boolean;
  private readonly framer = new Framer();
  private slowSender: Timer | undefined;
  private slowReader: Timer | undefined;
  private awaited: Awaited[] = [];
  private reportedUntil = -Infinity;
  private silenceCheck: Timer | undefined;
  private pinged = false;
  private answersPings = false;
  private pongDue: Timer | undefined;
  private cause = 'the peer closed the connection';
  private corked = false;

  constructor(
    private readonly socket: Socket,
    readonly hop: Hop,
    readonly direction: 'in' | 'out',
    private readonly clock: Clock,
    private readonly receive: Receive,
    private readonly owner: ConnectionOwner,
  ) {
    this.key = describeHop(hop);
    this.lastUsed = clock.monotonic();
    this.established = direction === 'in';
    socket.setNoDelay(true).setKeepAlive(true, 30_000);
    socket.on('data', (bytes: Buffer) => this.read(bytes.toString('latin1')));
    socket.on('drain', () => this.resume());
    socket.on('error', (error) => {
      this.cause = error.message;
    });
    socket.on('close', () => {
      for (const timer of [this.slowSender, this.slowReader, this.silenceCheck, this.pongDue]) timer?.cancel();
      owner.closed(this, this.stillAwaited(), this.cause);
    });
  }

  get open(): boolean {
    return this.socket.writable;
  }

  send(hop: Hop, wire: string, delivery?: PendingSend): void {
    if (this.socket.writableLength > REFUSE_AT) {
      if (delivery) queueMicrotask(() => delivery.undeliverable('the peer is not reading'));
      return;
    }
    const { heard, established } = this;
    this.lastUsed = this.clock.monotonic();
    if (delivery && this.awaited.length < MAX_AWAITED) {
      this.awaited.push({ hop, wire, delivery, heard, sentAt: this.lastUsed, byNewConnection: !established });
      this.silenceCheck ??= this.clock.after(SILENCE, () => this.checkSilence());
    }
    this.write(wire);
  }

  /** RFC 5626 section 4.4.1. Only a peer that has answered a ping before is held to it. */
  ping(): void {
    if (!this.open) return;
    this.pinged = true;
    this.write(PING);
    if (this.answersPings)
      this.pongDue ??= this.clock.after(SLOW_PEER_TIMEOUT, () => this.destroy('the peer stopped answering pings'));
  }

  /** Sends what is queued first. */
  close(): void {
    this.socket.destroySoon();
    this.slowSender?.cancel();
    this.slowSender = this.clock.after(SLOW_PEER_TIMEOUT, () => this.socket.destroy());
  }

  destroy(cause: string): void {
    this.cause = cause;
    this.socket.destroy();
  }

  private stillAwaited(): Awaited[] {
    this.awaited = this.awaited.filter(({ delivery }) => delivery.unanswered);
    return this.awaited;
  }

  private checkSilence(): void {
    const now = this.clock.monotonic();
    const unheard = this.stillAwaited().filter(
      ({ heard, sentAt, byNewConnection }) => heard === this.heard && sentAt > this.reportedUntil && !byNewConnection,
    );
    const left = (unheard[0]?.sentAt ?? now) + SILENCE - now;
    this.silenceCheck =
      this.awaited.length > 0
        ? this.clock.after(left > 0 ? Math.ceil(left) : SILENCE, () => this.checkSilence())
        : undefined;
    if (left > 0) return;
    this.reportedUntil = now;
    this.owner.silent(this, unheard);
  }

  private write(wire: string): void {
    // What one turn of the event loop sends goes out in one system call.
    if (!this.corked) {
      this.corked = true;
      this.socket.cork();
      process.nextTick(() => {
        this.corked = false;
        this.socket.uncork();
      });
    }
    this.socket.write(wire, 'latin1');
    if (this.socket.writableLength < PAUSE_AT || this.slowReader) return;
    this.socket.pause();
    this.slowReader = this.clock.after(SLOW_PEER_TIMEOUT, () => this.destroy('the peer is not reading'));
  }

  private resume(): void {
    this.slowReader?.cancel();
    this.slowReader = undefined;
    this.socket.resume();
  }

  private read(chunk: string): void {
    if (!this.open) return;
    this.heard++;
    this.established = true;
    this.answersPings ||= this.pinged && chunk === '\r\n' && !this.framer.midMessage;
    this.pongDue?.cancel();
    this.pongDue = undefined;
    this.owner.heard(this);
    const frames = this.framer.push(chunk);
    if (frames.length > 0) {
      this.lastUsed = this.clock.monotonic();
      this.slowSender?.cancel();
      this.slowSender = undefined;
    }
    if (this.framer.midMessage) {
      this.slowSender ??= this.clock.after(SLOW_PEER_TIMEOUT, () => this.destroy('the peer left a message unfinished'));
    }
    // On a connection of ours, two pongs look like a ping, and a peer that answers each would never stop.
    if (this.direction === 'in' && frames.some(({ type }) => type === 'ping')) this.write('\r\n');
    else if (chunk === PING) this.write('\r\n');
    for (const frame of frames) {
      if (frame.type === 'message') this.receive(frame.wire, this.hop);
      else if (frame.type === 'broken') {
        this.receive(frame.wire, this.hop, frame.fault);
        this.close();
      }
    }
  }
}
