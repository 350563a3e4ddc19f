import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { describeHop, type Hop, type PendingSend } from '../network.js';
import type { Listener } from './listener.js';

/** Asked for, so that a burst waits rather than being lost. Linux grants up to net.core.rmem_max. */
const RECEIVE_BUFFER = 16 * 1024 * 1024;
const RECENT_HOPS = 8;
const KEEP_ALIVE = /^[\r\n\0 ]*$/;

export class UdpListener implements Listener {
  readonly transport = 'udp';
  readonly address: string;
  readonly port: number;
  readonly name: string;
  private recentHops: Hop[] = [];
  private closed = false;

  static async open(address: string, port: number, receive: (wire: string, source: Hop) => void): Promise<UdpListener> {
    const family = isIP(address);
    const socket = createSocket({
      type: family === 6 ? 'udp6' : 'udp4',
      ipv6Only: family === 6,
      // Node would put each send through dns.lookup and a later tick.
      lookup: (host, _options, done) => done(null, host, family),
    });
    const listening = once(socket, 'listening');
    socket.bind(port, address);
    try {
      await listening;
    } catch (error) {
      socket.close();
      throw error;
    }
    return new UdpListener(socket, receive);
  }

  private constructor(
    private readonly socket: Socket,
    receive: (wire: string, source: Hop) => void,
  ) {
    ({ address: this.address, port: this.port } = socket.address());
    this.name = describeHop(this);
    growReceiveBuffer(socket);
    // A datagram that cannot be sent is one that was lost; its transaction repeats it or gives up.
    socket.on('error', () => {});
    socket.on('message', (bytes: Buffer, { address, port }: RemoteInfo) => {
      const wire = bytes.toString('latin1');
      if (port > 0 && (wire.charCodeAt(0) > 32 || !KEEP_ALIVE.test(wire))) receive(wire, this.hopFrom(address, port));
    });
  }

  send(hop: Hop, wire: string, delivery?: PendingSend): void {
    if (this.closed) return;
    const done = delivery && ((error: Error | null) => error && delivery.undeliverable(error.message));
    this.socket.send(Buffer.from(wire, 'latin1'), hop.port, hop.address, done);
  }

  close(): Promise<void> {
    this.closed = true;
    return new Promise((resolve) => this.socket.close(resolve));
  }

  /** Every transaction keeps its hop, and nearly all come from a few peers. */
  private hopFrom(address: string, port: number): Hop {
    for (const hop of this.recentHops) if (hop.port === port && hop.address === address) return hop;
    const hop: Hop = { transport: 'udp', address, port, listener: this.name };
    this.recentHops = [hop, ...this.recentHops.slice(0, RECENT_HOPS - 1)];
    return hop;
  }
}

function growReceiveBuffer(socket: Socket): void {
  for (let size = RECEIVE_BUFFER; size > socket.getRecvBufferSize(); size /= 2) {
    try {
      socket.setRecvBufferSize(size);
      return;
    } catch {
      // macOS refuses a size that Linux would trim.
    }
  }
}
