import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { deserialize } from 'node:v8';
import { Worker } from 'node:worker_threads';
import { fileError, InputError } from '../base/input-error.js';
import { type RulePage, readPages, type TextRequest } from './rule-text.js';
import type { TextReply } from './rule-worker.js';

/** Parsing YAML cannot be paused, and takes some milliseconds for each kilobyte. */
const LARGEST_IN_PLACE = 4096;
// Named from the package's root, so that tests of the TypeScript source start the built script too.
const SCRIPT = new URL('../../dist/policy/rule-worker.js', import.meta.url);

/** Parses rule files one at a time, the large ones on a thread that lasts until `close`. */
export class RuleParser {
  private worker: Worker | undefined;

  async *pagesOf(request: TextRequest): AsyncGenerator<RulePage> {
    const { size } = await stat(request.file).catch((error) => Promise.reject(fileError(request.file, error)));
    if (size <= LARGEST_IN_PLACE) return yield* readPages(request);
    const reply = await this.ask(request);
    if ('fault' in reply) throw new InputError(reply.fault);
    for (const page of reply.pages) yield deserialize(page);
  }

  async close(): Promise<void> {
    await this.worker?.terminate();
    this.worker = undefined;
  }

  private async ask(request: TextRequest): Promise<TextReply> {
    try {
      this.worker ??= new Worker(SCRIPT, { execArgv: [] });
      this.worker.postMessage(request);
      return (await once(this.worker, 'message'))[0];
    } catch (error) {
      await this.close();
      throw fileError(request.file, error);
    }
  }
}
