import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { EmitterImpl, type Transport, TransportState } from 'sip.js';
import { MAX_MESSAGE_BYTES } from '../sip/parser.js';

export interface LabSocketOptions {
  socket: Socket;
  /** Sees each message as it goes out or comes in. */
  trace?: ((direction: 'sent' | 'received', message: string) => void) | undefined;
}

const CONTENT_LENGTH = /^(?:content-length|l)[ \t]*:[ \t]*(\d+)/im;

/** sip.js ships with WebSockets only. This carries it over one TCP or TLS connection that is already open. */
export class SocketTransport implements Transport {
  readonly protocol: string;
  readonly stateChange = new EmitterImpl<TransportState>();
  onConnect: (() => void) | undefined;
  onDisconnect: ((error?: Error) => void) | undefined;
  onMessage: ((message: string) => void) | undefined;
  private unread: Buffer = Buffer.alloc(0);

  constructor(
    _logger: unknown,
    private readonly options: LabSocketOptions,
  ) {
    this.protocol = options.socket instanceof TLSSocket ? 'TLS' : 'TCP';
  }

  get state(): TransportState {
    return this.isConnected() ? TransportState.Connected : TransportState.Disconnected;
  }

  isConnected(): boolean {
    return this.options.socket.writable;
  }

  async connect(): Promise<void> {
    let failure: Error | undefined;
    this.options.socket
      .setNoDelay()
      .on('data', (chunk: Buffer) => this.read(chunk))
      .on('error', (error) => {
        failure = error;
      })
      .on('close', () => {
        this.stateChange.emit(TransportState.Disconnected);
        this.onDisconnect?.(failure);
      });
    this.onConnect?.();
  }

  async disconnect(): Promise<void> {
    this.options.socket.destroySoon();
  }

  dispose(): Promise<void> {
    return this.disconnect();
  }

  async send(message: string): Promise<void> {
    // A closed connection is reported once, by `onDisconnect`.
    if (!this.isConnected()) return;
    this.options.trace?.('sent', message);
    this.options.socket.write(message);
  }

  private read(chunk: Buffer): void {
    this.unread = Buffer.concat([this.unread, chunk]);
    for (let message = this.next(); message !== undefined; message = this.next()) {
      this.options.trace?.('received', message);
      this.onMessage?.(message);
    }
    if (this.unread.length > MAX_MESSAGE_BYTES) this.options.socket.destroy(new Error('a message is over 64 KB'));
  }

  private next(): string | undefined {
    const text = this.unread.toString('latin1');
    const start = text.search(/[^\r\n]/);
    const headEnd = text.indexOf('\r\n\r\n', start);
    if (start < 0 || headEnd < 0) return undefined;
    const end = headEnd + 4 + Number(CONTENT_LENGTH.exec(text.slice(start, headEnd))?.[1] ?? 0);
    if (end > text.length) return undefined;
    const message = this.unread.toString('utf8', start, end);
    this.unread = this.unread.subarray(end);
    return message;
  }
}
