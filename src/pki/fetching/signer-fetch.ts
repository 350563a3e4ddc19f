import { readChain } from '../validation/chain-reader.js';
import type { Chain } from '../validation/validate-chain.js';
import { isWebPage, WEB_PAGE } from '../x509/pem.js';
import type { Downloader } from './download.js';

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
