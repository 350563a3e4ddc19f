import { Worker } from 'node:worker_threads';
import { messageOf } from '../../base/input-error.js';
import type { LogFault } from './faults.js';
import type { Retention } from './writer.js';

/** With `retention` the thread writes; without, it reads. */
export interface ThreadRole {
  file: string;
  retention?: Retention;
}

export type ThreadRequest = { method: string; values: unknown[] } | 'stop';
export type ThreadReply<T = unknown> = { value: T } | { fault: LogFault };

type Method<Target, Name extends keyof Target> = Extract<Target[Name], (...values: never[]) => unknown>;

// Named from the package's root, so that tests of the TypeScript source start the built script too.
const SCRIPT = new URL('../../../dist/store/call-log/worker.js', import.meta.url);

/** Calls the methods of a `Target` that lives on another thread. Nothing here throws or rejects. */
export class LogThread<Target> {
  private worker: Worker | undefined;
  private readonly waiting: ((reply: ThreadReply) => void)[] = [];
  private readonly ended: Promise<void>;
  private cause = 'its thread has ended';

  constructor(private readonly role: ThreadRole) {
    this.ended = new Promise<void>((resolve) => {
      const resourceLimits = { maxYoungGenerationSizeMb: 2 };
      this.worker = new Worker(SCRIPT, { workerData: role, execArgv: [], resourceLimits });
      this.worker.on('message', (reply: ThreadReply) => this.answer(reply));
      this.worker.on('messageerror', (error) => this.answer(this.failure(messageOf(error))));
      this.worker.on('error', (error) => this.blame(error));
      this.worker.on('exit', () => resolve());
    })
      .catch((error) => this.blame(error))
      .then(() => {
        this.worker = undefined;
        for (const resolve of this.waiting.splice(0)) resolve(this.failure(this.cause));
      });
  }

  get backlog(): number {
    return this.waiting.length;
  }

  call<Name extends keyof Target & string>(
    method: Name,
    ...values: Parameters<Method<Target, Name>>
  ): Promise<ThreadReply<ReturnType<Method<Target, Name>>>> {
    return new Promise((resolve) => {
      if (!this.worker) return resolve(this.failure(this.cause));
      this.worker.postMessage({ method, values } satisfies ThreadRequest);
      this.worker.ref();
      this.waiting.push(resolve as (reply: ThreadReply) => void);
    });
  }

  /** Lets the calls made so far finish. Only the end of the thread makes libsql let go of the file. */
  stop(): Promise<void> {
    const { worker } = this;
    this.worker = undefined;
    worker?.ref();
    worker?.postMessage('stop' satisfies ThreadRequest);
    return this.ended;
  }

  private answer(reply: ThreadReply): void {
    this.waiting.shift()?.(reply);
    if (this.waiting.length === 0) this.worker?.unref();
  }

  private blame(error: unknown): void {
    this.cause = messageOf(error);
  }

  private failure(cause: string): { fault: LogFault } {
    return {
      fault: {
        problem: `${this.role.file}: ${cause}`,
        fix: 'stirgate tries again by itself. If this lasts, restart it.',
        damaged: false,
      },
    };
  }
}
