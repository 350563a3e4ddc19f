import { Batching } from '../../base/batching.js';
import { type Timer, waitAtMost } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { messageOf } from '../../base/input-error.js';
import type { Decision, OutboundCall, Outcome } from '../../screen/decision.js';
import type { EndedBy, PbxCallResult } from '../../screen/outcome.js';
import type { Trace, Traces } from '../../sip/trace/traces.js';
import { type Batch, BatchBuilder, IDS_PER_MILLISECOND } from './batch.js';
import {
  type CallFilter,
  type CallLog,
  CallLogError,
  type CallLogStatus,
  type CallQuery,
  type CallRecord,
  type CallSummary,
  type Overview,
  type OverviewQuery,
  type Period,
} from './call-record.js';
import { LogQueue } from './queue.js';
import type { LogReader } from './reader.js';
import { LogThread, type ThreadReply } from './thread.js';
import type { Retention } from './writer.js';

const BATCH_DELAYS = { soonest: 250, apart: 750 };
const BATCH_SIZE = 1024 * 1024;
const OPEN_TIMEOUT = 5000;
const READER_IDLE = 60_000;
const MOST_QUERIES = 64;
/** Ids given out just before a crash are not in the file. A new run starts well past them. */
const UNSAVED_IDS = 10_000 * IDS_PER_MILLISECOND;

/** To save a trace costs a tenth of a call. With more calls than this in a batch, that waits until they ebb. */
const BUSY_BATCH = 10;
/** So many take the SIP thread some 10 ms. */
const TRACES_PER_BATCH = 100;

/** The call log in SQLite. One thread writes; another reads, and exists only while someone is asking. */
export class SqliteCallLog implements CallLog {
  private readonly batch = new BatchBuilder();
  private readonly queue: LogQueue;
  private readonly batching: Batching;
  private lastId = 0;
  private tracesSeen = 0;
  private reader: LogThread<LogReader> | undefined;
  private readersEnded: Promise<unknown> = Promise.resolve();
  private readerTimer: Timer | undefined;
  private closing: Promise<void> | undefined;

  private constructor(
    private readonly file: string,
    retention: Retention,
    private readonly context: Context,
    private readonly traces: Traces | undefined,
  ) {
    this.batching = new Batching(context.clock, BATCH_DELAYS, () => this.endBatch(this.tracesToSave()));
    if (traces) traces.onChange = () => this.closing ?? this.batching.request();
    this.queue = new LogQueue(file, retention, context, () => this.stopReader());
    context.fileChecks?.push(async () => (this.closing ? undefined : this.queue.rewriteIfGone()));
  }

  /** Succeeds whatever the state of the disk; trouble raises an alarm. */
  static async open(file: string, retention: Retention, context: Context, traces?: Traces): Promise<SqliteCallLog> {
    const callLog = new SqliteCallLog(file, retention, context, traces);
    await waitAtMost(context.clock, OPEN_TIMEOUT, callLog.queue.drain());
    callLog.lastId = callLog.queue.lastId + UNSAVED_IDS;
    return callLog;
  }

  record(decision: Decision, outcome: Outcome): number {
    const id = this.nextId(decision.at);
    try {
      this.batch.addCall(id, decision, outcome);
      this.schedule();
    } catch (error) {
      this.queue.drop(1);
      this.context.log.error('a call could not be logged', { problem: messageOf(error) });
    }
    return id;
  }

  recordOutbound(call: OutboundCall, outcome: Outcome): number {
    const id = this.nextId(call.at);
    this.batch.addOutbound(id, call, outcome);
    this.schedule();
    return id;
  }

  recordHonest(caller: string, at: number, honest: boolean): void {
    this.batch.addHonest(caller, at, honest);
    this.schedule();
  }

  recordEnd(id: number, duration: number, endedBy?: EndedBy): void {
    this.batch.addEnd(id, duration, endedBy);
    this.schedule();
  }

  recordTold({ at, key }: { at: number; key: string }, told: PbxCallResult): void {
    this.batch.addTold(at, key, told);
    this.schedule();
  }

  search(query: CallQuery): Promise<CallSummary[]> {
    return this.ask((reader) => reader.call('search', query));
  }

  count(filter: CallFilter): Promise<number> {
    return this.ask((reader) => reader.call('count', filter));
  }

  async trace(id: number): Promise<Trace | undefined> {
    return this.traces?.of(id) ?? this.ask((reader) => reader.call('trace', id));
  }

  following(last: { at: number; id: number }, until: number) {
    return this.ask((reader) => reader.call('following', { at: last.at, id: last.id }, until));
  }

  arrivalOf(later: number) {
    return this.ask((reader) => reader.call('arrivalOf', later));
  }

