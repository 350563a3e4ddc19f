import { X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import type { Clock } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { Findings } from '../../base/findings.js';
import type { Log } from '../../base/log.js';
import { isUrl, offlineDownloader, withPinned } from '../../pki/fetching/download.js';
import { createResolver } from '../../pki/fetching/resolver.js';
import { SavedFolder } from '../../pki/fetching/saved.js';
import { administratorOf } from '../../pki/roots/trust-files.js';
import type { TrustStatus } from '../../pki/roots/trust-status.js';
import { type TrustFiles, TrustStore } from '../../pki/trust/trust-store.js';
import { CertificatePool } from '../../pki/validation/pool.js';
import type { Settings } from '../../settings/settings.js';
import { findInTrust } from '../findings/in-trust.js';
import { type Roots, readRoots, whole } from '../reloading/read-roots.js';
import { NO_ROOTS_FIX, type TrustSources, trustSources } from '../reloading/trust-sources.js';

export type { TrustStatus };

/** `use` swaps the operator's files as one snapshot. */
export type Trust = TrustStore & { use(roots: Roots): void };

export interface OpenTrustOptions extends Partial<Context> {
  clock: Clock;
  log: Log;
  /** Never touch the network. */
  offline?: boolean | undefined;
  /** What stands in for a fetch of each URL. */
  pinned?: Map<string, Buffer> | undefined;
  /** Keep chains, CRLs and the CA list in `data`. What is there is read in any case. */
  persist?: boolean | undefined;
  /** Without them the files are read, and a bad one throws an InputError. */
  roots?: Roots | undefined;
}

export async function openTrust(settings: Settings, options: OpenTrustOptions): Promise<Trust> {
  const { clock, log, findings = new Findings(log), pinned = new Map<string, Buffer>(), persist = false } = options;
  const { trust } = settings;
  const sources = trustSources(settings);
  const roots = options.roots ?? whole(await readRoots(settings));
  let webRoots = webRootsOf(roots);
  const fetcher = options.offline ? undefined : await openFetcher(settings, clock, webRoots);
  const open = (name: string) =>
    SavedFolder.open(join(settings.data, 'trust', name), persist, { ...options, findings });
  const saved = {
    chains: await open('chains'),
    crls: await open('crls'),
    caList: await open('ca-list'),
    issuers: await open('issuers'),
  };
  const trunks = Object.values(settings.trunks);
  const store = new TrustStore(filesOf(roots, sources), {
    clock,
    log,
    downloader: withPinned(fetcher ?? offlineDownloader, pinned),
    saved,
    isPinned: (url) => pinned.has(url),
    cache: trust.cache,
    crlUrls: sources.crls.filter(isUrl),
    caLists: sources.caLists,
    downloadPage: sources.downloadPage,
    needsRoots: trunks.length === 0 || trunks.some((trunk) => trunk['carrier-verdict'].length === 0),
    requireCrl: trust['require-crl'],
    timeout: settings.fetch.timeout,
    interval: trust.refresh,
  });
  await store.start();
  tellOfNoRoots(store.status(), options);
  findings.addCheck(() => findInTrust(store.status(), clock.now()));

  return Object.assign(store, {
    use(next: Roots) {
      const before = webRoots;
      webRoots = webRootsOf(next);
      if (webRoots.join() !== before.join()) fetcher?.useRoots(webRoots);
      store.replaceFiles(filesOf(next, sources));
    },
  });
}

const webRootsOf = ({ certificates }: Roots) =>
  certificates['fetch-ca'].map(({ der }) => new X509Certificate(der).toString());

async function openFetcher(settings: Settings, clock: Clock, webRoots: string[]) {
  const { Fetcher } = await import('../../pki/fetching/fetcher.js');
  return new Fetcher(settings.fetch, clock, createResolver(clock), webRoots);
}

function tellOfNoRoots({ roots, caLists, needsRoots }: TrustStatus, { log, offline }: OpenTrustOptions): void {
  // Offline, a list that has no fault has merely not been fetched.
  if (roots.length > 0 || (offline && caLists.some(({ error }) => !error))) return;
  if (!needsRoots) {
    log.info("no roots are trusted, so calls are judged by the carrier's verdict alone");
    return;
  }
  const fix = caLists.length > 0 ? 'the CA list has not loaded, and "stirgate trust" says why' : NO_ROOTS_FIX;
  log.warn(`no roots are trusted, so no signed call can be verified, and each is No-TN-Validation; ${fix}`);
}

function filesOf({ certificates, crls, faults }: Roots, sources: TrustSources): TrustFiles {
  return {
    anchors: certificates.anchors,
    domainAnchors: new CertificatePool(certificates['domain-anchors']),
    intermediates: new CertificatePool(certificates.intermediates),
    administrator: administratorOf(certificates.administrator, sources.administrator),
    crls,
    incomplete: faults.size > 0,
  };
}
