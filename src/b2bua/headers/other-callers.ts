// No signature covers these headers, yet Asterisk, FreeSWITCH and Cisco may show the caller from them.
import { partyOfNumber, partyOfUri, sameParty } from '../../identity/parties/party.js';
import type { Parties } from '../../identity/verdict.js';
import { type Address, parseAddress } from '../../sip/address.js';
import type { Header } from '../../sip/message.js';
import { fromWire, percentDecode } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';

/** Whether a PBX could take another number than the verified one from this header. */
export function namesAnotherCaller({ key, value }: Header, parties: Parties): boolean {
  if (key !== 'remote-party-id' && key !== 'p-preferred-identity') return false;
  const address = parseAddress(value);
  return !address || hidesUri(address) || !isHarmless(address.uri, parties);
}

/** Whether an asserted identity holds a number, or looks as if it did, and that is not the caller's. */
export function isAnotherNumber(address: Address, { caller }: Parties, country: string | undefined): boolean {
  const [peer, verified] = [partyOfUri(address.uri, country), partyOfNumber(caller)];
  if (verified && sameParty(peer, verified, country))
    return hidesUri({ ...address, name: address.name.replace(/^".*"$/s, '') });
  return (
    peer.number !== undefined || /\p{Nd}{7}/u.test(fromWire(peer.user).replace(/[-.() ]/g, '')) || peer.user === ''
  );
}

function hidesUri({ name, params }: Address): boolean {
  return /<|(?:sips?|tel):/i.test(name + params.join());
}

function isHarmless(text: string, { caller, called }: Parties): boolean {
  const uri = parseUri(text);
  if (!uri) return false;
  const shown = percentDecode(uri.user || uri.host).replace(/;.*|[-.()]/gs, '');
  if (/^[a-z_]*$/i.test(shown) || shown.replace(/^\+/, '') === caller.replace(/^\+/, '')) return true;
  // National form, which means the same number only within the called party's country.
  const national = /^0?(\d{7,})$/.exec(shown)?.[1];
  const countryCode = national && caller.endsWith(national) ? caller.slice(0, -national.length) : '';
  return /^\+\d{1,3}$/.test(countryCode) && called.startsWith(countryCode);
}
