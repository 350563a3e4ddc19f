// Nodes share what they learn through one Redis stream of lessons. Each keeps its own memory, so no call waits for Redis.
import { randomBytes } from 'node:crypto';
import type { Clock, Timer } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { Lesson } from '../../reputation/call.js';
import { textKey } from '../../reputation/keys.js';
import type { Reputation } from '../../reputation/reputation.js';
import { RedisLink } from '../state/redis-link.js';
import { ENTRIES_PER_READ, lessonArguments } from '../state/redis-scripts.js';

const INTERVAL = 200;
const DEADLINE = 2000;
const LESSONS_PER_ENTRY = 50;
const ENTRIES_PER_WRITE = 40;
const MOST_UNSENT = 50_000;
const BOOKMARK = textKey('redis');

type Entry = [id: string, fields: [name: string, text: string]];
/** A node's run, the entry's number within it, and its lessons. */
type Content = [node: string, serial: number, lessons: Lesson[]];

export class SharedLessons {
  private readonly node = randomBytes(6).toString('base64');
  private readonly unsent: Lesson[] = [];
  /** Sent, but not known to have arrived. They are sent again under the same serials. */
  private pending: string[] = [];
  private serial = 0;
  private readonly lastSerials = new Map<string, number>();
  private timer: Timer | undefined;
  private exchanging = Promise.resolve();
  private closed = false;

  private constructor(
    private readonly link: RedisLink,
    private readonly reputation: Reputation,
    private readonly parts: { clock: Clock; log: Log },
  ) {}

  /** Succeeds also if Redis is not there yet. The shared state raises the alarm for that. */
  static async open(url: string, reputation: Reputation, parts: { clock: Clock; log: Log }): Promise<SharedLessons> {
    const shared = new SharedLessons(new RedisLink(url, DEADLINE, parts.clock), reputation, parts);
    reputation.listeners.push((lesson, source) => {
      // What people said matters more than one more call.
      const room = lesson.type === 'reported' || lesson.type === 'erased' ? 2 * MOST_UNSENT : MOST_UNSENT;
      if (source === 'calls' && shared.unsent.length < room) shared.unsent.push(lesson);
    });
    void shared.link.connect().then(() => shared.next(0));
    return shared;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.timer?.cancel();
    await this.exchanging;
    if (this.unsent.length + this.pending.length > 0) await this.exchange();
    this.link.close();
  }

  private next(delay: number): void {
    if (this.closed) return;
    this.timer = this.parts.clock.after(delay, () => {
      this.exchanging = this.exchange().then((more) => this.next(more ? 0 : INTERVAL));
    });
  }

  /** Tells whether more is waiting, on either side. */
  private async exchange(): Promise<boolean> {
    if (!this.link.connected) return false;
    while (this.unsent.length > 0 && this.pending.length < ENTRIES_PER_WRITE) {
      const content: Content = [this.node, ++this.serial, this.unsent.splice(0, LESSONS_PER_ENTRY)];
      this.pending.push(JSON.stringify(content));
    }
    const { bookmarks } = this.reputation.memory;
    const { at, place } = bookmarks.get(BOOKMARK) ?? bookmarks.blank();
    const reply = await this.link.run('lessons', lessonArguments(`${at}-${place}`, this.pending));
    if (!reply) return false;
    const [last, entries] = reply as [string, Entry[]];
    for (const [, [, text]] of entries) this.take(text);
    const [time = 0, sequence = 0] = last.split('-').map(Number);
    if (time !== at || sequence !== place) bookmarks.set(BOOKMARK, { at: time, place: sequence });
    if (entries.length === ENTRIES_PER_READ) return true;
    this.pending = [];
    return this.unsent.length >= LESSONS_PER_ENTRY;
  }

  private take(text: string): void {
    try {
      const [node, serial, lessons] = JSON.parse(text) as Content;
      if (node === this.node || serial <= (this.lastSerials.get(node) ?? 0)) return;
      this.lastSerials.set(node, serial);
      this.reputation.learnFrom('another-node', () => {
        for (const lesson of lessons) this.reputation.learn(lesson);
      });
    } catch {
      this.parts.log.warn('an entry of lessons in Redis could not be read, and was skipped');
    }
  }
}
