import { write } from 'node:fs';
import { Writable } from 'node:stream';
import winston from 'winston';
import { Batching } from '../base/batching.js';
import { systemClock } from '../base/clock.js';
import type { Log, LogFields } from '../base/log.js';
import { printable } from '../base/text.js';
import type { Settings } from '../settings/settings.js';

export interface Logger extends Log {
  /** Resolves when all lines are written, or after a second, when it gives up on the rest. */
  close(): Promise<void>;
}

/** The property under which winston's transports look for the finished line. */
const LINE = Symbol.for('message');
const BATCH_DELAYS = { soonest: 25, apart: 500 };
const BATCH_LINES = 32;
const RETRY_INTERVAL = 25;
const MAX_WAITING = 8 * 1024 * 1024;

/** Writes standard output in batches and off the event loop, so that a reader that stalls holds up no call. */
class BatchedOutput extends Writable {
  dropped = 0;
  private waiting = '';
  private draining: Promise<void> | undefined;
  private abandoned = false;

  constructor(private readonly onCaughtUp: () => void) {
    super({ decodeStrings: false });
  }

  override _write(line: string, _encoding: string, done: () => void): void {
    if (this.waiting.length > MAX_WAITING) this.dropped++;
    else this.waiting += line;
    this.draining ??= this.drain();
    done();
  }

  async close(): Promise<void> {
    await Promise.race([this.draining, new Promise((resolve) => setTimeout(resolve, 1000).unref())]);
    this.abandoned = true;
  }

  private async drain(): Promise<void> {
    do {
      await new Promise(setImmediate);
      let bytes = Buffer.from(this.waiting);
      this.waiting = '';
      while (bytes.length > 0 && !this.abandoned) bytes = bytes.subarray(await writeSome(bytes));
      if (this.dropped > 0 && !this.abandoned) this.onCaughtUp();
    } while (this.waiting);
    this.draining = undefined;
  }
}

/** What cannot be written at all, as when the reader has gone, counts as done. */
function writeSome(bytes: Buffer): Promise<number> {
  return new Promise((resolve) =>
    write(1, bytes, (error, written) => {
      if (error?.code === 'EAGAIN') setTimeout(resolve, RETRY_INTERVAL, 0);
      else resolve(error ? bytes.length : written);
    }),
  );
}

function shown(value: unknown): string {
  return typeof value === 'string' && /^[^\s"]+$/.test(value) ? value : JSON.stringify(value);
}

export function textLine({ time, level, message, ...fields }: LogFields): string {
  const pairs = Object.entries(fields).filter(([, value]) => value !== undefined);
  const tail = pairs.map(([name, value]) => ` ${name}=${shown(value)}`).join('');
  return printable(`${String(time).slice(0, 19).replace('T', ' ')} ${String(level).padEnd(5)} ${message}${tail}`);
}

/** Lines are readable on a terminal, and JSON otherwise. */
export function createLogger({ level, format }: Settings['log']): Logger {
  const asText = format === 'auto' ? process.stdout.isTTY : format === 'text';
  const render = asText ? textLine : JSON.stringify;
  const output = new BatchedOutput(() => {
    const lines = output.dropped;
    output.dropped = 0;
    log.warn('log lines were dropped, because nothing read them', { lines });
  });
  const logger = winston.createLogger({
    level,
    format: winston.format((info) => Object.assign(info, { [LINE]: render(info) }))(),
    transports: [new winston.transports.Stream({ stream: output, eol: '\n' })],
  });
  // A run of lines costs less than the same lines one by one between calls, as the code stays in the CPU's cache.
  let pending: winston.LogEntry[] = [];
  const batching = new Batching(systemClock, BATCH_DELAYS, () => handOver());
  const handOver = () => {
    const entries = pending;
    pending = [];
    for (const entry of entries) {
      entry.time = new Date(entry.time).toISOString();
      logger.log(entry);
    }
  };
  const at = (level: string) => (message: string, fields?: LogFields) => {
    const waiting = pending.push({ time: Date.now(), level, message, ...fields });
    if (waiting === BATCH_LINES) setImmediate(handOver);
    else batching.request();
  };
  const close = () => {
    handOver();
    return output.close();
  };
  const log: Logger = { info: at('info'), warn: at('warn'), error: at('error'), close };
  return log;
}
