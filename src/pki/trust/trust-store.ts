import { type Clock, waitAtMost } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import { nextTurn } from '../../base/time-slice.js';
import type { CallBudget, ContentResult, CredentialResult, CredentialSource, Purpose } from '../credential.js';
import type { CacheEntry, ChainEntry } from '../fetching/chain-cache.js';
import { type CacheLimits, ChainStore } from '../fetching/chain-store.js';
import { ContentCache } from '../fetching/content-cache.js';
import type { Downloader } from '../fetching/download.js';
import type { SavedFolder } from '../fetching/saved.js';
import { CrlSources } from '../revocation/crl-sources.js';
import { CaLists } from '../roots/ca-list-keeper.js';
import type { FileCrl } from '../roots/trust-files.js';
import type { TrustStatus } from '../roots/trust-status.js';
import { type Administrator, NO_ADMINISTRATOR } from '../validation/administrator.js';
import { CertificatePool } from '../validation/pool.js';
import {
  type Chain,
  type ChainValidation,
  credentialResult,
  type ValidationRules,
  validateChain,
} from '../validation/validate-chain.js';
import type { Certificate } from '../x509/certificate.js';
import { KnownIssuers, UntrustedIssuers } from './issuers.js';

/** All that the operator's files say, read at one time. */
export interface TrustFiles {
  anchors: Certificate[];
  domainAnchors: CertificatePool;
  intermediates: CertificatePool;
  administrator: Administrator | undefined;
  crls: FileCrl[];
  /** Some of the files did not load. */
  incomplete?: boolean;
}

export interface TrustOptions {
  clock: Clock;
  log: Log;
  downloader: Downloader;
  saved: Record<'chains' | 'crls' | 'caList' | 'issuers', SavedFolder>;
  isPinned(url: string): boolean;
  cache: CacheLimits;
  crlUrls: string[];
  /** URLs and files. */
  caLists: string[];
  /** Where a browser gets the lists that a network blocks. */
  downloadPage: string | undefined;
  needsRoots: boolean;
  requireCrl: boolean;
  /** How long a call waits for a first CRL, and start-up for a first list. */
  timeout: number;
  /** The longest time between fetches of a CRL or the CA list. */
  interval: number;
}

interface ChainQuery {
  purpose: Purpose;
  at: number;
  budget: CallBudget | undefined;
}

const NO_ROOTS = {
  incomplete: 'A file of roots did not load, so the signature cannot be checked. "stirgate check" names it.',
  number: 'No roots are loaded, so the signature cannot be checked. "stirgate trust" says what to do.',
  domain: 'No roots for domains are loaded, so the signature cannot be checked. They go in trust.domain-anchors.',
};

export class TrustStore implements CredentialSource {
  private readonly chains: ChainStore;
  private readonly crls: CrlSources;
  private readonly contents: ContentCache;
  private readonly caLists: CaLists;
  private readonly knownIssuers: KnownIssuers;
  private readonly untrusted: UntrustedIssuers;
  private anchors = new CertificatePool();
  private intermediates = new CertificatePool();
  /** Grows with each change of roots, issuers or CRLs, and so withdraws every remembered result. */
  private generation = 0;
  private hits = 0;
  private misses = 0;

  constructor(
    public files: TrustFiles,
    private readonly options: TrustOptions,
  ) {
    const { saved, clock } = options;
    this.chains = new ChainStore(
      options.cache,
      { ...options, saved: saved.chains },
      {
        isPinned: options.isPinned,
        judgeSuccessor: (entry, last) =>
          void this.resultOf(entry, last.memos.number ? 'number' : 'domain', options.clock.now()),
      },
    );
    this.contents = new ContentCache(options.downloader, options.clock, options.cache['failure-lifetime']);
    this.knownIssuers = new KnownIssuers(clock, saved.issuers);
    this.untrusted = new UntrustedIssuers(clock, saved.issuers);
    this.crls = new CrlSources({
      ...options,
      saved: saved.crls,
      savedSigners: saved.issuers,
      files: () => this.files,
      pool: () => this.intermediates,
      onChange: () => this.generation++,
    });
    const administrator = () => this.files.administrator ?? NO_ADMINISTRATOR;
    const listOptions = { ...options, saved: saved.caList, administrator, onChange: () => this.rebuildPools() };
    this.caLists = new CaLists(options.caLists, listOptions);
  }

