import type { Clock } from '../base/clock.js';
import { hash32 } from '../base/key-table.js';
import type { Hop } from './network.js';

export interface SentMessage {
  hop: Hop;
  wire: string;
  /** The To tag of a response. */
  tag: string;
}

interface Page {
  bytes: Buffer;
  used: number;
  hops: Hop[];
}

const PAGE_BYTES = 256 * 1024;
/** A position is a page's number times this, plus an offset. One huge message may have a larger page to itself. */
const PAGE_SPAN = 2 ** 24;
const BUCKETS = 2 ** 16;
/** Where each field of a record starts. `earlier` is the position of the record before it in the same bucket. */
const AT = { earlier: 0, expires: 8, hash: 16, hop: 20, length: 24, text: 28 };

/**
 * The last messages of finished transactions, each kept for a fixed time in case the peer repeats itself. They are most
 * of a busy service's memory and are hardly ever read, so they lie in pages of bytes that the collector need not visit.
 */
export class SentMessages {
  private readonly newest = new Float64Array(BUCKETS);
  private readonly pages: Page[] = [];
  private spare: Buffer | undefined = undefined;
  private firstPage = 1;
  /** In the first page. */
  private oldest = 0;
  private count = 0;

  constructor(
    private readonly clock: Clock,
    private readonly lifetime: number,
  ) {}

  get size(): number {
    this.forgetExpired();
    return this.count;
  }

  /** Neither `key` nor `tag` may hold a line break. */
  add(key: string, hop: Hop, wire: string, tag = ''): void {
    this.forgetExpired();
    const text = `${key}\n${tag}\n${wire}`;
    const page = this.pageFor(AT.text + text.length);
    const { bytes, used: start, hops } = page;
    const hash = hash32(key);
    const bucket = hash & (BUCKETS - 1);
    bytes.writeDoubleLE(this.newest[bucket] as number, start + AT.earlier);
    bytes.writeDoubleLE(this.clock.monotonic() + this.lifetime, start + AT.expires);
    bytes.writeInt32LE(hash, start + AT.hash);
    bytes.writeInt32LE(hops.push(hop) - 1, start + AT.hop);
    bytes.writeInt32LE(text.length, start + AT.length);
    page.used += AT.text + bytes.write(text, start + AT.text, 'latin1');
    this.newest[bucket] = (this.firstPage + this.pages.length - 1) * PAGE_SPAN + start;
    this.count++;
  }

  find(key: string): SentMessage | undefined {
    if (this.size === 0) return undefined;
    const hash = hash32(key);
    let position = this.newest[hash & (BUCKETS - 1)] as number;
    while (position >= this.firstPage * PAGE_SPAN + this.oldest) {
      const { bytes, hops } = this.pages[Math.floor(position / PAGE_SPAN) - this.firstPage] as Page;
      const start = position % PAGE_SPAN;
      const length = bytes.readInt32LE(start + AT.hash) === hash ? bytes.readInt32LE(start + AT.length) : 0;
      const text = length > 0 ? bytes.toString('latin1', start + AT.text, start + AT.text + length) : '';
      if (text.startsWith(`${key}\n`)) {
        const tagEnd = text.indexOf('\n', key.length + 1);
        const hop = hops[bytes.readInt32LE(start + AT.hop)] as Hop;
        return { hop, wire: text.slice(tagEnd + 1), tag: text.slice(key.length + 1, tagEnd) };
      }
      position = bytes.readDoubleLE(start + AT.earlier);
    }
    return undefined;
  }

  private pageFor(length: number): Page {
    const last = this.pages.at(-1);
    if (last && last.used + length <= last.bytes.length) return last;
    const bytes = (length <= PAGE_BYTES && this.spare) || Buffer.allocUnsafeSlow(Math.max(length, PAGE_BYTES));
    const page = { bytes, used: 0, hops: [] };
    this.spare = undefined;
    this.pages.push(page);
    return page;
  }

  private forgetExpired(): void {
    const now = this.clock.monotonic();
    for (let page = this.pages[0]; page; page = this.pages[0]) {
      if (page.bytes.readDoubleLE(this.oldest + AT.expires) > now) return;
      this.oldest += AT.text + page.bytes.readInt32LE(this.oldest + AT.length);
      this.count--;
      if (this.oldest < page.used) continue;
      this.spare = page.bytes;
      this.pages.shift();
      this.firstPage++;
      this.oldest = 0;
    }
  }
}
