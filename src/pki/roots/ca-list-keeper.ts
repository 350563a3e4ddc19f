import type { Timer } from '../../base/clock.js';
import { messageOf } from '../../base/input-error.js';
import type { FetchContext } from '../fetching/chain-store.js';
import { blockedFix, isUrl, listFailure, offlineDownloader } from '../fetching/download.js';
import { shown } from '../fetching/fetch-limits.js';
import { type Administrator, administratorPath } from '../validation/administrator.js';
import { rereadChain } from '../validation/chain-reader.js';
import { CertificatePool } from '../validation/pool.js';
import type { Certificate } from '../x509/certificate.js';
import { isWebPage } from '../x509/pem.js';
import { iso, ValidationTime } from '../x509/validation-time.js';
import { type CaList, readCaList } from './ca-list.js';
import { readTrustFile } from './trust-files.js';
import type { CaListStatus } from './trust-status.js';

export interface CaListOptions extends FetchContext {
  /** The longest time between fetches. */
  interval: number;
  downloadPage: string | undefined;
  administrator(): Administrator;
  /** The signers of all the lists in use, with their issuers. */
  knownSigners(): Certificate[];
  onChange(): void;
}

const RETRY = 60_000;

/** Keeps one CA list current. The last good list stays in use through any outage, even past its `exp`. */
export class CaListKeeper {
  list: CaList | undefined;
  private fetchedAt: number | undefined;
  private error: string | undefined;
  private timer: Timer | undefined;
  private closed = false;
  /** One fetch at a time, so that an older answer cannot overtake a newer. */
  running: Promise<void> = Promise.resolve();
  readonly isFile: boolean;
  /** Empty for a file. */
  readonly host: string;

  /** `source` is a URL or a file. */
  constructor(
    private readonly source: string,
    private readonly options: CaListOptions,
  ) {
    this.isFile = !isUrl(source);
    this.host = this.isFile ? '' : new URL(source).host;
  }

  /** The operator's files were replaced: a list whose signer they no longer cover goes at once. */
  reconsider(): void {
    const [signer] = this.list?.signers ?? [];
    const [pools, moment] = [[new CertificatePool(this.list?.signers)], new ValidationTime(this.fetchedAt ?? 0)];
    if (signer && !administratorPath(signer, this.options.administrator(), pools, moment)) this.list = undefined;
    if (!this.list || this.isFile) void this.refresh();
  }

  status(): CaListStatus {
    const { list, fetchedAt, error } = this;
    const { sequence, expiresAt, unchecked, roots = [], intermediates = [] } = list ?? {};
    const counts = { roots: roots.length, intermediates: intermediates.length };
    return { source: shown(this.source), sequence, expiresAt, fetchedAt, ...counts, unchecked, error };
  }

  close(): void {
    this.closed = true;
    this.timer?.cancel();
  }

  async restore(): Promise<void> {
    const { saved, log, administrator } = this.options;
    const record = await saved.read(this.source);
    if (!record) return;
    const known = (await rereadChain(record.certificates)) ?? [];
    const rules = { administrator: administrator(), at: record.fetchedAt, known, downloader: offlineDownloader };
    const read = await readCaList(record.content, { ...rules, isFile: this.isFile });
    if (read.ok) this.adopt(read.list, record.fetchedAt);
    else log.warn('the saved CA list is ignored', { cause: 'it is not signed under trust.administrator' });
  }

  refresh(after?: Promise<void>): Promise<void> {
    this.running = Promise.all([this.running, after]).then(async () => {
      const error = this.closed ? undefined : await this.update().catch(messageOf);
      if (this.closed) return;
      if (error && error !== this.error) {
        const effect = this.list ? 'the last good one stays in use' : 'its roots are not trusted until it arrives';
        this.options.log.warn(`cannot update the CA list; ${effect}`, { url: shown(this.source), cause: error });
      }
      this.error = error;
      this.schedule();
    });
    return this.running;
  }

