import { BoundedMap } from '../../base/bounded-map.js';
import type { Clock } from '../../base/clock.js';
import type { ContentResult } from '../credential.js';
import type { Downloader } from './download.js';
import { LONGEST_URL, shown } from './fetch-limits.js';

const MOST_ENTRIES = 256;
const LONGEST_LIFETIME = 5 * 60_000;

/** What PASSporTs refer to, such as a logo. It is kept briefly, since its digest is checked against each token. */
export class ContentCache {
  private readonly entries = new BoundedMap<string, { result: Promise<ContentResult>; lapseAt: number }>(MOST_ENTRIES);

  constructor(
    private readonly downloader: Downloader,
    private readonly clock: Clock,
    private readonly failureLifetime: number,
  ) {}

  get(url: string): Promise<ContentResult> {
    const held = this.entries.get(url);
    if (held && this.clock.monotonic() < held.lapseAt) return held.result;
    const result = this.downloader.fetch(url, 'call').then((download): ContentResult => {
      const lifetime = download.ok
        ? Math.min(download.maxAge ?? LONGEST_LIFETIME, LONGEST_LIFETIME)
        : this.failureLifetime;
      entry.lapseAt = this.clock.monotonic() + lifetime;
      if (download.ok) return { ok: true, bytes: download.bytes };
      return { ok: false, reason: download.reason, detail: `Cannot fetch ${shown(url)}: ${download.detail}.` };
    });
    const entry = { result, lapseAt: Number.POSITIVE_INFINITY };
    if (url.length <= LONGEST_URL) this.entries.set(url, entry);
    return result;
  }
}