  async start(): Promise<void> {
    const { saved, clock, timeout } = this.options;
    saved.crls.prune(clock.now());
    await Promise.all([this.knownIssuers.restore(), this.untrusted.restore(), this.caLists.restore()]);
    this.rebuildPools();
    const loaded = Promise.all([this.caLists.load(), this.crls.fileSigners.refresh()]);
    // A little longer than the fetch of a file's signer may take, so that the file is in use for the first call.
    const wait = this.files.crls.length > 0 || this.caLists.keepers.some(({ isFile }) => isFile) ? 1.5 : 1;
    await waitAtMost(clock, timeout * wait, loaded);
  }

  /** Resolves when the first fetch of every list and CRL has ended. */
  async settle(): Promise<void> {
    await Promise.all(this.caLists.keepers.map(({ running }) => running));
    await this.crls.settle();
  }

  get(url: string, purpose: Purpose, at: number, budget?: CallBudget): CredentialResult | Promise<CredentialResult> {
    const result = this.lookUp(url, { purpose, at, budget });
    return result instanceof Promise ? result.then((late) => this.noted(late, purpose)) : this.noted(result, purpose);
  }

  /** Counts untrusted issuers. If roots are missing it says `no-roots`, so that the caller is not blamed. */
  private noted(result: CredentialResult, purpose: Purpose): CredentialResult {
    if (result.ok || result.reason === 'bare-key') return result;
    const { credential, reason } = result;
    const top = credential?.chain.at(-1);
    if (top && reason === 'certificate-untrusted') this.untrusted.count(top.issuer);
    if (this.files.incomplete && reason === 'certificate-untrusted') {
      return { ok: false, status: 'bad-info', reason: 'no-roots', detail: NO_ROOTS.incomplete, credential };
    }
    if (this.anchorsFor(purpose).size > 0) return result;
    return { ok: false, status: 'bad-info', reason: 'no-roots', detail: NO_ROOTS[purpose], credential };
  }

  /** Judges a chain for numbers that came from no URL. */
  async judge(chain: Chain, at: number): Promise<ChainValidation> {
    const pending: Promise<void>[] = [];
    const validation = validateChain(chain, at, this.rulesFor('number', pending));
    return pending.length === 0 ? validation : Promise.all(pending).then(() => this.judge(chain, at));
  }

  private lookUp(url: string, query: ChainQuery): CredentialResult | Promise<CredentialResult> {
    const held = this.chains.held(url);
    if (!held) return this.fetchAndValidate(url, query);
    const result = this.resultOf(held, query.purpose, query.at);
    return result instanceof Promise
      ? result.then((late) => this.unlessReplaced(late, held, query))
      : this.unlessReplaced(result, held, query);
  }

  /** A signer whose certificate was revoked, or whose issuer expired, often puts the next chain at the same URL. */
  private unlessReplaced(result: CredentialResult, held: CacheEntry, query: ChainQuery) {
    if (!result.ok && this.chains.mayHaveChanged(held)) return this.fetchAndValidate(held.url, query);
    this.hits++;
    return result;
  }

  private fetchAndValidate(url: string, { purpose, at, budget }: ChainQuery): Promise<CredentialResult> {
    this.misses++;
    return this.chains.load(url, budget).then(async (entry) => {
      if (entry.kind === 'chain') entry.usedAt = this.options.clock.monotonic();
      if (entry.kind === 'chain' && !entry.memos[purpose]) await nextTurn();
      return this.resultOf(entry, purpose, at);
    });
  }

