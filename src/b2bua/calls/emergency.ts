import { percentDecode } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';

/** 911 and 112 reach an emergency service from every mobile phone (3GPP TS 22.101), and are taken so everywhere. */
const EVERYWHERE = ['911', '112'];
const BY_COUNTRY: Record<string, string[]> = {
  US: ['1911', '933', '988'],
  CA: ['1911', '933', '988'],
  GB: ['999', '18000'],
  IE: ['999'],
  AU: ['000', '106'],
  NZ: ['111'],
  FR: ['15', '17', '18', '114', '115', '119', '191', '196', '197'],
  DE: ['110'],
  AT: ['122', '133', '144'],
  CH: ['117', '118', '144'],
  IT: ['113', '115', '118'],
  BR: ['190', '192', '193'],
  IN: ['100', '101', '102', '108'],
  JP: ['110', '118', '119'],
};

export function emergencyNumbers(country: string | undefined, extra: readonly string[]): Set<string> {
  const national = country === undefined ? ['1911', '999', '000'] : (BY_COUNTRY[country] ?? []);
  return new Set([...EVERYWHERE, ...national, ...extra.map((number) => number.replace(/^\+/, ''))]);
}

/** By the Request-URI alone, which the caller of an inbound call does not choose freely. RFC 5031 gives the URN. */
export function isEmergency(requestUri: string, numbers: ReadonlySet<string>, fromPbx: boolean): boolean {
  if (/^urn:service:sos($|\.)/i.test(requestUri)) return true;
  const dialled = percentDecode(parseUri(requestUri)?.user ?? '').replace(/;.*|^\+|[-.()]/g, '');
  if (numbers.has(dialled) || dialled.toLowerCase() === 'sos') return true;
  // A PBX may leave the digit for an outside line in place.
  return fromPbx && /^[09]/.test(dialled) && numbers.has(dialled.slice(1));
}
