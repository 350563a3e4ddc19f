import { connect, type Socket } from 'node:net';
import { connect as connectTls, type SecureContext } from 'node:tls';
import type { Clock, Timer } from '../../base/clock.js';
import { describeHop, type Hop, type PendingSend, PING } from '../network.js';
import type { RefusalStats } from '../refusals.js';
import { TRANSACTION_TIMEOUT } from '../timers.js';
import { type Awaited, Connection, type ConnectionOwner, type Receive, SLOW_PEER_TIMEOUT } from './connection.js';
import { clientOptions } from './tls-options.js';

export interface PoolOptions {
  clock: Clock;
  refusals: RefusalStats;
  receive: Receive;
  idleTimeout: number;
  /** The hops of established calls, as `describeHop` writes them. Their connections are never idle. */
  hopsInUse(): Set<string>;
  /** The names that the settings give the peer at this address. Its certificate may hold any of them. */
  namesOf(address: string): string[];
  /** The connection that we made to this hop has closed, or another has taken its place. */
  lost(hop: Hop): void;
}

const KEEP_ALIVE_INTERVAL = 30_000;

/**
 * The open connections, by their far end, so that each serves both directions. What gets no answer on a connection
 * that has closed or gone silent is sent again on a new one. A silent one may be merely slow, so it stays open
 * beside its stand-in, and whichever was heard from last serves the hop.
 */
export class ConnectionPool implements ConnectionOwner {
  private readonly byHop = new Map<string, Connection>();
  private readonly all = new Set<Connection>();
  /** The silent connections that each stand-in would replace. */
  private readonly standsInFor = new Map<Connection, Set<Connection>>();
  /** Silent connections and stand-ins, which are closed unless they speak. */
  private readonly onTrial = new Map<Connection, Timer>();
  private sweeper: Timer | undefined;
  private stopped = false;

  constructor(
    private readonly options: PoolOptions,
    public context: SecureContext | undefined,
    private readonly sourceAddress: (hop: Hop) => string | undefined,
  ) {}

  get size(): number {
    return this.all.size;
  }

  accept(socket: Socket, hop: Hop): void {
    this.serve(this.adopt(socket, hop, 'in'));
  }

  send(hop: Hop, wire: string, delivery?: PendingSend): void {
    const connection = this.openTo(hop) ?? this.openTo(redialled(hop)) ?? this.serve(this.dial(redialled(hop)));
    if (wire === PING) connection.ping();
    else connection.send(hop, wire, delivery);
  }

  close(): void {
    this.stopped = true;
    this.sweeper?.cancel();
    for (const connection of this.all) connection.destroy('stirgate is stopping');
  }

  heard(connection: Connection): void {
    if (this.onTrial.size === 0 && this.standsInFor.size === 0) return void this.serve(connection);
    this.endTrial(connection);
    for (const silent of this.standsInFor.values()) silent.delete(connection);
    const replaced = this.standsInFor.get(connection) ?? [];
    this.standsInFor.delete(connection);
    this.serve(connection);
    for (const silent of replaced) this.replace(silent);
  }

  silent(connection: Connection, unanswered: Awaited[]): void {
    for (const hop of new Map(unanswered.map(({ hop }) => [describeHop(redialled(hop)), redialled(hop)])).values()) {
      const other = this.openTo(hop);
      const standIn = other && other !== connection ? other : this.putOnTrial(this.dial(hop));
      this.standsInFor.set(standIn, (this.standsInFor.get(standIn) ?? new Set<Connection>()).add(connection));
      for (const { wire, delivery, hop: meant } of unanswered) {
        if (describeHop(redialled(meant)) === standIn.key) standIn.send(hop, wire, secondCopy(delivery));
      }
    }
  }

