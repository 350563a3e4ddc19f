import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer, type TLSSocket, Server as TlsServer } from 'node:tls';
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import { describeHop } from '../network.js';
import type { RefusalStats } from '../refusals.js';
import { SLOW_PEER_TIMEOUT } from './connection.js';
import type { ConnectionPool } from './connection-pool.js';
import type { Listener } from './listener.js';
import { serverOptions, type TlsMaterial } from './tls-options.js';

/** Strangers may connect, to be told 403, but they get few places and little time. */
const MAX_STRANGERS = 32;

/** Counts incoming connections over all listeners, from before any TLS handshake. */
export class ConnectionGate {
  private readonly peers = new Set<Socket>();
  private readonly strangers = new Set<Socket>();

  constructor(
    private readonly clock: Clock,
    private readonly refusals: RefusalStats,
    private readonly limit: number,
    private readonly isKnown: (address: string) => boolean,
  ) {}

  enter(socket: Socket): boolean {
    const known = this.isKnown(socket.remoteAddress ?? '');
    const group = known ? this.peers : this.strangers;
    if (!socket.remoteAddress || group.size >= (known ? this.limit : MAX_STRANGERS)) {
      if (socket.remoteAddress) this.full(socket.remoteAddress, known);
      socket.destroy();
      return false;
    }
    group.add(socket);
    const deadline = known ? undefined : this.clock.after(SLOW_PEER_TIMEOUT, () => socket.destroy());
    socket.once('close', () => {
      group.delete(socket);
      deadline?.cancel();
    });
    return true;
  }

  /** Only a known peer's trouble is worth a line in the log. */
  tlsFailed(socket: TLSSocket, cause: string): void {
    const peer = socket.remoteAddress;
    this.refusals.count('tls');
    if (peer && this.isKnown(peer)) this.refusals.warn('TLS failed', { peer, cause }, peer);
    socket.destroy();
  }

  close(): void {
    for (const socket of [...this.peers, ...this.strangers]) socket.destroy();
  }

  private full(peer: string, known: boolean): void {
    this.refusals.count(known ? 'connection-limit' : 'stranger-limit');
    const cause = known ? `limits.connections (${this.limit}) is reached` : 'too many are open from unknown addresses';
    this.refusals.warn('refused a connection', { peer, cause }, cause);
  }
}

export interface StreamListenerOptions {
  address: string;
  port: number;
  /** Makes it a TLS listener. */
  tls: TlsMaterial | undefined;
  gate: ConnectionGate;
  pool: ConnectionPool;
  log: Log;
}

export class StreamListener implements Listener {
  readonly transport: 'tcp' | 'tls';
  readonly address: string;
  readonly port: number;
  readonly name: string;

  static async open(options: StreamListenerOptions): Promise<StreamListener> {
    const { address, port, tls } = options;
    const server = tls
      ? createTlsServer({ ...serverOptions(tls), handshakeTimeout: SLOW_PEER_TIMEOUT })
      : createServer();
    await once(server.listen({ host: address, port, ipv6Only: true }), 'listening');
    return new StreamListener(server, options);
  }

  private constructor(
    private readonly server: Server,
    { tls, gate, pool, log }: StreamListenerOptions,
  ) {
    this.transport = tls ? 'tls' : 'tcp';
    ({ address: this.address, port: this.port } = server.address() as AddressInfo);
    this.name = describeHop(this);
    const adopt = (socket: Socket) => {
      const { remoteAddress: address, remotePort: port } = socket;
      if (address && port) pool.accept(socket, { transport: this.transport, address, port, listener: this.name });
      else socket.destroy();
    };
    server.on('error', (error) =>
      log.error('cannot accept a connection', { listener: this.name, cause: error.message }),
    );
    server.on('connection', (socket) => gate.enter(socket) && !tls && adopt(socket));
    server.on('tlsClientError', (error: Error, socket: TLSSocket) => gate.tlsFailed(socket, error.message));
    server.on('secureConnection', (socket: TLSSocket) => {
      const offered = socket.getPeerX509Certificate() !== undefined;
      // Public CAs have stopped putting clientAuth into certificates, and a carrier shows the one that it has.
      const serverOnly = String(socket.authorizationError) === 'INVALID_PURPOSE';
      if (socket.authorized || ((!offered || serverOnly) && tls?.clientCertificates !== 'required'))
        return adopt(socket);
      const cause = serverOnly
        ? 'it lacks the extended key usage clientAuth, which "required" needs'
        : socket.authorizationError;
      gate.tlsFailed(socket, `client certificate: ${offered ? cause : 'none was offered'}`);
    });
  }

  useCertificate(tls: TlsMaterial): void {
    if (this.server instanceof TlsServer) this.server.setSecureContext(serverOptions(tls));
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.server.close(() => resolve()));
  }
}
