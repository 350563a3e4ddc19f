import { X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import type { Clock } from '../base/clock.js';
import { InputError } from '../base/input-error.js';
import type { Log } from '../base/log.js';
import type { KeyPath } from '../base/yaml-file.js';
import type { CredentialSource } from '../pki/credential.js';
import { type Downloader, isUrl, offlineDownloader, withPinned } from '../pki/download.js';
import { isFingerprint } from '../pki/fingerprint.js';
import type { Chain, Judgement } from '../pki/judge.js';
import { Pool } from '../pki/pool.js';
import { createResolver } from '../pki/resolver.js';
import { SavedFolder } from '../pki/saved.js';
import { type FileCrl, readAdministrator, readCertificateFiles, readCrlFiles } from '../pki/trust-files.js';
import type { TrustStatus } from '../pki/trust-status.js';
import { type TrustFiles, TrustStore } from '../pki/trust-store.js';
import type { Settings } from './settings.js';
import { NO_ROOTS_CURE, type TrustSources, trustSources } from './trust-sources.js';

export type { TrustStatus };

export interface Trust extends CredentialSource {
  /** The files and folders whose change calls for a reload. */
  watchedPaths: string[];
  /** Reads the files again, or throws InputError. The function that it returns swaps them in as one snapshot. */
  prepareReload(): Promise<() => void>;
  /** Resolves when the first fetch of every list and CRL has ended. */
  settle(): Promise<void>;
  judge(chain: Chain, at: number): Promise<Judgement>;
  status(): TrustStatus;
  close(): Promise<void>;
}

export interface OpenTrustOptions {
  clock: Clock;
  log: Log;
  /** Never touch the network. */
  offline?: boolean | undefined;
  /** What stands in for a fetch of each URL. */
  pinned?: Map<string, Buffer> | undefined;
  /** Keep chains, CRLs and the CA list in `data`. What is there is read in any case. */
  persist?: boolean | undefined;
}

export async function openTrust(settings: Settings, options: OpenTrustOptions): Promise<Trust> {
  const { clock, log, pinned = new Map<string, Buffer>(), persist = false } = options;
  const { trust } = settings;
  const sources = trustSources(settings);
  const files = await readTrustFiles(settings, sources, []);
  const extraRoots = await certificatesAt(
    settings,
    ['fetch', 'ca'],
    settings.fetch.ca,
    'add the root of the HTTPS server',
  );
  const network = options.offline ? offlineDownloader : await openFetcher(settings, clock, extraRoots);
  const saved = (name: string) => SavedFolder.open(join(settings.data, 'trust', name), persist, log);
  const store = new TrustStore(files, {
    clock,
    log,
    downloader: withPinned(network, pinned),
    saved: {
      chains: await saved('chains'),
      crls: await saved('crls'),
      caList: await saved('ca-list'),
      issuers: await saved('issuers'),
    },
    isPinned: (url) => pinned.has(url),
    cache: trust.cache,
    crlUrls: sources.crls.filter(isUrl),
    caLists: sources.caLists,
    downloadPage: sources.downloadPage,
    needsRoots: Object.values(settings.trunks).some((trunk) => trunk['carrier-verdict'].length === 0),
    requireCrl: trust['require-crl'],
    patience: settings.fetch.timeout,
    interval: trust.refresh,
  });
  await store.start();
  tellOfNoRoots(store.status(), options);

  const paths = [
    trust.anchors,
    trust['domain-anchors'],
    trust.intermediates,
    ...trust.administrator,
    ...trust['ca-list'],
    ...trust.crls,
  ];
  return {
    get: (url, purpose, at) => store.get(url, purpose, at),
    recheck: (url) => store.recheck(url),
    content: (url) => store.content(url),
    watchedPaths: paths.filter((path): path is string => path !== undefined && !isUrl(path) && !isFingerprint(path)),
    async prepareReload() {
      const next = await readTrustFiles(settings, sources, store.files.crls);
      return () => store.replaceFiles(next);
    },
    settle: () => store.settle(),
    judge: (chain, at) => store.judge(chain, at),
    status: () => store.status(),
    close: () => store.close(),
  };
}

async function openFetcher(settings: Settings, clock: Clock, roots: { der: Buffer }[]): Promise<Downloader> {
  const { Fetcher } = await import('../pki/fetcher.js');
  const pems = roots.map(({ der }) => new X509Certificate(der).toString());
  return new Fetcher(settings.fetch, clock, createResolver(clock), pems);
}

function tellOfNoRoots({ roots, caLists, needsRoots }: TrustStatus, { log, offline }: OpenTrustOptions): void {
  // Offline, a list that has no fault has merely not been fetched.
  if (roots.length > 0 || (offline && caLists.some(({ error }) => !error))) return;
  if (!needsRoots) {
    log.info("no roots are trusted, so calls are judged by the carrier's verdict alone");
    return;
  }
  const cure = caLists.length > 0 ? 'the CA list has not loaded, and "stirgate trust" says why' : NO_ROOTS_CURE;
  log.warn(`no roots are trusted, so no signed call can be verified, and each is No-TN-Validation; ${cure}`);
}

async function readTrustFiles(settings: Settings, sources: TrustSources, knownCrls: FileCrl[]): Promise<TrustFiles> {
  const { trust } = settings;
  const rootsCure = 'add the roots of the STI-CAs that you trust (see certs/README.md), or set trust.countries';
  const anchors = await certificatesAt(
    settings,
    ['trust', 'anchors'],
    trust.anchors,
    sources.caLists.length > 0 ? undefined : rootsCure,
  );
  const domainCure = 'add the roots for domain names, or remove this setting';
  const domainAnchors = await certificatesAt(
    settings,
    ['trust', 'domain-anchors'],
    trust['domain-anchors'],
    domainCure,
  );
  const readPool = (path: string) => readCertificateFiles(path, { deep: true });
  const intermediates = await readAt(settings, ['trust', 'intermediates'], trust.intermediates, readPool);
  const administrator = await readAt(settings, ['trust', 'administrator'], sources.administrator[0], () =>
    readAdministrator(sources.administrator),
  );
  const crls: FileCrl[] = [];
  for (const [index, path] of trust.crls.entries()) {
    if (isUrl(path)) continue;
    crls.push(...((await readAt(settings, ['trust', 'crls', index], path, () => readCrlFiles(path, knownCrls))) ?? []));
  }
  return {
    anchors,
    domainAnchors: new Pool(domainAnchors),
    intermediates: new Pool(intermediates),
    administrator,
    crls,
  };
}

/** With `cure`, a path that holds no certificate is an error. */
async function certificatesAt(settings: Settings, key: KeyPath, path: string | undefined, cure: string | undefined) {
  const certificates = await readAt(settings, key, path, readCertificateFiles);
  if (certificates?.length === 0 && cure) throw settings.errorAt(key, `${path} holds no certificate; ${cure}`);
  return certificates ?? [];
}

async function readAt<T>(
  settings: Settings,
  key: KeyPath,
  path: string | undefined,
  read: (path: string) => Promise<T>,
) {
  try {
    return path === undefined ? undefined : await read(path);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const cure = error.message.endsWith('no such file or folder') ? '; put it there, or correct the path' : '';
    throw settings.errorAt(key, error.message + cure);
  }
}
