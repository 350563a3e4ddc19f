// One feed: its copies, and the list that rules read.
import { createHash } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import type { HttpResult } from '../../base/http/http-client.js';
import type { Log } from '../../base/log.js';
import type { FeedStatus } from '../../lists/feed-file.js';
import { numbersOf, readFeedFile } from '../../lists/feed-file.js';
import { missingList, type NumberList } from '../../lists/number-set.js';
import { type FeedCopy, FeedFolder } from '../../store/feed-folder.js';
import { expiryOf, type FeedPlan, fetchedAtOf, keysToFetch, whyStale } from './calendar.js';

export interface FeedParts {
  clock: Clock;
  log: Log;
  data: string;
  country: string | undefined;
}

export type FeedDownloader = (url: string) => Promise<HttpResult>;

const MOST_NUMBERS = 5_000_000;
/** A server that is down, or wants fewer requests, is not asked for every day. */
const MOST_SILENCES = 3;
const NO_FILE = [404, 410];
const TOO_MANY = 429;
/** On some days the FTC's file has _0 at the end of its name. */
const FTC_FILE = /(\/DNC_Complaint_Numbers_[\d-]+)\.csv/;

export class Feed {
  /** Its numbers are swapped in place, so that they stay current even while a bad rule file holds up reloads. */
  readonly list: NumberList;
  readonly folder: FeedFolder;
  readonly plan: FeedPlan;
  private readonly url: string;
  private readonly source: string;
  private copies = new Map<string, FeedCopy>();
  /** What `list` was built from. */
  private inUse: Buffer[] = [];
  /** Undefined until the first fetch has ended. */
  private last: { problem: string | undefined } | undefined;
  private failures = 0;

  constructor(
    readonly name: string,
    { url, every, keep }: { url: string; every: number; keep: number },
    private readonly parts: FeedParts,
  ) {
    this.url = url;
    this.plan = { dated: url.includes('{date}'), every, keep };
    this.source = createHash('sha256').update(`${parts.country} ${url}`).digest('hex').slice(0, 16);
    this.folder = new FeedFolder(parts.data, name);
    this.list = { ...missingList(`feeds/${name}`, this.folder.path), feed: true };
  }

  async load(): Promise<void> {
    this.copies = await this.folder.read((problem) =>
      this.parts.log.warn("a feed's copy cannot be used", { feed: this.name, problem }),
    );
    await this.age();
  }

  /** Resolves to what went wrong, if anything did. A copy is replaced only by a good file. */
  async fetch(download: FeedDownloader, stopping: AbortSignal): Promise<string | undefined> {
    const now = this.parts.clock.now();
    const copies = new Map(this.copies);
    let problem: string | undefined;
    let silences = 0;
    for (const key of keysToFetch(this.plan, copies, this.source, now)) {
      const room = [...copies].reduce((left, [day, { numbers }]) => left - (day > key ? numbers : 0), MOST_NUMBERS);
      const url = this.url.replaceAll('{date}', key);
      let answer = await download(url);
      if (!answer.ok && answer.status === 404 && FTC_FILE.test(url) && !stopping.aborted) {
        answer = await download(url.replace(FTC_FILE, '$1_0.csv'));
      }
      if (stopping.aborted) return undefined;
      if (!answer.ok && this.plan.dated && NO_FILE.includes(answer.status ?? 0)) {
        if (copies.get(key)?.source !== this.source && this.hasOwn(copies)) copies.delete(key);
        continue;
      }
      const file = answer.ok ? await readFeedFile(answer.bytes, this.parts.country, now) : { fault: answer.problem };
      if ('fault' in file) {
        problem ??= this.plan.dated ? `${key}: ${file.fault}` : file.fault;
        if (!answer.ok && (answer.status ?? TOO_MANY) === TOO_MANY && ++silences === MOST_SILENCES) break;
      } else if (file.numbers > room) {
        problem ??= `it has over ${MOST_NUMBERS} numbers, so ${this.plan.dated ? 'older days are' : 'it is'} left out`;
        for (const day of copies.keys()) if (day < key) copies.delete(day);
        break;
      } else copies.set(key, { ...file, source: this.source, fetchedAt: now });
    }
    if (!this.hasOwn(copies)) problem ??= 'the server has no file for any day within "keep"';
    this.copies = copies;
    await this.age();
    this.last = { problem };
    if (problem) this.failures++;
    return problem;
  }

  /** Drops the copies that are past `keep`, and puts the rest to use. */
  async age(): Promise<void> {
    const now = this.parts.clock.now();
    this.copies = new Map([...this.copies].filter(([key, copy]) => expiryOf(this.plan, key, copy) > now));
    const copies = [...this.copies.values()];
    const { inUse } = this;
    if (copies.length !== inUse.length || copies.some(({ lines }, index) => !inUse[index]?.equals(lines))) {
      const numbers = await numbersOf(copies);
      Object.assign(this.list, { numbers, entries: numbers.size, missing: copies.length === 0 });
    }
    this.inUse = copies.map(({ lines }) => lines);
  }

  /** On the wall clock. */
  get nextExpiry(): number {
    return Math.min(...[...this.copies].map(([key, copy]) => expiryOf(this.plan, key, copy)));
  }

  save(): Promise<void> {
    return this.folder.save(this.copies);
  }

  status(): FeedStatus {
    const { name, copies, last, list, failures } = this;
    const stale = whyStale(this.plan, copies, this.parts.clock.now());
    const empty = last ? 'missing' : 'waiting';
    return {
      name,
      state: list.missing ? empty : stale ? 'stale' : 'current',
      numbers: list.entries,
      skipped: [...copies.values()].reduce((sum, { skipped }) => sum + skipped, 0),
      files: copies.size,
      fetchedAt: fetchedAtOf(copies),
      problem: [stale, last?.problem].filter(Boolean).join('; ') || undefined,
      failures,
    };
  }

  /** Copies from an earlier URL stay until the new one is seen to work. */
  private hasOwn(copies: Map<string, FeedCopy>): boolean {
    return [...copies.values()].some(({ source }) => source === this.source);
  }
}
