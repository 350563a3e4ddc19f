// All the CRLs of a running store, from files and from the network, and who may sign them.

import { BoundedMap } from '../../base/bounded-map.js';
import type { FetchContext } from '../fetching/chain-store.js';
import { OFFLINE } from '../fetching/download.js';
import { shown } from '../fetching/fetch-limits.js';
import type { SavedFolder } from '../fetching/saved.js';
import { isAdministratorsCrl } from '../roots/countries.js';
import type { FileCrl } from '../roots/trust-files.js';
import { type CrlStatus, crlStatus } from '../roots/trust-status.js';
import { type Administrator, administratorPath } from '../validation/administrator.js';
import type { Path, PathFault } from '../validation/path.js';
import { CertificatePool, namedIn } from '../validation/pool.js';
import { isCrlSignedBy } from '../validation/revocation.js';
import type { CrlSupply } from '../validation/validate-chain.js';
import { allows, type Certificate, USAGE } from '../x509/certificate.js';
import type { Crl } from '../x509/crl.js';
import { ValidationTime } from '../x509/validation-time.js';
import { CrlStore } from './crl-store.js';
import { FileCrlSigners } from './file-crl-signers.js';

export interface CrlSourcesOptions extends FetchContext {
  savedSigners: SavedFolder;
  crlUrls: string[];
  requireCrl: boolean;
  timeout: number;
  interval: number;
  downloadPage: string | undefined;
  files(): { crls: FileCrl[]; administrator: Administrator | undefined };
  /** Where a signer, its issuers or a pinned root may be found. */
  pool(): CertificatePool;
  onChange(): void;
}

const MOST_DOUBTS_TOLD = 1000;
const NO_ADMINISTRATOR_FIX =
  "The policy administrator's CRL cannot be checked without trust.administrator; set that, or trust.countries.";

export class CrlSources {
  lacksAdministrator = false;
  readonly fileSigners: FileCrlSigners;
  private readonly remotes: CrlStore;
  private readonly authentic = new WeakSet<Crl>();
  private readonly doubtsTold = new BoundedMap<string, true>(MOST_DOUBTS_TOLD);
  private proving: Promise<void> = Promise.resolve();

  constructor(private readonly options: CrlSourcesOptions) {
    const onChange = () => {
      options.onChange();
      this.prove();
    };
    this.fileSigners = new FileCrlSigners({ ...options, saved: options.savedSigners, onChange });
    const blocked = { downloadPage: options.downloadPage };
    const knowsSigner = (crl: Crl) => this.knowsSigner(crl);
    this.remotes = new CrlStore(options.crlUrls, { ...options, blocked, knowsSigner, onChange });
  }

  get administrator(): Administrator | undefined {
    const { administrator } = this.options.files();
    return administrator && { ...administrator, isTakenOnWord: (crl) => this.fileSigners.unchecked(crl) !== undefined };
  }

  supply(path: Path, pending: Promise<void>[], forNumber: boolean): CrlSupply {
    const { crls: files, administrator } = this.options.files();
    const lacking = forNumber && !administrator;
    const useless = lacking ? this.administratorUrls(path) : [];
    const fetched = this.remotes.supply(path, pending, this.options.requireCrl ? [] : useless);
    const crls = [...files.map(({ crl }) => crl), ...fetched.crls];
    // A third of real certificates name no cRLIssuer, and only the CRL itself shows whose it is.
    const foreign = ({ scope, issuer }: Crl) =>
      scope.indirect && !path.some(({ subject }) => subject.key === issuer.key);
    const needsOne = lacking && (useless.length > 0 || crls.some(foreign));
    const trouble = [fetched.trouble, needsOne && NO_ADMINISTRATOR_FIX].filter(Boolean).join(' ');
    return { crls, signers: [...this.fileSigners.all, ...fetched.signers], trouble };
  }

  confirm(crl: Crl): void {
    if (!this.authentic.has(crl)) this.remotes.confirm(crl);
    this.authentic.add(crl);
  }

  /** Checks the administrator's CRLs without waiting for a call, so that they are saved and their state is known. */
  prove(): void {
    this.proving = this.proving.then(async () => {
      const { files, pool } = this.options;
      const { crls, administrator } = files();
      if (!administrator) return;
      const waiting = [
        ...crls.map(({ crl }) => ({ crl, signers: this.fileSigners.all })),
        ...this.remotes.all.flatMap(({ unproven }) => unproven ?? []),
      ];
      for (const { crl, signers } of waiting.filter(({ crl }) => !this.authentic.has(crl))) {
        const pools = [new CertificatePool(signers), pool()];
        const moment = new ValidationTime(Math.max(crl.thisUpdate, this.options.clock.now()));
        const entitled = namedIn([administrator.signers, ...pools], crl.issuer).filter(
          (signer) => allows(signer, USAGE.crlSign) && administratorPath(signer, administrator, pools, moment),
        );
        if (await isSignedByOneOf(crl, entitled)) this.confirm(crl);
      }
    });
  }

  /** A CRL that cannot be fetched is logged where that happens, and most certificates have none. */
  tell({ reason, detail }: PathFault): void {
    const lacking = detail.includes(NO_ADMINISTRATOR_FIX);
    const told = lacking ? NO_ADMINISTRATOR_FIX : detail;
    this.lacksAdministrator ||= lacking;
    if ((reason === 'crl-missing' && !lacking) || this.doubtsTold.has(told)) return;
    this.doubtsTold.set(told, true);
    this.options.log.warn('revocation is unchecked', { reason, detail: told });
  }

  /** Also takes up the CRLs that earlier calls needed. */
  async settle(): Promise<void> {
    for (const url of await this.options.saved.urls()) this.remotes.remote(url);
    await Promise.all([this.fileSigners.running, ...this.remotes.all.map(({ started }) => started)]);
    await this.proving;
  }

  status(): CrlStatus[] {
    const now = this.options.clock.now();
    return [
      ...this.options.files().crls.map(({ file, crl }) => {
        const unchecked = this.fileSigners.unchecked(crl);
        return { ...crlStatus(file, crl, this.authentic.has(crl) || unchecked !== undefined, now), unchecked };
      }),
      ...this.remotes.all.map(({ url, proven, unproven, error }) =>
        crlStatus(
          shown(url),
          (proven ?? unproven)?.crl,
          proven !== undefined,
          now,
          error === OFFLINE ? undefined : error,
        ),
      ),
    ];
  }

  close(): void {
    this.remotes.close();
    this.fileSigners.close();
  }

  /** The distribution points whose CRL no issuer at hand signs. */
  private administratorUrls(path: Path): string[] {
    const pools = [new CertificatePool(path), this.options.pool()];
    return path
      .flatMap(({ distributionPoints }) => distributionPoints)
      .flatMap(({ urls, crlIssuers }) => {
        const byStranger = crlIssuers.length > 0 && crlIssuers.every((name) => namedIn(pools, name).length === 0);
        return byStranger ? urls : urls.filter(isAdministratorsCrl);
      });
  }

  private knowsSigner(crl: Crl): Promise<boolean> {
    const signers = this.options.files().administrator?.signers.named(crl.issuer) ?? [];
    return isSignedByOneOf(
      crl,
      signers.filter(({ notAfter }) => notAfter > this.options.clock.now()),
    );
  }
}

async function isSignedByOneOf(crl: Crl, signers: Certificate[]): Promise<boolean> {
  const pending: Promise<void>[] = [];
  for (const signer of signers) isCrlSignedBy(crl, signer, pending);
  await Promise.all(pending);
  return signers.some((signer) => isCrlSignedBy(crl, signer));
}
