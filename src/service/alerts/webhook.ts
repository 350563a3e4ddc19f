// Posts messages to the operator's webhook, one at a time. Nothing waits for it.

import type { Clock, Timer } from '../../base/clock.js';
import { backoff } from '../../base/clock.js';
import type { Log } from '../../base/log.js';

export interface Message {
  event: 'appeared' | 'cleared' | 'digest';
  text: string;
  [more: string]: unknown;
}

/** Resolves to the status code, or to why none came. */
export type Post = (message: Message) => Promise<number | string>;

const MOST_WAITING = 50;
/** Slack takes one message a second. */
const PACE = 1000;
const LONGEST_RETRY = 300_000;

/** A chat tool would take a caller's `<!channel>` or `[text](address)` for markup. */
const asPlainText = (text: string) =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('](', '] (');

export class Webhook {
  /** Why the last message did not arrive. */
  problem: string | undefined;
  private readonly waiting: Message[] = [];
  private state: 'idle' | 'busy' | 'closed' = 'idle';
  private failures = 0;
  private timer: Timer | undefined;

  constructor(
    private readonly post: Post,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  send(message: Message): void {
    const at = new Date(this.clock.now()).toISOString();
    // The first may be on its way. Of the others, the newest say most.
    if (this.waiting.length >= MOST_WAITING) this.waiting.splice(1, 1);
    this.waiting.push({ ...message, text: asPlainText(message.text), at });
    if (this.state === 'idle') void this.postNext();
  }

  close(): void {
    this.state = 'closed';
    this.timer?.cancel();
  }

  private async postNext(): Promise<void> {
    const [body] = this.waiting;
    this.state = body === undefined ? 'idle' : 'busy';
    if (body === undefined) return;
    const result = await this.post(body);
    if (this.state !== 'busy') return;
    const arrived = typeof result === 'number' && result < 300;
    const problem = arrived ? undefined : typeof result === 'number' ? `it answered ${result}` : result;
    if (problem && problem !== this.problem) this.log.warn('cannot post to alerts.webhook', { cause: problem });
    this.problem = problem;
    // A message that is itself refused would block all after it.
    const done = arrived || result === 400 || result === 413;
    if (done) this.waiting.shift();
    this.failures = done ? 0 : this.failures + 1;
    this.timer = this.clock.after(backoff(this.failures + 1, PACE, LONGEST_RETRY), () => void this.postNext());
  }
}
