// New calls wait their turn here while there is more to do than time for it. Messages of standing calls never wait,
// since they are handled as they are read, and reading goes first.
import { ChurnMap } from '../base/churn-map.js';
import type { Clock } from '../base/clock.js';
import { pendingChecks } from '../base/es256.js';
import type { Log } from '../base/log.js';
import type { Priority } from '../screen/decision.js';

export interface NewCall {
  /** The same for a retransmission. */
  key: string;
  /** Asked only when calls are waiting. An `urgent` call does not wait. */
  priority(): Priority | 'urgent' | undefined;
  start(): void;
  refuse(): void;
  /** Tells the caller to stop repeating it. */
  trying(): void;
}

interface Waiting {
  call: NewCall;
  /** Of one that has priority. */
  caller?: string;
  /** It had priority, and waits among the strangers since its share was used up. */
  excess?: boolean;
}

/** So many calls a second are not what makes a machine slow. They start at once, or get their turn whatever else waits. */
const HARMLESS = { perSecond: 100, burst: 10 };
/** Behind fewer than this, no call waits long enough for its priority to matter. */
const SHORT_QUEUE = 16;
/** A pause is not overload. Until the first refusal, calls may wait this much longer than `limits.lag`. */
const PATIENCE = 1300;
const CALM_AFTER = 1000;
/** Of one shown number. More than that are a forger's, or a dialler's. */
const MOST_PER_CALLER = 32;
const CALLS_PER_TURN = 4;
/** libuv reads this many datagrams from a socket in one turn, so more are waiting there. */
const FULL_TURN = 32;
const MOST_PENDING_CHECKS = 24;
/** The time for a call is a mean over about this many. A longer turn than this is a pause, and says nothing of it. */
const PACE = { calls: 500, longestTurn: 50 };

export class Admission {
  /** Each has an equal share of the turns, for as long as it has calls. */
  private readonly queues: Record<Priority['kind'] | 'stranger', Waiting[]> = {
    'call-back': [],
    known: [],
    stranger: [],
  };
  private readonly order = Object.values(this.queues);
  private next = 0;
  private readonly waiting = new ChurnMap<string, Waiting>();
  private readonly perCaller = new ChurnMap<string, number>();
  private readonly allowance = { calls: HARMLESS.burst, at: 0 };
  /** The milliseconds that a call takes while others wait. */
  private pace = 1;
  private lastTurn = 0;
  private messages = 0;
  private scheduled = false;
  private lastShed = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly maxLag: number,
    /** Runs its argument once the sockets have been read. */
    private readonly nextTurn: (run: () => void) => void,
  ) {}

  get overloaded(): boolean {
    return this.sinceShed < CALM_AFTER;
  }

  get sinceShed(): number {
    return this.clock.monotonic() - this.lastShed;
  }

  noteMessage(): void {
    if (this.scheduled) this.messages++;
  }

  offer(call: NewCall): void {
    if (this.waiting.size === 0 && this.spendAllowance()) return call.start();
    if (this.waiting.has(call.key)) return call.trying();
    const priority = this.waiting.size < SHORT_QUEUE ? undefined : call.priority();
    if (priority === 'urgent') return call.start();
    const { stranger } = this.queues;
    if (priority) {
      const { kind, caller = '*' } = priority;
      const same = this.perCaller.get(caller) ?? 0;
      // The fuller the queue, the less each number may have of it, so that several forged ones leave room too.
      if (same < MOST_PER_CALLER * (1 - this.fullness(this.queues[kind]))) {
        this.perCaller.set(caller, same + 1);
        return this.enqueue(this.queues[kind], { call, caller });
      }
    }
    // Under overload, what a shown number sends beyond its share must not take the strangers' too.
    const [excess, { overloaded }] = [priority !== undefined, this];
    if (!(excess && overloaded) && this.fullness(stranger) <= 1) return this.enqueue(stranger, { call, excess });
    this.shed('calls wait longer than limits.lag');
    call.refuse();
    for (const other of overloaded ? [] : stranger.splice(0)) {
      if (other.excess) {
        this.waiting.delete(other.call.key);
        other.call.refuse();
      } else stranger.push(other);
    }
  }

  /** Starts a call now if it is waiting, so that its CANCEL finds it. */
  hurry(key: string): void {
    const waiting = this.waiting.get(key);
    const queue = waiting && this.order.find((each) => each.includes(waiting));
    if (queue) this.start(queue.splice(queue.indexOf(waiting), 1)[0] as Waiting);
  }

  shed(cause: string): void {
    if (!this.overloaded) this.log.warn('overloaded: refusing new calls with 503', { cause });
    this.lastShed = this.clock.monotonic();
  }

  stop(): void {
    for (const queue of this.order) for (const { call } of queue.splice(0)) this.waiting.delete(call.key);
  }

  /** The wait at its end, as a share of the longest that is allowed. */
  private fullness(queue: Waiting[]): number {
    if (queue.length < SHORT_QUEUE) return 0;
    // Every other queue has a turn for each of this one's, until it is empty.
    const ahead = this.order.reduce((sum, other) => sum + Math.min(other.length, queue.length), 0);
    return (ahead * this.pace) / (this.maxLag + (this.overloaded ? 0 : PATIENCE));
  }

  private spendAllowance(): boolean {
    const { allowance } = this;
    const now = this.clock.monotonic();
    allowance.calls = Math.min(HARMLESS.burst, allowance.calls + ((now - allowance.at) * HARMLESS.perSecond) / 1000);
    allowance.at = now;
    if (allowance.calls < 1) return false;
    allowance.calls--;
    return true;
  }

  private enqueue(queue: Waiting[], waiting: Waiting): void {
    queue.push(waiting);
    this.waiting.set(waiting.call.key, waiting);
    if (this.scheduled) return;
    this.scheduled = true;
    this.lastTurn = this.clock.monotonic();
    this.nextTurn(this.turn);
  }

  private readonly turn = (): void => {
    const { order, queues } = this;
    const [unread, unchecked] = [this.messages >= FULL_TURN, pendingChecks() >= MOST_PENDING_CHECKS];
    let started = 0;
    for (let idle = 0; started < CALLS_PER_TURN && idle < order.length; ) {
      const queue = order[this.next++ % order.length] as Waiting[];
      const mayStart = () =>
        !(unread || unchecked) || (queue !== queues.stranger && started === 0) || this.spendAllowance();
      if (queue.length > 0 && mayStart()) {
        this.start(queue.shift() as Waiting);
        [started, idle] = [started + 1, 0];
      } else idle++;
    }
    const now = this.clock.monotonic();
    // A turn that empties the queues had time to spare, so it says nothing of the pace.
    if (this.waiting.size > 0)
      this.pace += (Math.min(now - this.lastTurn, PACE.longestTurn) - started * this.pace) / PACE.calls;
    [this.lastTurn, this.messages, this.scheduled] = [now, 0, this.waiting.size > 0];
    if (!this.scheduled) return;
    // To spin would take the CPU from the threads that check the signatures.
    if (unchecked && !unread) this.clock.after(1, () => this.nextTurn(this.turn));
    else this.nextTurn(this.turn);
  };

  private start({ call, caller }: Waiting): void {
    this.waiting.delete(call.key);
    if (caller !== undefined) {
      const left = (this.perCaller.get(caller) as number) - 1;
      if (left > 0) this.perCaller.set(caller, left);
      else this.perCaller.delete(caller);
    }
    call.start();
  }
}
