import type { Timer } from '../../base/clock.js';
import { backoff } from '../../base/clock.js';
import type { FetchContext } from '../fetching/chain-store.js';
import { fetchSigners, listFailure, OFFLINE } from '../fetching/download.js';
import { shown } from '../fetching/fetch-limits.js';
import { rereadChain } from '../validation/chain-reader.js';
import type { Certificate } from '../x509/certificate.js';
import { type Crl, readCrl } from '../x509/crl.js';
import { blocksOf, isWebPage, readLargeBundle, WEB_PAGE } from '../x509/pem.js';

export interface FetchedCrl {
  crl: Crl;
  signers: readonly Certificate[];
  fetchedAt: number;
}

export interface RemoteCrlOptions extends FetchContext {
  /** How long calls wait for the first fetch. */
  timeout: number;
  /** The longest time between fetches. */
  interval: number;
  /** For a CRL of the settings: what to tell if the network blocks it. */
  blocked: { downloadPage: string | undefined } | undefined;
  /** Whether the signer of a CRL is among the operator's files. */
  knowsSigner(crl: Crl): Promise<boolean>;
  onChange(): void;
}

const RETRY = 60_000;
const LONGEST_RETRY = 16 * RETRY;

/** The CRL at one URL. The last one that proved authentic stays until a newer one does, so a forgery undoes nothing. */
export class RemoteCrl {
  proven: FetchedCrl | undefined;
  /** The latest download, while no path has yet shown that its signer has the right to sign it. */
  unproven: FetchedCrl | undefined;
  error: string | undefined;
  /** Settles when calls should wait no longer; undefined from then on. */
  firstLoad: Promise<void> | undefined;
  /** Settles when the first fetch has ended. */
  started: Promise<void> = Promise.resolve();
  neededAt: number;
  private timer: Timer | undefined;
  private closed = false;
  /** Fetches in a row that brought nothing proven. */
  private failures = 0;

  constructor(
    readonly url: string,
    private readonly options: RemoteCrlOptions,
  ) {
    this.neededAt = options.clock.monotonic();
    this.firstLoad = new Promise((resolve) => {
      const release = () => {
        timeout.cancel();
        this.firstLoad = undefined;
        resolve();
      };
      const timeout = options.clock.after(options.timeout, release);
      this.started = this.guarded(this.start(release)).then(release);
    });
  }

  get copies(): FetchedCrl[] {
    return [this.unproven, this.proven].filter((copy) => copy !== undefined);
  }

  confirm(crl: Crl): void {
    if (this.unproven?.crl !== crl) return;
    const { signers, fetchedAt } = this.unproven;
    this.proven = this.unproven;
    this.unproven = undefined;
    this.options.saved.write(this.url, { fetchedAt, certificates: signers, content: crl.der });
    this.schedule();
  }

  close(): void {
    this.closed = true;
    this.timer?.cancel();
  }

  private async start(release: () => void): Promise<void> {
    const { saved, clock } = this.options;
    const record = await saved.read(this.url);
    const read = record && (await readCrl(record.content));
    if (record && read?.ok) {
      const signers = (await rereadChain(record.certificates)) ?? [];
      this.proven = { crl: read.crl, signers, fetchedAt: record.fetchedAt };
      this.options.onChange();
      if (clock.now() < (read.crl.nextUpdate ?? 0)) release();
    }
    await this.refresh();
  }

  private async refresh(): Promise<void> {
    this.failures = this.error || this.unproven ? this.failures + 1 : 0;
    const error = await this.update();
    if (error && error !== this.error && error !== OFFLINE && !this.closed) {
      this.options.log.warn('cannot update a CRL', { url: shown(this.url), cause: error });
    }
    if (error !== this.error) this.options.onChange();
    this.error = error;
    this.schedule();
  }

  /** Returns what went wrong. */
  private async update(): Promise<string | undefined> {
    const { downloader, clock, knowsSigner, blocked } = this.options;
    const download = await downloader.fetch(this.url, 'list');
    if (!download.ok) return blocked ? listFailure(download, blocked.downloadPage) : download.detail;
    const [block] = blocksOf(await readLargeBundle(download.bytes), 'crl');
    if (!block) return `it holds no CRL${isWebPage(download.bytes) ? `: ${WEB_PAGE}` : ''}`;
    const same = this.copies.find(({ crl }) => crl.der.equals(block.der));
    if (same && same === this.proven) return undefined;
    const read = same ? { ok: true as const, crl: same.crl } : await readCrl(block.der);
    if (!read.ok) return `it is damaged: ${read.detail}`;
    const { crl } = read;
    if (crl.thisUpdate < (this.proven?.crl.thisUpdate ?? crl.thisUpdate)) return 'it is older than the one in use';

    // The administrator changes its signer from time to time, and its CRL says where the new one is.
    const signer =
      crl.signerUrl && !(await knowsSigner(crl)) ? await fetchSigners(crl.signerUrl, downloader) : undefined;
    const signers = signer?.ok ? signer.signers : (this.proven?.signers ?? []);
    if (same && same.signers[0] === signers[0]) return undefined;
    this.unproven = { crl, signers, fetchedAt: clock.now() };
    this.options.onChange();
    return undefined;
  }

  /** Half-way to `nextUpdate` at the latest, so that there is time for retries. */
  private schedule(): void {
    const { clock, interval } = this.options;
    this.timer?.cancel();
    if (this.closed) return;
    const left = ((this.unproven ?? this.proven)?.crl.nextUpdate ?? Number.POSITIVE_INFINITY) - clock.now();
    // A CRL that has never served is retried less and less often.
    const retry = this.proven ? RETRY : backoff(this.failures + 1, RETRY, LONGEST_RETRY);
    const soonest = this.error || this.unproven || left <= 0 ? retry : interval;
    const delay = Math.min(interval, soonest, left > 0 ? Math.max(1000, left / 2) : retry);
    this.timer = clock.after(delay, () => void this.guarded(this.refresh()));
  }

  private guarded(work: Promise<void>): Promise<void> {
    return work.catch((error: unknown) => {
      this.error = `${error}`;
      this.options.log.error('cannot update a CRL', { url: shown(this.url), cause: this.error });
      this.schedule();
    });
  }
}
