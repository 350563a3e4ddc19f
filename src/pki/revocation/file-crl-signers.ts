import type { Timer } from '../../base/clock.js';
import type { FetchContext } from '../fetching/chain-store.js';
import { fetchSigners } from '../fetching/download.js';
import { shown } from '../fetching/fetch-limits.js';
import type { FileCrl } from '../roots/trust-files.js';
import type { Administrator } from '../validation/administrator.js';
import { rereadChain } from '../validation/chain-reader.js';
import { isCrlSignedBy } from '../validation/revocation.js';
import type { Certificate } from '../x509/certificate.js';
import type { Crl } from '../x509/crl.js';

export interface FileCrlSignerOptions extends FetchContext {
  /** The time between tries. */
  interval: number;
  files(): { crls: FileCrl[]; administrator: Administrator | undefined };
  onChange(): void;
}

/** Gets the signers of the administrator's CRLs that are given as files, from the URLs in those CRLs. */
export class FileCrlSigners {
  running: Promise<void> = Promise.resolve();
  private readonly signers = new Map<string, readonly Certificate[]>();
  private readonly unreachable = new Map<string, string>();
  private timer: Timer | undefined;
  private closed = false;

  constructor(private readonly options: FileCrlSignerOptions) {}

  get all(): Certificate[] {
    return [...this.signers.values()].flat();
  }

  /** Why a file is believed unchecked: its signer is behind the same block, and a fingerprint alone checks nothing. */
  unchecked(crl: Crl): string | undefined {
    const { crls, administrator } = this.options.files();
    if (!crl.scope.indirect || !administrator?.pins?.length || !crls.some((file) => file.crl === crl)) return undefined;
    const atHand = [...administrator.signers.all, ...this.all].some(({ subject }) => subject.key === crl.issuer.key);
    return atHand ? undefined : this.unreachable.get(crl.signerUrl ?? '');
  }

  refresh(): Promise<void> {
    this.running = this.running.then(async () => {
      const { files, clock, interval } = this.options;
      const { crls, administrator } = files();
      const wanted = crls.filter(({ crl }) => administrator && crl.scope.indirect && crl.signerUrl);
      for (const file of wanted) if (!this.closed) await this.obtain(file);
      this.timer?.cancel();
      if (wanted.length > 0 && !this.closed) this.timer = clock.after(interval, () => this.refresh());
    });
    return this.running;
  }

  close(): void {
    this.closed = true;
    this.timer?.cancel();
  }

  private async obtain({ file, crl }: FileCrl): Promise<void> {
    const { downloader, saved, clock, log, files, onChange } = this.options;
    const url = crl.signerUrl as string;
    const record = this.signers.has(url) ? undefined : await saved.read(url);
    const restored = record && (await rereadChain(record.certificates));
    if (restored) {
      this.signers.set(url, restored);
      onChange();
    }
    const atHand = [...(files().administrator?.signers.all ?? []), ...this.all];
    if (atHand.some((signer) => signer.subject.key === crl.issuer.key && isCrlSignedBy(crl, signer))) return;

    const fetched = await fetchSigners(url, downloader);
    if (fetched.ok) {
      this.signers.set(url, fetched.signers);
      this.unreachable.delete(url);
      saved.write(url, { fetchedAt: clock.now(), certificates: fetched.signers });
    } else if (fetched.unreachable && !this.unreachable.has(url) && !this.closed) {
      const cause = `its signer's certificate cannot be had from ${shown(url)} (${fetched.detail})`;
      this.unreachable.set(url, cause);
      const effect = this.unchecked(crl) ? 'is believed with its signature unchecked' : 'cannot be checked or used';
      log.warn(`the CRL in this file ${effect}`, { file, cause });
    }
    onChange();
  }
}