  /** Returns what went wrong. */
  private async update(): Promise<string | undefined> {
    const { downloader, downloadPage } = this.options;
    if (this.isFile) return this.consider(await readTrustFile(this.source));
    const download = await downloader.fetch(this.source, 'list');
    if (!download.ok) return download.reason === 'fetch-offline' ? undefined : listFailure(download, downloadPage);
    const error = await this.consider(download.bytes);
    return error && isWebPage(download.bytes) ? error + blockedFix(downloadPage) : error;
  }

  private async consider(bytes: Buffer): Promise<string | undefined> {
    const { downloader, clock, saved, log, knownSigners } = this.options;
    const [at, held, administrator] = [clock.now(), this.list, this.options.administrator()];
    const read = await readCaList(bytes, { administrator, at, known: knownSigners(), downloader, isFile: this.isFile });
    if (!read.ok) {
      if (read.forged && held?.unchecked && read.forged === held.token) this.withdraw();
      return read.detail;
    }
    if (administrator !== this.options.administrator()) return 'trust.administrator changed while it was checked';
    const { list } = read;
    if (list.expiresAt <= at) return `it expired at ${iso(list.expiresAt)}`;
    // A list that nobody could check must not bar the way to one that is proven.
    const comparable = held && (!held.unchecked || list.unchecked);
    if (comparable && (list.sequence - held.sequence || list.expiresAt - held.expiresAt) < 0) {
      return `it is older than the one in use: sequence ${list.sequence} after ${held.sequence}`;
    }
    const fields = { url: shown(this.source), sequence: list.sequence, roots: list.roots.length };
    if (list.sequence !== held?.sequence) log.info('CA list updated', fields);
    if (list.unchecked && list.token !== held?.token) {
      log.warn('the CA list in this file is trusted with its signature unchecked', {
        ...fields,
        cause: list.unchecked,
      });
    }
    // A file's age runs from when it changed.
    const fetchedAt = this.isFile && list.token === held?.token ? (this.fetchedAt ?? at) : at;
    this.adopt(list, fetchedAt);
    saved.write(this.source, { fetchedAt, certificates: list.signers, content: Buffer.from(list.token) });
    return undefined;
  }

  private withdraw(): void {
    this.list = undefined;
    this.options.saved.remove(this.source);
    this.options.onChange();
  }

  private adopt(list: CaList, fetchedAt: number): void {
    this.list = list;
    this.fetchedAt = fetchedAt;
    this.options.onChange();
  }

  private schedule(): void {
    const { clock, interval } = this.options;
    const left = (this.list?.expiresAt ?? 0) - clock.now();
    this.timer?.cancel();
    this.timer = clock.after(Math.min(interval, this.error || !this.list ? RETRY : Math.max(1000, left / 2)), () =>
      this.refresh(),
    );
  }
}

/** All that `trust.ca-list` names. */
export class CaLists {
  readonly keepers: CaListKeeper[];

  constructor(sources: readonly string[], options: Omit<CaListOptions, 'knownSigners'>) {
    const knownSigners = () => this.lists.flatMap(({ signers }) => signers);
    this.keepers = sources.map((source) => new CaListKeeper(source, { ...options, knownSigners }));
  }

  get lists(): CaList[] {
    return this.keepers.flatMap(({ list }) => list ?? []);
  }

  async restore(): Promise<void> {
    for (const keeper of this.keepers) await keeper.restore();
  }

  /** Starts every fetch, but waits only for files, and for lists of which no saved copy will do. */
  async load(): Promise<void> {
    const needed = this.keepers.filter(({ list, isFile }) => !list || isFile);
    const lastOfHost = new Map<string, Promise<void>>();
    // One host's lists load in order: its list of intermediates lacks the pinned root, which its list of roots brings.
    for (const keeper of this.keepers) lastOfHost.set(keeper.host, keeper.refresh(lastOfHost.get(keeper.host)));
    await Promise.all(needed.map(({ running }) => running));
  }
}