  get(id: number): Promise<CallRecord | undefined> {
    return this.ask((reader) => reader.call('get', id));
  }

  overview(query: OverviewQuery): Promise<Overview> {
    return this.ask((reader) => reader.call('overview', query));
  }

  csv(query: CallQuery) {
    return this.ask((reader) => reader.call('csv', query));
  }

  topCallers(period: Period) {
    return this.ask((reader) => reader.call('topCallers', period));
  }

  callerPast(caller: string) {
    return this.ask((reader) => reader.call('callerPast', caller));
  }

  stoppedCallers(period: Period, offset: number, limit: number) {
    return this.ask((reader) => reader.call('stoppedCallers', period, offset, limit));
  }

  status(): CallLogStatus {
    const { problem, bytes, written, dropped } = this.queue;
    return { state: problem ? 'failing' : 'ok', problem, file: this.file, bytes, written, dropped };
  }

  async flush(): Promise<void> {
    if (this.closing) return this.closing;
    this.endBatch();
    await this.queue.drain();
  }

  close(): Promise<void> {
    if (!this.closing) this.endBatch(this.tracesToSave(true));
    this.batching.cancel();
    // The writer goes last, so that it folds the write-ahead file into the log.
    this.closing ??= this.stopReader().then(() => this.queue.close());
    return this.closing;
  }

  /** Ids follow the clock, so that none comes twice even if the file is lost or cannot be read. */
  private nextId(at: number): number {
    const byClock = Math.ceil(Math.max(this.context.clock.now(), at)) * IDS_PER_MILLISECOND;
    this.lastId = Math.max(byClock, this.lastId + 1, this.queue.lastId + 1);
    return this.lastId;
  }

  private tracesToSave(all = false): Batch['traces'] {
    const { traces } = this;
    const taken: Batch['traces'] = [];
    // While the disk fails, the room in memory is for calls.
    if (!traces || this.queue.problem) return taken;
    let more = !all && traces.begun - this.tracesSeen > BUSY_BATCH;
    this.tracesSeen = traces.begun;
    for (const saved of more ? [] : traces.takeUnsaved()) {
      const json = JSON.stringify(saved.trace);
      for (const id of saved.ids) taken.push([id, json]);
      more = !all && taken.length >= TRACES_PER_BATCH;
      if (more) break;
    }
    if (more) this.batching.request();
    return taken;
  }

  private schedule(): void {
    if (this.closing) this.queue.drop(this.batch.take().calls);
    else if (this.batch.size >= BATCH_SIZE) this.endBatch();
    else this.batching.request();
  }

  private endBatch(traces: Batch['traces'] = []): void {
    if (this.batch.size > 0 || traces.length > 0) this.queue.add(this.batch.take(traces));
  }

  private async ask<T>(query: (reader: LogThread<LogReader>) => Promise<ThreadReply<T>>): Promise<T> {
    // A query sees the newest calls, but does not wait for a disk that lags.
    if (this.batch.size > 0 && !this.queue.problem)
      await waitAtMost(this.context.clock, BATCH_DELAYS.soonest, this.flush());
    if (this.closing) throw new CallLogError('the call log is closed');
    this.reader ??= new LogThread({ file: this.file });
    const thread = this.reader;
    if (thread.backlog >= MOST_QUERIES) throw new CallLogError('too many searches of the call log are waiting');
    this.readerTimer?.cancel();
    this.readerTimer = this.context.clock.after(READER_IDLE, () => this.stopReader());
    const reply = await query(thread);
    if ('value' in reply) return reply.value;
    if (this.reader === thread) this.stopReader();
    throw new CallLogError(this.queue.problem ?? reply.fault.problem);
  }

  private async stopReader(): Promise<void> {
    const ending = this.reader?.stop();
    this.readersEnded = this.readersEnded.then(() => ending);
    this.reader = undefined;
    this.readerTimer?.cancel();
    await this.readersEnded;
  }
}

/** What stands in its place with `call-log.enabled: false`. */
export function noCallLog(file: string): CallLog {
  const refuse = () => Promise.reject(new CallLogError('the call log is switched off (call-log.enabled)'));
  return {
    record: () => 0,
    recordOutbound: () => 0,
    recordHonest() {},
    recordEnd() {},
    recordTold() {},
    search: refuse,
    count: refuse,
    trace: refuse,
    following: refuse,
    arrivalOf: refuse,
    get: refuse,
    overview: refuse,
    csv: refuse,
    topCallers: refuse,
    callerPast: refuse,
    stoppedCallers: refuse,
    status: () => ({ state: 'off', problem: undefined, file, bytes: 0, written: 0, dropped: 0 }),
    async flush() {},
    async close() {},
  };
}
