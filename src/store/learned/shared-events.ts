// Nodes share what they learn through one Redis stream of lessons. Each keeps its own memory, so no call waits for Redis.

import { randomBytes } from 'node:crypto';
import type { Clock, Timer } from '../../base/clock.js';
import { checkVersion } from '../../base/files/store-errors.js';
import type { Log } from '../../base/log.js';
import type { CallEvent } from '../../reputation/call.js';
import type { Reputation } from '../../reputation/reputation.js';
import { RedisLink } from '../redis/link.js';
import { ENTRIES_PER_READ, eventArguments } from '../redis/scripts.js';
import { eventsOfVersion1 } from './version-1-events.js';

const INTERVAL = 200;
const DEADLINE = 2000;
const EVENTS_PER_ENTRY = 50;
const ENTRIES_PER_WRITE = 40;
const MOST_UNSENT = 50_000;
const VERSION = 2;

type Entry = [id: string, fields: [name: string, text: string]];
/** A node's run, the entry's number within it, its events, and their version, which the first lacked. */
type Content = [node: string, serial: number, events: CallEvent[], version?: number];

const timeOf = (event: CallEvent) => ('call' in event ? event.call.at : 'at' in event ? event.at : Infinity);

export class SharedEvents {
  private readonly node = randomBytes(6).toString('base64');
  private readonly unsent: CallEvent[] = [];
  /** Sent, but not known to have arrived. They are sent again under the same serials. */
  private pending: string[] = [];
  private serial = 0;
  private readonly lastSerials = new Map<string, number>();
  private timer: Timer | undefined;
  private connecting: Promise<unknown> = Promise.resolve();
  private exchanging = Promise.resolve();
  private closed = false;

  private constructor(
    private readonly link: RedisLink,
    private readonly reputation: Reputation,
    private readonly parts: { clock: Clock; log: Log },
  ) {}

  /** Succeeds also if Redis is not there yet. The shared state raises the alarm for that. */
  static async open(url: string, reputation: Reputation, parts: { clock: Clock; log: Log }): Promise<SharedEvents> {
    const shared = new SharedEvents(new RedisLink(url, DEADLINE, parts.clock), reputation, parts);
    reputation.listeners.push((event, origin) => {
      // What people said matters more than one more call.
      const room = ['report', 'erased', 'forgotten'].includes(event.type) ? 2 * MOST_UNSENT : MOST_UNSENT;
      if (origin === 'calls' && shared.unsent.length < room) shared.unsent.push(event);
    });
    // Redis may have been away at the time, and a node that has heard it before pays no heed.
    const { at } = reputation.memory.bookmark('forgotten');
    if (at > 0) shared.unsent.push({ type: 'forgotten', at });
    shared.connecting = shared.link.connect().then(() => shared.next(0));
    return shared;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.timer?.cancel();
    await this.exchanging;
    if (this.unsent.length > 0) await this.connecting;
    for (let more = true; more && this.unsent.length + this.pending.length > 0; ) more = await this.exchange();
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
      const content: Content = [this.node, ++this.serial, this.unsent.splice(0, EVENTS_PER_ENTRY), VERSION];
      this.pending.push(JSON.stringify(content));
    }
    const { memory } = this.reputation;
    const { at, place } = memory.bookmark('redis');
    const reply = await this.link.run('lessons', eventArguments(`${at}-${place}`, this.pending));
    if (!reply) return false;
    const [last, entries] = reply as [string, Entry[]];
    for (const [, [, text]] of entries) this.take(text);
    const [time = 0, sequence = 0] = last.split('-').map(Number);
    if (time !== at || sequence !== place) memory.setBookmark('redis', time, sequence);
    if (entries.length === ENTRIES_PER_READ) return true;
    this.pending = [];
    return this.unsent.length >= (this.closed ? 1 : EVENTS_PER_ENTRY);
  }

  private take(text: string): void {
    try {
      const [node, serial, events, version = 1] = JSON.parse(text) as Content;
      if (node === this.node || serial <= (this.lastSerials.get(node) ?? 0)) return;
      this.lastSerials.set(node, serial);
      checkVersion(version, VERSION);
      const { reputation } = this;
      reputation.learnFrom('another-node', () => {
        for (const event of version === 1 ? eventsOfVersion1(events) : events) {
          if (timeOf(event) >= reputation.memory.bookmark('forgotten').at) reputation.learn(event);
        }
      });
    } catch {
      this.parts.log.warn('an entry of lessons in Redis could not be read, and was skipped');
    }
  }
}
