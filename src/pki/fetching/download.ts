import type { FetchReason } from '../../base/http/exchange.js';
import { readChain } from '../validation/chain-reader.js';
import type { Chain } from '../validation/validate-chain.js';
import { isWebPage, WEB_PAGE } from '../x509/pem.js';

export type Download =
  | {
      ok: true;
      bytes: Buffer;
      /** How long HTTP allows it to be kept, in milliseconds, if it says. */
      maxAge: number | undefined;
    }
  | { ok: false; reason: FetchReason; detail: string };

/**
 * `call`: a caller named it. `upkeep`: it keeps known chains current. `list`: a CRL or the CA list, allowed more size
 * and time. Each has slots of its own, which a flood in another cannot fill.
 */
export type FetchQueue = 'call' | 'upkeep' | 'list';

export interface Downloader {
  fetch(url: string, lane: FetchQueue): Promise<Download>;
  counts(): FetchCounts;
  close(): Promise<void>;
}

export interface FetchCounts {
  inFlight: number;
  ok: number;
  failed: number;
  /** The failures, by reason. */
  reasons: Partial<Record<FetchReason, number>>;
}

export const OFFLINE = 'it is not at hand, and fetching is off';

/** Stands in for the network where it must not be touched. */
export const offlineDownloader: Downloader = {
  fetch: async () => ({ ok: false, reason: 'fetch-offline', detail: OFFLINE }),
  counts: () => ({ inFlight: 0, ok: 0, failed: 0, reasons: {} }),
  close: async () => {},
};

/** Why a list or a CRL did not arrive, and what to do if the network is in the way. */
export function listFailure({ reason, detail }: Download & { ok: false }, downloadPage: string | undefined): string {
  const blocked = ['fetch-failed', 'fetch-timeout', 'address-refused'].includes(reason) || / (403|451)$/.test(detail);
  return blocked ? detail + blockedFix(downloadPage) : detail;
}

export const blockedFix = (downloadPage: string | undefined) =>
  `; this network may be blocked from that host. If so, download the CA list and the CRL ${downloadPage ? `at ${downloadPage}` : 'elsewhere'}, and name the files in trust.ca-list and trust.crls`;

export const isUrl = (text: string) => /^https?:\/\//i.test(text);

export function withPinned(downloader: Downloader, pinned: ReadonlyMap<string, Buffer>): Downloader {
  return {
    async fetch(url, lane) {
      const bytes = pinned.get(url);
      return bytes ? { ok: true, bytes, maxAge: undefined } : downloader.fetch(url, lane);
    },
    counts: () => downloader.counts(),
    close: () => downloader.close(),
  };
}

/** `unreachable`: the network is in the way, and the URL may well be right. */
export type FetchedSigners = { ok: true; signers: Chain } | { ok: false; detail: string; unreachable: boolean };

/** The certificates at the URL that a list or a CRL gives for its signer. */
export async function fetchSigners(url: string, downloader: Downloader): Promise<FetchedSigners> {
  const download = await downloader.fetch(url, 'upkeep');
  if (!download.ok) return { ok: false, detail: download.detail, unreachable: download.reason !== 'url-refused' };
  const read = await readChain(download.bytes, 'it');
  if (read.ok) return { ok: true, signers: read.chain };
  const unreachable = isWebPage(download.bytes);
  return { ok: false, detail: unreachable ? WEB_PAGE : read.detail, unreachable };
}