  closed(connection: Connection, unanswered: Awaited[], cause: string): void {
    this.all.delete(connection);
    this.standsInFor.delete(connection);
    for (const silent of this.standsInFor.values()) silent.delete(connection);
    this.endTrial(connection);
    const served = this.byHop.get(connection.key) === connection && this.byHop.delete(connection.key);
    if (this.stopped) return;
    for (const { hop, wire, delivery, byNewConnection } of unanswered) {
      if (byNewConnection) delivery.undeliverable(cause);
      else this.send(hop, wire, delivery);
    }
    if (served && connection.direction === 'out') this.options.lost(connection.hop);
  }

  private openTo(hop: Hop): Connection | undefined {
    const connection = this.byHop.get(describeHop(hop));
    return connection?.open ? connection : undefined;
  }

  private serve(connection: Connection): Connection {
    this.byHop.set(connection.key, connection);
    return connection;
  }

  private replace(silent: Connection): void {
    if (this.byHop.get(silent.key) === silent) this.byHop.delete(silent.key);
    this.putOnTrial(silent);
    this.options.refusals.warn('replaced a connection that went silent', { peer: silent.key });
    if (silent.direction === 'out') this.options.lost(silent.hop);
  }

  private putOnTrial(connection: Connection): Connection {
    const close = () => connection.destroy('the peer went silent');
    if (!this.onTrial.has(connection))
      this.onTrial.set(connection, this.options.clock.after(TRANSACTION_TIMEOUT, close));
    return connection;
  }

  private endTrial(connection: Connection): void {
    this.onTrial.get(connection)?.cancel();
    this.onTrial.delete(connection);
  }

  private adopt(socket: Socket, hop: Hop, direction: 'in' | 'out'): Connection {
    const connection = new Connection(socket, hop, direction, this.options.clock, this.options.receive, this);
    this.all.add(connection);
    this.scheduleSweep();
    return connection;
  }

  private dial(hop: Hop): Connection {
    const { clock, refusals, namesOf } = this.options;
    const where = { host: hop.address, port: hop.port, localAddress: this.sourceAddress(hop) };
    const secure = hop.transport === 'tls';
    const names = hop.serverName ? [hop.serverName] : [...namesOf(hop.address), hop.address];
    const socket = secure ? connectTls({ ...where, ...clientOptions(this.context, names) }) : connect(where);
    const connection = this.adopt(socket, hop, 'out');
    const deadline = clock.after(SLOW_PEER_TIMEOUT, () => connection.destroy('the connection timed out'));
    socket.once('close', () => deadline.cancel());
    socket.once(secure ? 'secureConnect' : 'connect', () => {
      deadline.cancel();
      connection.established = true;
    });
    socket.once('error', (error: NodeJS.ErrnoException) => {
      if (!secure || error.syscall) return;
      refusals.count('tls');
      refusals.warn('TLS failed', { peer: connection.key, cause: error.message }, connection.key);
    });
    return connection;
  }

  private scheduleSweep(): void {
    const interval = Math.min(KEEP_ALIVE_INTERVAL, this.options.idleTimeout / 2);
    this.sweeper ??= this.options.clock.after(interval, () => {
      this.sweeper = undefined;
      this.sweep();
      if (this.all.size > 0) this.scheduleSweep();
    });
  }

  private sweep(): void {
    const now = this.options.clock.monotonic();
    let inUse: Set<string> | undefined;
    for (const connection of this.all) {
      const quiet = now - connection.lastUsed;
      if (quiet >= this.options.idleTimeout) {
        inUse ??= this.options.hopsInUse();
        if (inUse.has(connection.key)) connection.lastUsed = now;
        else connection.close();
      }
      if (connection.direction === 'out' && quiet >= KEEP_ALIVE_INTERVAL) connection.ping();
    }
  }
}

/** Where the peer listens. */
function redialled(hop: Hop): Hop {
  const { transport, address, serverName, redialPort } = hop;
  return redialPort === undefined ? hop : { transport, address, port: redialPort, serverName };
}

/** The first copy may still be answered, so the loss of this one ends nothing. */
function secondCopy(first: PendingSend): PendingSend {
  return {
    get unanswered() {
      return first.unanswered;
    },
    undeliverable() {},
  };
}