  recheck(url: string): void {
    this.chains.recheck(url);
  }

  content(url: string): Promise<ContentResult> {
    return this.contents.get(url);
  }

  replaceFiles(files: TrustFiles): void {
    this.files = files;
    // The next call that shows the lack sets it again.
    this.crls.lacksAdministrator = false;
    for (const keeper of this.caLists.keepers) keeper.reconsider();
    void this.crls.fileSigners.refresh();
    this.rebuildPools();
  }

  status(): TrustStatus {
    const { files, hits, misses } = this;
    const roots = this.anchors.all.map(({ summary }) => summary);
    return {
      roots,
      domainRoots: files.domainAnchors.all.map(({ summary }) => summary),
      crls: this.crls.status(),
      caLists: this.caLists.keepers.map((keeper) => keeper.status()),
      needsRoots: this.options.needsRoots,
      lacksAdministrator: this.crls.lacksAdministrator,
      // One that has been made a root since is no longer news.
      untrustedIssuers: this.untrusted.all.filter(({ issuer }) => !roots.some(({ subject }) => subject === issuer)),
      cache: { ...this.chains.cache.sizes, hits, misses, evictions: this.chains.cache.evictions },
      fetches: this.options.downloader.counts(),
    };
  }

  async close(): Promise<void> {
    this.chains.close();
    this.crls.close();
    for (const keeper of this.caLists.keepers) keeper.close();
    this.untrusted.flush();
    await this.options.downloader.close();
    await Promise.all(Object.values(this.options.saved).map((folder) => folder.flush()));
  }

  private resultOf(entry: CacheEntry, purpose: Purpose, at: number): CredentialResult | Promise<CredentialResult> {
    if (entry.kind === 'failure') return entry.result;
    const memo = entry.memos[purpose];
    if (memo?.generation === this.generation && at >= memo.from && at < memo.until) return memo.result;
    return this.validateAnew(entry, purpose, at);
  }

  private validateAnew(entry: ChainEntry, purpose: Purpose, at: number): CredentialResult | Promise<CredentialResult> {
    const pending: Promise<void>[] = [];
    const validation = validateChain(entry.chain, at, this.rulesFor(purpose, pending));
    const { path, doubt, from, until } = validation;
    if (path) this.chains.trust(entry, path);
    if (path && this.knownIssuers.learn(path)) this.rebuildPools();
    if (pending.length > 0) {
      // In turns, because a thousand signers may be waiting for the same CRL.
      return Promise.all(pending)
        .then(nextTurn)
        .then(() => this.resultOf(entry, purpose, at));
    }
    if (doubt) this.crls.tell(doubt);
    const result = credentialResult(entry.chain, validation, purpose);
    entry.memos[purpose] = { result, generation: this.generation, from, until };
    return result;
  }

  private rulesFor(purpose: Purpose, pending: Promise<void>[]): ValidationRules {
    return {
      profile: purpose,
      anchors: this.anchorsFor(purpose),
      intermediates: this.intermediates,
      administrator: purpose === 'number' ? this.crls.administrator : undefined,
      requireCrl: this.options.requireCrl,
      pending,
      crlsFor: (path) => this.crls.supply(path, pending, purpose === 'number'),
      onAuthentic: (crl) => this.crls.confirm(crl),
    };
  }

  private anchorsFor(purpose: Purpose): CertificatePool {
    return purpose === 'number' ? this.anchors : this.files.domainAnchors;
  }

  private rebuildPools(): void {
    const { lists } = this.caLists;
    this.anchors = new CertificatePool([...this.files.anchors, ...lists.flatMap(({ roots }) => roots)]);
    // The lists' signers bring the administrator's root for its CRL, and in France they sign that too.
    const listed = lists.flatMap(({ intermediates, signers }) => [...intermediates, ...signers]);
    this.intermediates = new CertificatePool([...this.files.intermediates.all, ...listed, ...this.knownIssuers.all]);
    this.generation++;
    this.crls.prove();
  }
}
