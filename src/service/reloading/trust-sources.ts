// Where roots and CRLs come from: the `trust` keys, with what `trust.countries` adds to them.

import { FetchError } from '../../base/http/exchange.js';
import { isUrl } from '../../pki/fetching/download.js';
import { FetchGuard } from '../../pki/fetching/fetch-limits.js';
import { COUNTRIES } from '../../pki/roots/countries.js';
import type { Settings } from '../../settings/settings.js';

export interface TrustSources {
  administrator: string[];
  caLists: string[];
  crls: string[];
  downloadPage: string | undefined;
}

export const NO_ROOTS_FIX =
  'set "countries: [US]" under "trust" in the settings, or put roots into certs/ and set trust.anchors (see certs/README.md)';

export function trustSources(settings: Settings): TrustSources {
  const { trust, errorAt } = settings;
  const countries = trust.countries.flatMap((code) => COUNTRIES.get(code) ?? []);
  const unpinned = trust.countries.find((code) => !COUNTRIES.get(code)?.fingerprint);
  if (unpinned && trust.administrator.length === 0) {
    const cause = `no fingerprint is known for ${unpinned}; ask your carrier for its administrator's root`;
    throw errorAt(['trust', 'countries'], `${cause}, and set trust.administrator to that file or its fingerprint`);
  }
  const administrator = [...countries.flatMap(({ fingerprint }) => fingerprint ?? []), ...trust.administrator];
  if (trust['ca-list'].length > 0 && administrator.length === 0) {
    throw errorAt(['trust', 'ca-list'], "set trust.administrator too: the list is checked against the STI-PA's root");
  }
  checkUrls(settings);
  const home = [...countries, COUNTRIES.get(settings.country ?? '')];
  return {
    administrator,
    caLists: [...new Set([...countries.flatMap(({ caLists }) => caLists), ...trust['ca-list']])],
    crls: [...new Set([...countries.flatMap(({ crls }) => crls), ...trust.crls])],
    downloadPage: home.find((country) => country?.downloadPage)?.downloadPage,
  };
}

/** A URL that the fetch limits refuse would otherwise fail only later, in the log. */
function checkUrls({ trust, fetch, errorAt }: Settings): void {
  const guard = new FetchGuard(fetch);
  for (const key of ['ca-list', 'crls'] as const) {
    for (const [index, source] of trust[key].entries()) {
      try {
        if (isUrl(source)) guard.checkUrl(source);
      } catch (error) {
        if (!(error instanceof FetchError)) throw error;
        throw errorAt(['trust', key, index], `this URL cannot be fetched: ${error.message}`);
      }
    }
  }
}
