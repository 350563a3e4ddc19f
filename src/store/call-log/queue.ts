import { rename } from 'node:fs/promises';
import type { Timer } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { inodeOf } from '../../base/files/stamp.js';
import type { Finding } from '../../base/findings.js';
import { codeOf } from '../../base/input-error.js';
import { type Batch, sizeOf } from './batch.js';
import { faultOf, type LogFault } from './faults.js';
import { LogThread } from './thread.js';
import type { LogWriter, Retention } from './writer.js';

/** What is held in memory while the disk fails or lags. */
const MOST_WAITING = 16 * 1024 * 1024;
const BATCHES_PER_WRITE = 16;
const RETRY_DELAY = 5000;
const TIDY_INTERVAL = 60_000;
const TIDY_PAUSE = 50;
const DROP_REPORTED_FOR = 3_600_000;

/** The way from finished batches to the disk. After any fault it starts over with a new thread and connection. */
export class LogQueue {
  problem: string | undefined;
  written = 0;
  dropped = 0;
  bytes = 0;
  /** The highest id in the file. */
  lastId = 0;
  private readonly waiting: Batch[] = [];
  private waitingSize = 0;
  private droppedAndReported = 0;
  private droppedAt = -Infinity;
  private thread: LogThread<LogWriter> | undefined;
  private draining: Promise<void> | undefined;
  private timer: Timer | undefined;
  private mayReplaceFile = true;

  constructor(
    private readonly file: string,
    private readonly retention: Retention,
    private readonly context: Context,
    /** Ends this process's other connections: the file may be another one by now, and closing theirs later would drop our locks. */
    private readonly beforeOpening: () => Promise<void>,
  ) {
    context.findings.addCheck(() => this.callsDropped());
  }

  add(batch: Batch): void {
    if (this.waitingSize + sizeOf(batch) > MOST_WAITING) {
      if (this.dropped === this.droppedAndReported) {
        const problem = this.problem ?? 'the disk is too slow';
        this.context.log.error('calls are being left out of the call log', { problem });
      }
      return this.drop(batch.calls);
    }
    this.waiting.push(batch);
    this.waitingSize += sizeOf(batch);
    if (!this.problem) this.drain();
  }

  drop(calls: number): void {
    this.dropped += calls;
    this.droppedAt = this.context.clock.monotonic();
  }

  /** Writes all that waits, or fails to. With nothing waiting it still opens the file and applies retention. */
  drain(): Promise<void> {
    this.draining ??= this.writeAll();
    return this.draining;
  }

  /** Begins a new file at once if this one is gone. */
  async rewriteIfGone(): Promise<void> {
    if (this.problem || (await inodeOf(this.file)) !== undefined) return;
    await this.drain();
    // The first try only found the old file missing.
    if (this.problem) await this.drain();
  }

  async close(): Promise<void> {
    await this.drain();
    this.timer?.cancel();
    await this.thread?.stop();
    this.thread = undefined;
    const lost = this.waiting.splice(0).reduce((sum, batch) => sum + batch.calls, 0);
    this.dropped += lost;
    if (lost > 0) this.context.log.error('calls were left out of the call log', { calls: lost, problem: this.problem });
  }

  private *callsDropped(): Iterable<Finding> {
    if (this.problem || this.context.clock.monotonic() - this.droppedAt > DROP_REPORTED_FOR) return;
    const text = `${this.dropped} calls are missing from the call log, because its disk failed or was too slow.`;
    const fix = 'If it happens again, move the data folder to a faster disk.';
    yield { id: 'calls-not-logged', part: 'call-log', level: 'warning', text, fix };
  }

  private async writeAll(): Promise<void> {
    this.timer?.cancel();
    let pause: number;
    do pause = await this.writeSome();
    while (pause === 0 || (this.waiting.length > 0 && !this.problem));
    this.timer = this.context.clock.after(pause, () => this.drain());
    this.draining = undefined;
  }

  /** Returns how long the file may then be left alone. */
  private async writeSome(): Promise<number> {
    if (!this.thread) await this.beforeOpening();
    this.thread ??= new LogThread({ file: this.file, retention: this.retention });
    const batches = this.waiting.slice(0, BATCHES_PER_WRITE);
    const reply = await this.thread.call('write', batches, this.context.clock.now());
    if ('fault' in reply) return this.recover(reply.fault);
    for (const batch of this.waiting.splice(0, batches.length)) {
      this.waitingSize -= sizeOf(batch);
      this.written += batch.calls;
    }
    this.lastId = reply.value.lastId;
    this.bytes = reply.value.bytes;
    if (this.waiting.length === 0 && this.dropped > this.droppedAndReported) {
      this.context.log.warn('calls were left out of the call log', { calls: this.dropped - this.droppedAndReported });
      this.droppedAndReported = this.dropped;
    }
    this.context.findings.clear('call-log', 'the call log is being written again', { file: this.file });
    this.problem = undefined;
    return reply.value.untidy ? TIDY_PAUSE : TIDY_INTERVAL;
  }

  private async recover({ problem, fix, damaged }: LogFault): Promise<number> {
    const effect = 'the call log cannot be written; calls are not affected';
    this.context.findings.raise('call-log', { effect, cause: problem, fix });
    this.problem = problem;
    await this.thread?.stop();
    this.thread = undefined;
    return damaged && this.mayReplaceFile && (await this.setFileAside()) ? 0 : RETRY_DELAY;
  }

  /** Once in a run: a disk that damages every file would otherwise fill up with them. */
  private async setFileAside(): Promise<boolean> {
    this.mayReplaceFile = false;
    const kept = `${this.file}.damaged-${Math.floor(this.context.clock.now() / 1000)}`;
    for (const suffix of ['', '-wal', '-shm']) {
      try {
        await rename(this.file + suffix, kept + suffix);
      } catch (error) {
        if (codeOf(error) === 'ENOENT') continue;
        this.context.log.error('the damaged call log cannot be moved aside', {
          problem: faultOf(this.file, error).problem,
        });
        return false;
      }
    }
    this.context.log.warn('the damaged call log was moved aside, and a new one begins', { kept });
    return true;
  }
}
