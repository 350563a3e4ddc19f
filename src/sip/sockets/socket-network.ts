import { isIP } from 'node:net';
import { BoundedMap } from '../../base/bounded-map.js';
import type { Log } from '../../base/log.js';
import {
  type Hop,
  isLoopback,
  type LocalAddress,
  type PendingSend,
  type SipNetwork,
  type Transport,
} from '../network.js';
import { ConnectionPool, type PoolOptions } from './connection-pool.js';
import { chooseListener, isOnOwnNetwork, isWildcard, type Listener, localHost } from './listener.js';
import { ConnectionGate, StreamListener } from './stream-listener.js';
import { secureContext, type TlsMaterial } from './tls-options.js';
import { UdpListener } from './udp-listener.js';

export interface SocketOptions extends PoolOptions {
  log: Log;
  tls: TlsMaterial | undefined;
  maxConnections: number;
  isKnown(address: string): boolean;
}

interface Route {
  listener: Listener | undefined;
  local: LocalAddress;
}

const MAX_ROUTES = 4096;

/** The real network: UDP, TCP and TLS over IPv4 and IPv6. */
export class SocketNetwork implements SipNetwork {
  readonly listeners: (UdpListener | StreamListener)[] = [];
  private readonly pool: ConnectionPool;
  private readonly gate: ConnectionGate;
  /** By our listener or, without one, the transport; then by the peer's address. */
  private readonly routes = new Map<string, Map<string, Route>>();
  /** Asking the system takes too long to do for each message. */
  private readonly onOwnNetwork = new BoundedMap<string, boolean>(MAX_ROUTES);
  private closed = false;

  constructor(private readonly options: SocketOptions) {
    this.pool = new ConnectionPool(options, options.tls && secureContext(options.tls), (hop) =>
      this.sourceAddress(hop),
    );
    this.gate = new ConnectionGate(options.clock, options.refusals, options.maxConnections, options.isKnown);
  }

  get connections(): number {
    return this.pool.size;
  }

  async listen(transport: Transport, address: string, port: number): Promise<Listener> {
    const { receive, log } = this.options;
    const tls = transport === 'tls' ? this.options.tls : undefined;
    const listener =
      transport === 'udp'
        ? await UdpListener.open(address, port, receive)
        : await StreamListener.open({ address, port, tls, gate: this.gate, pool: this.pool, log });
    this.listeners.push(listener);
    this.routes.clear();
    return listener;
  }

  /** A UDP target needs a UDP socket of its family. Where nothing listens on one, any free port does. */
  async prepareFor(hop: Hop): Promise<void> {
    if (hop.transport !== 'udp' || this.route(hop).listener?.transport === 'udp' || this.closed) return;
    const [any, loopback] = isIP(hop.address) === 4 ? ['0.0.0.0', '127.0.0.1'] : ['::', '::1'];
    await this.listen('udp', this.route(hop).listener?.address ?? (isLoopback(hop.address) ? loopback : any), 0);
  }

  send(hop: Hop, wire: string, delivery?: PendingSend): void {
    if (this.closed) return;
    if (hop.transport !== 'udp') return this.pool.send(hop, wire, delivery);
    const { listener } = this.route(hop);
    if (listener instanceof UdpListener) listener.send(hop, wire, delivery);
    else if (delivery) queueMicrotask(() => delivery.undeliverable('no UDP socket of that address family'));
  }

  localAddress(hop: Hop): LocalAddress {
    return this.route(hop).local;
  }

  isOnOwnNetwork(address: string): boolean {
    if (!this.onOwnNetwork.has(address)) this.onOwnNetwork.set(address, isOnOwnNetwork(address));
    return this.onOwnNetwork.get(address) === true;
  }

  /** Open connections keep the certificate that they began with. */
  useCertificate(tls: TlsMaterial): void {
    this.pool.context = secureContext(tls);
    for (const listener of this.listeners) if (listener instanceof StreamListener) listener.useCertificate(tls);
  }

  async close(): Promise<void> {
    // One turn of the event loop lets the last responses out.
    await new Promise(setImmediate);
    this.closed = true;
    const closing = this.listeners.map((listener) => listener.close());
    this.pool.close();
    this.gate.close();
    await Promise.all(closing);
  }

  /** Peers know us by address, so connections start from the one that we listen on. */
  private sourceAddress(hop: Hop): string | undefined {
    const address = this.route(hop).listener?.address;
    return address && !isWildcard(address) && isLoopback(address) === isLoopback(hop.address) ? address : undefined;
  }

  private route(hop: Hop): Route {
    const by = hop.listener ?? hop.transport;
    const routes = this.routes.get(by) ?? new BoundedMap<string, Route>(MAX_ROUTES);
    let route = routes.get(hop.address);
    if (route) return route;
    const listener = chooseListener(this.listeners, hop);
    const { transport, port } = listener ?? { transport: hop.transport, port: this.listeners[0]?.port ?? 5060 };
    route = { listener, local: { transport, host: localHost(listener, hop.address), port } };
    this.routes.set(by, routes.set(hop.address, route));
    return route;
  }
}
