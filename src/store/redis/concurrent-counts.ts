import { randomBytes } from 'node:crypto';
import type { LocalState } from '../state/state.js';
import type { RedisLink } from './link.js';
import { concurrentArguments } from './scripts.js';

const KEYS_PER_SCRIPT = 500;

/**
 * Shows this node's calls in progress to the others. It begins when a rule first asks, since it costs two scripts a call.
 * Each node writes its whole count, under a name that lapses with it, so the calls of one that dies stop counting.
 */
export class ConcurrentCounts {
  private node: string | undefined;
  /** Redis may have missed a change. */
  private stale = false;

  constructor(
    private readonly link: RedisLink,
    private readonly own: LocalState,
    private readonly isUsable: () => boolean,
  ) {
    own.concurrent.onEnd = (keys) => this.node && void this.publish(keys);
  }

  async count(keys: readonly string[]): Promise<number[]> {
    if (!this.node) this.begin();
    const own = this.own.countConcurrent(keys);
    const others = await this.publish(keys);
    return own.map((count, place) => count + Number(others?.[place] ?? 0));
  }

  /** To be called every second or so. */
  renew(now: number): void {
    if (!this.node) return;
    this.own.concurrent.expire(now);
    if (this.stale && this.isUsable()) this.begin();
    else void this.publish([]);
  }

  leave(): void {
    if (this.node && this.isUsable()) void this.link.run('leave', [0, this.node]);
    this.node = undefined;
  }

  /** A new name leaves behind whatever Redis holds under the old one. */
  private begin(): void {
    this.leave();
    this.node = randomBytes(6).toString('base64');
    this.stale = false;
    const keys = this.own.concurrent.allKeys();
    while (keys.length > 0) void this.publish(keys.splice(0, KEYS_PER_SCRIPT));
  }

  private async publish(keys: readonly string[]) {
    const values = concurrentArguments(this.node as string, keys, this.own.countConcurrent(keys));
    const reply = this.isUsable() ? await this.link.run('concurrent', values) : undefined;
    if (!reply) this.stale = true;
    return reply;
  }
}
