import { randomBytes } from 'node:crypto';
import type { Timer } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import type { CallsInProgress, HistoryAnswer, HistoryQuery, PlacedCall } from '../../screen/sources.js';
import type { Note } from '../state/outbound-memory.js';
import type { LocalState, SharedState, StateStatus } from '../state/state.js';
import { ConcurrentCounts } from './concurrent-counts.js';
import { RedisLink } from './link.js';
import { exchangeArguments, joinAnswers, noteArguments, probeArguments } from './scripts.js';

const PROBE_INTERVAL = 500;
/** One late probe is a hiccup. */
const PROBES_TO_FAIL = 2;
const MOST_UNSENT = 10_000;
const RESENT_PER_PROBE = 200;
const WARNING_INTERVAL = 60_000;

/** State shared through Redis. The node's own state sees every call too, and answers when Redis does not. */
export class RedisState implements SharedState {
  private health: 'starting' | 'up' | 'down' | 'closed' = 'starting';
  private failedProbes = 0;
  private fallbacks = 0;
  private warnedAt = Number.NEGATIVE_INFINITY;
  private readonly unsent: Note[] = [];
  private readonly node = randomBytes(6).toString('base64');
  private calls = 0;
  private connection = 0;
  private timer: Timer | undefined;
  private readonly counts: ConcurrentCounts;

  private constructor(
    private readonly link: RedisLink,
    private readonly own: LocalState,
    private readonly context: Context,
  ) {
    this.counts = new ConcurrentCounts(link, own, () => this.usable);
  }

  /** Succeeds also if Redis is not there yet. */
  static async open(url: string, deadline: number, own: LocalState, context: Context): Promise<RedisState> {
    const state = new RedisState(new RedisLink(url, deadline, context.clock), own, context);
    await state.link.connect();
    await state.probe();
    return state;
  }

  exchange(query: HistoryQuery): HistoryAnswer | Promise<HistoryAnswer> {
    const own = this.own.exchange(query);
    if (!this.usable) return this.fallBack(own);
    return this.link
      .run('exchange', exchangeArguments(query, this.node + (this.calls++).toString(36)))
      .then((reply) => (reply ? joinAnswers(query, own, reply) : this.fallBack(own)));
  }

  noteOutbound(call: PlacedCall): void {
    const note = this.own.noteOutbound(call);
    if (note) this.send(note);
  }

  awaitsCallback(called: string, at: number, steadyAt: number): boolean {
    return this.own.awaitsCallback(called, at, steadyAt);
  }

  get concurrent(): CallsInProgress {
    return this.own.concurrent;
  }

  countConcurrent(keys: readonly string[]): Promise<number[]> {
    return this.counts.count(keys);
  }

  dialled(now: number): Iterable<Note> {
    return this.own.dialled(now);
  }

  status(): StateStatus {
    const own = this.own.status();
    if (this.usable) return { ...own, redis: 'up', fallbacks: this.fallbacks };
    return { ...own, redis: 'down', fallbacks: this.fallbacks, problem: `${this.link.address}: ${this.link.problem}` };
  }

  async close(): Promise<void> {
    const wasUsable = this.usable;
    this.counts.leave();
    this.health = 'closed';
    this.timer?.cancel();
    // Redis answers in order, so this waits for the last notes.
    if (wasUsable) await this.link.run('note', probeArguments());
    this.link.close();
    await this.own.close();
  }

  private get usable(): boolean {
    return this.health !== 'down' && this.health !== 'closed' && this.link.connected;
  }

  private fallBack(own: HistoryAnswer): HistoryAnswer {
    this.fallbacks++;
    if (this.health === 'up' && this.context.clock.monotonic() - this.warnedAt >= WARNING_INTERVAL) {
      this.warnedAt = this.context.clock.monotonic();
      this.context.log.warn("a call was judged on this node's own state", this.trouble());
    }
    return own;
  }

  private async send(note: Note): Promise<void> {
    if (this.usable && (await this.link.run('note', noteArguments(note, this.context.clock.now())))) return;
    if (note[0] === 'emergency') this.unsent.unshift(note);
    else this.unsent.push(note);
    this.unsent.length = Math.min(this.unsent.length, MOST_UNSENT);
  }

  private async probe(): Promise<void> {
    const answered = this.link.connected && (await this.link.run('note', probeArguments())) !== undefined;
    if (this.health === 'closed') return;
    this.failedProbes = answered ? 0 : this.failedProbes + 1;
    if (answered) this.markUp();
    else if (!this.link.connected || this.failedProbes >= PROBES_TO_FAIL) this.markDown();
    this.counts.renew(this.context.clock.monotonic());
    this.timer = this.context.clock.after(PROBE_INTERVAL, () => this.probe());
  }

  private markUp(): void {
    const sharing = ['sharing state through Redis', { redis: this.link.address }] as const;
    if (this.health === 'starting') this.context.log.info(...sharing);
    else this.context.findings.clear('redis', ...sharing);
    this.health = 'up';
    if (this.connection !== this.link.connections) {
      this.connection = this.link.connections;
      // Redis may have come back empty, and these are the notes that must not be missed.
      for (const note of this.own.outbound.notes('emergency', this.context.clock.now())) this.send(note);
    }
    for (const note of this.unsent.splice(0, RESENT_PER_PROBE)) this.send(note);
  }

  private markDown(): void {
    if (this.health === 'down') return;
    const cause = `${this.link.address}: ${this.link.problem}`;
    const effect = 'Redis is down or slow; this node uses its own state';
    const fix = 'Start Redis, or correct "redis" in stirgate.yaml.';
    this.context.findings.raise('redis', { effect, cause, fix }, this.trouble());
    this.health = 'down';
  }

  private trouble() {
    return { redis: this.link.address, problem: this.link.problem };
  }
}
