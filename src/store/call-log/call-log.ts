import { Batching } from '../../base/batching.js';
import { type Timer, waitAtMost } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { messageOf } from '../../base/input-error.js';
import type { Decision, Outcome } from '../../screen/decision.js';
import type { EndedBy, PbxCallResult } from '../../screen/outcome.js';
import { BatchBuilder, IDS_PER_MILLISECOND } from './batch.js';
import {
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

/** The call log in SQLite. One thread writes; another reads, and exists only while someone is asking. */
export class SqliteCallLog implements CallLog {
  private readonly batch = new BatchBuilder();
  private readonly queue: LogQueue;
  private readonly batching: Batching;
  private lastId = 0;
  private reader: LogThread<LogReader> | undefined;
  private readersEnded: Promise<unknown> = Promise.resolve();
  private readerTimer: Timer | undefined;
  private closing: Promise<void> | undefined;

  private constructor(
    private readonly file: string,
    retention: Retention,
    private readonly context: Context,
  ) {
    this.batching = new Batching(context.clock, BATCH_DELAYS, () => this.endBatch());
    this.queue = new LogQueue(file, retention, context, () => this.stopReader());
    context.fileChecks?.push(async () => (this.closing ? undefined : this.queue.rewriteIfGone()));
  }

  /** Succeeds whatever the state of the disk; trouble raises an alarm. */
  static async open(file: string, retention: Retention, context: Context): Promise<SqliteCallLog> {
    const callLog = new SqliteCallLog(file, retention, context);
    await waitAtMost(context.clock, OPEN_TIMEOUT, callLog.queue.drain());
    callLog.lastId = callLog.queue.lastId + UNSAVED_IDS;
    return callLog;
  }

  record(decision: Decision, outcome: Outcome): number {
    // Ids follow the clock, so that none comes twice even if the file is lost or cannot be read.
    const byClock = Math.ceil(Math.max(this.context.clock.now(), decision.at)) * IDS_PER_MILLISECOND;
    const id = Math.max(byClock, this.lastId + 1, this.queue.lastId + 1);
    this.lastId = id;
    try {
      this.batch.addCall(id, decision, outcome);
      this.schedule();
    } catch (error) {
      this.queue.drop(1);
      this.context.log.error('a call could not be logged', { problem: messageOf(error) });
    }
    return id;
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

  stoppedCallers(period: Period) {
    return this.ask((reader) => reader.call('stoppedCallers', period));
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
    if (!this.closing) this.endBatch();
    // The writer goes last, so that it folds the write-ahead file into the log.
    this.closing ??= this.stopReader().then(() => this.queue.close());
    return this.closing;
  }

  private schedule(): void {
    if (this.closing) this.queue.drop(this.batch.take().calls);
    else if (this.batch.size >= BATCH_SIZE) this.endBatch();
    else this.batching.request();
  }

  private endBatch(): void {
    this.batching.cancel();
    if (this.batch.size > 0) this.queue.add(this.batch.take());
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
    recordEnd() {},
    recordTold() {},
    search: refuse,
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
