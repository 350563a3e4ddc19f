import { isIP } from 'node:net';
import { Redis } from 'ioredis';
import { type Clock, type Timer, waitAtMost } from '../../base/clock.js';
import { codeOf, messageOf } from '../../base/input-error.js';
import { CONCURRENT, EVENTS, EXCHANGE, LEAVE, NOTE, type ScriptArguments } from './scripts.js';

const CONNECT_TIMEOUT = 2000;
/** Ends a connection that has gone silent, and with it the commands that pile up there. */
const SILENCE = 3000;

type Script = 'exchange' | 'note' | 'lessons' | 'concurrent' | 'leave';
type Client = Redis & Record<Script, (...values: ScriptArguments) => Promise<unknown[]>>;

/** Undefined if Redis failed or was late; `problem` then says which. */
export type RedisReply = unknown[] | undefined;

interface Waiter {
  due: number;
  resolve(reply: RedisReply): void;
}

/** A connection to Redis that renews itself, and on which nothing waits past the deadline. */
export class RedisLink {
  /** The URL without its user and password. */
  readonly address: string;
  problem = 'not connected yet';
  /** How many were made so far. */
  connections = 0;
  private readonly client: Client;
  private readonly password: string;
  /** Oldest first. */
  private readonly waiters = new Set<Waiter>();
  private timer: Timer | undefined;

  constructor(
    url: string,
    private readonly deadline: number,
    private readonly clock: Clock,
  ) {
    const { protocol, host, hostname, port, pathname, username, password } = new URL(url);
    const name = hostname.replace(/^\[|\]$/g, '');
    this.address = `${protocol}//${host}${pathname}`;
    this.password = decodeURIComponent(password);
    this.client = new Redis({
      host: name,
      port: Number(port || 6379),
      db: Number(pathname.slice(1)),
      username: decodeURIComponent(username),
      password: this.password,
      tls: protocol === 'rediss:' ? { servername: isIP(name) ? undefined : name } : undefined,
      // RESP2 has no notices by which a server could send the client to another address.
      protocol: 2,
      lazyConnect: true,
      // A call that has moved on must not be counted later.
      enableOfflineQueue: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      connectTimeout: CONNECT_TIMEOUT,
      socketTimeout: SILENCE,
      disconnectTimeout: 0,
      retryStrategy: (attempt) => Math.min(attempt * 100, 1000),
      // After a failover the old primary is a replica, and only a new connection finds where the address now leads.
      reconnectOnError: ({ message }) => /\b(READONLY|MASTERDOWN)\b/.test(message),
      scripts: {
        exchange: { lua: EXCHANGE },
        note: { lua: NOTE },
        lessons: { lua: EVENTS },
        concurrent: { lua: CONCURRENT },
        leave: { lua: LEAVE },
      },
    }) as Client;
    this.client.on('error', (error) => this.fail(error));
    this.client.on('ready', () => {
      this.connections++;
      this.problem = 'the connection was lost';
    });
  }

  get connected(): boolean {
    return this.client.status === 'ready';
  }

  /** Resolves after the first attempt, whether or not it worked. */
  connect(): Promise<void> {
    // The cause comes as an `error` event; the rejection says only that the connection is closed.
    return waitAtMost(this.clock, CONNECT_TIMEOUT, this.client.connect());
  }

  run(script: Script, values: ScriptArguments): Promise<RedisReply> {
    return new Promise((resolve) => {
      const waiter = { due: this.clock.monotonic() + this.deadline, resolve };
      this.waiters.add(waiter);
      this.timer ??= this.wakeAfter(this.deadline);
      this.client[script](...values).then(
        (reply) => this.settle(waiter, reply),
        (error) => {
          if (this.connected) this.fail(error);
          this.settle(waiter, undefined);
        },
      );
    });
  }

  close(): void {
    this.timer?.cancel();
    for (const waiter of this.waiters) this.settle(waiter, undefined);
    this.client.disconnect();
  }

  private settle(waiter: Waiter, reply: RedisReply): void {
    this.waiters.delete(waiter);
    waiter.resolve(reply);
  }

  private wakeAfter(delay: number): Timer {
    // Timers run before sockets are read. If this process was the slow one, the reply is already waiting.
    return this.clock.after(delay, () => {
      const now = this.clock.monotonic();
      setImmediate(() => this.giveUpOnLate(now));
    });
  }

  private giveUpOnLate(time: number): void {
    this.timer = undefined;
    for (const waiter of this.waiters) {
      if (waiter.due > time) {
        this.timer = this.wakeAfter(Math.max(0, waiter.due - this.clock.monotonic()));
        return;
      }
      this.problem = `no answer within ${this.deadline} ms`;
      this.settle(waiter, undefined);
    }
  }

  private fail(error: unknown): void {
    // A server that does not know AUTH quotes its arguments.
    const message = messageOf(error) || (codeOf(error) ?? 'the connection failed');
    this.problem = this.password ? message.replaceAll(this.password, '***') : message;
  }
}
