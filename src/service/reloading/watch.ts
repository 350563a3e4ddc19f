// Decides when changed files are whole, and so when to reload.
import { type FSWatcher, watch } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Clock, Timer } from '../../base/clock.js';
import { changeBetween, type Stamps } from './stamps.js';

export interface WatchedFiles {
  /** The policies folder, where a file or folder may be added. */
  folder: string | undefined;
  /** As the last attempt to load found them, once no attempt is under way. */
  seen(): Promise<Stamps>;
  stamps(): Promise<Stamps>;
  reload(): Promise<unknown>;
}

// Files are polled: change events miss swapped links, mounted volumes and network disks.
const POLL = 250;
/** While nothing changes, they are looked at each second, a hundred at most. An event brings that forward. */
const REST = 1000;
const REST_PER_FILE = 10;
/** A file that has been still for this long is taken to be whole. */
const SETTLE = 700;
/** Whole files that keep arriving put a reload off for no longer than this. */
const TIMEOUT = 1200;

export class ReloadWatch {
  private last: Stamps | undefined;
  private changed: { first: number; written: number; last: number } | undefined;
  /** What the watchers were made for. Undefined after an event, as a folder may then be another one. */
  private listened: Stamps | undefined;
  private state: 'resting' | 'looking' | 'closed' = 'looking';
  private watchers: FSWatcher[] = [];
  private timer: Timer;

  constructor(
    private readonly clock: Clock,
    private readonly watched: WatchedFiles,
  ) {
    this.timer = clock.after(POLL, () => this.poll());
  }

  close(): void {
    this.state = 'closed';
    this.timer.cancel();
    this.listen([]);
  }

  private async poll(): Promise<void> {
    this.state = 'looking';
    await this.look();
    if (this.changed || !this.listened) this.lookAfter(POLL, 'looking');
    else this.lookAfter(Math.max(REST, this.listened.size * REST_PER_FILE), 'resting');
  }

  private lookAfter(delay: number, state: 'resting' | 'looking'): void {
    if (this.state === 'closed') return;
    this.state = state;
    this.timer = this.clock.after(delay, () => this.poll());
  }

  private async look(): Promise<void> {
    const seen = await this.watched.seen();
    if (seen !== this.listened && this.state !== 'closed') this.listen([...seen.keys()]);
    this.listened = seen;
    const stamps = await this.watched.stamps();
    const now = this.clock.monotonic();
    const change = changeBetween(this.last ?? seen, stamps);
    this.last = stamps;
    if (changeBetween(seen, stamps) === 'none') {
      this.changed = undefined;
      return;
    }
    this.changed ??= { first: now, written: Number.NEGATIVE_INFINITY, last: now };
    const { changed } = this;
    if (change !== 'none') changed.last = now;
    if (change === 'written') changed.written = now;
    if (now - changed.last >= SETTLE || (now - changed.first >= TIMEOUT && now - changed.written >= SETTLE)) {
      this.changed = undefined;
      this.listened = undefined;
      if (this.state !== 'closed') await this.watched.reload();
    }
  }

  /** To the folders of these files, and where polls are rare, to those above: a link to a folder may be swapped. */
  private listen(files: string[]): void {
    for (const watcher of this.watchers.splice(0)) watcher.close();
    if (files.length === 0) return;
    const folders = new Set([...files.map(dirname), this.watched.folder].filter((path) => path !== undefined));
    const known = new Set([...files, ...folders]);
    const wake = () => {
      this.listened = undefined;
      if (this.state !== 'resting') return;
      this.timer.cancel();
      this.lookAfter(POLL, 'looking');
    };
    const above = files.length * REST_PER_FILE > REST ? [...folders].map(dirname) : [];
    for (const folder of new Set([...folders, ...above])) {
      try {
        // A log beside the files, or a busy folder above them, must not keep the polling at full pace.
        const onEvent = (event: string, name: string | null) => {
          if (name === null || known.has(join(folder, name)) || (event === 'rename' && folders.has(folder))) wake();
        };
        this.watchers.push(watch(folder, { persistent: false }, onEvent).on('error', wake));
      } catch {
        // Polling still finds the change.
      }
    }
  }
}
