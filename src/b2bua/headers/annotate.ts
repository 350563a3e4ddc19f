// The verdict, in the places where a PBX reads it.
import { canonicalParty, partyOfNumber, partyOfUri, sameParty } from '../../identity/parties/party.js';
import type { Parties, Verdict, Verstat } from '../../identity/verdict.js';
import { scoreText } from '../../reputation/log-odds.js';
import type { AnnotateSettings, Decision } from '../../screen/decision.js';
import { type Address, displayName, formatAddress, parseAddress, parseAddressList } from '../../sip/address.js';
import { type Header, header, type SipRequest } from '../../sip/message.js';
import { fromWire, percentDecode, quote } from '../../sip/syntax.js';
import { formatUri, parseUri } from '../../sip/uri.js';
import { cleanName } from './forged-verdicts.js';

/** A request on its way to the PBX, before it has a leg. `from` has no tag. */
export interface Annotated {
  from: Address;
  headers: Header[];
}

const TOKEN = /^[\w.!%*+`'~-]+$/;
const tokenOrQuoted = (text: string) => (TOKEN.test(text) ? text : quote(text));

export function verdictHeader(verdict: Verdict, rule?: string): Header {
  let value: string = verdict.status;
  if (verdict.reason) value += `;reason=${tokenOrQuoted(verdict.reason)}`;
  if (verdict.attest) value += `;attest=${verdict.attest}`;
  if (verdict.spc && verdict.status === 'verified') value += `;spc=${tokenOrQuoted(verdict.spc)}`;
  if (verdict.scheme && verdict.scheme !== 'passport') value += `;scheme=${verdict.scheme}`;
  if (verdict.provenDomain) value += `;domain=${tokenOrQuoted(verdict.provenDomain)}`;
  if (verdict.asserter) value += `;asserter=${tokenOrQuoted(verdict.asserter)}`;
  if (verdict.diverted) value += ';diverted';
  if (verdict.retargeted) value += ';retargeted';
  if (verdict.replayed) value += ';replayed';
  if (rule) value += `;rule=${quote(rule)}`;
  return { name: 'X-Stirgate-Verdict', key: 'x-stirgate-verdict', value };
}

export function verstatOf({ verdict, annotate }: Decision): Verstat {
  return !annotate.levels && verdict.verstat.startsWith('TN-Validation-Passed')
    ? 'TN-Validation-Passed'
    : verdict.verstat;
}

/** The headers that only stirgate writes. */
export function verdictHeaders({ verdict, rule, spared, parties, action, assessment, ref }: Decision): Header[] {
  const headers = [verdictHeader(verdict, spared ? undefined : rule)];
  if (assessment) headers.push({ name: 'X-Stirgate-Score', key: 'x-stirgate-score', value: scoreText(assessment) });
  if (ref) headers.push({ name: 'X-Stirgate-Ref', key: 'x-stirgate-ref', value: ref });
  if (verdict.attest) headers.push({ name: 'Attestation-Info', key: 'attestation-info', value: verdict.attest });
  if (verdict.origid)
    headers.push({ name: 'Origination-Id', key: 'origination-id', value: tokenOrQuoted(verdict.origid) });
  if (action.type === 'label') headers.push(header('X-Stirgate-Label', quote(action.text)));
  // RFC 9796 section 7: on this card, `verified` says that the display name is the signed one, whatever else it holds.
  const card = '<data:>;purpose=jcard';
  const mark = verdict.verifiedName && !parties.anonymous ? ';verified="true"' : '';
  if (verdict.callReason) headers.push(header('Call-Info', `${card};call-reason=${quote(verdict.callReason)}${mark}`));
  if (mark) headers.push(header('Call-Info', card + mark));
  if (verdict.verifiedName) headers.push(header('X-Stirgate-Name', quote(verdict.verifiedName)));
  if (verdict.callReason) headers.push(header('X-Stirgate-Call-Reason', quote(verdict.callReason)));
  return headers;
}

/** `onward` and `from` are already free of forged verdicts. */
export function annotate(
  onward: SipRequest,
  from: Address,
  decision: Decision,
  country: string | undefined,
): Annotated {
  const { verdict, action, annotate: settings, parties } = decision;
  const verstat = verstatOf(decision);
  const label = action.type === 'label' ? action.text : undefined;
  const named = (address: Address) =>
    withName(address, parties.anonymous ? undefined : verdict.verifiedName, label, from);
  const claimed = verdict.withhold.includes('p-asserted-identity') ? [] : onward.addresses('p-asserted-identity');
  // A PBX shows the first asserted number, and would show it as verified.
  const passed = verstat.startsWith('TN-Validation-Passed');
  const asserted = passed ? claimed.filter((address) => !isAnotherNumber(address, parties, country)) : claimed;

  const headers: Header[] = [];
  // Written again from what we read, so that the PBX cannot find another number in it.
  const assert = (name: string, address: Address) => headers.push(header(name, formatAddress(named(address))));
  for (const field of onward.headers) {
    const { key } = field;
    if (key === 'p-asserted-identity' || verdict.withhold.includes(key)) continue;
    if (settings.stripIdentity && (key === 'identity' || key === 'identity-info')) continue;
    if (verdict.status === 'verified' && namesAnotherCaller(field, parties, country)) continue;
    if (key !== 'remote-party-id' || (label ?? verdict.verifiedName) === undefined) headers.push(field);
    else for (const address of parseAddressList(field.value)) assert('Remote-Party-ID', address);
  }
  for (const address of asserted) assert('P-Asserted-Identity', withVerstat(address, verstat, settings));
  headers.push(...verdictHeaders(decision));
  return { from: named(asserted.length > 0 ? from : withVerstat(from, verstat, settings)), headers };
}

/** A PBX shows the asserted name in place of From's, so a label must not stand there alone. */
function withName(
  address: Address,
  verifiedName: string | undefined,
  label: string | undefined,
  from: Address,
): Address {
  if (!verifiedName && label === undefined) return address;
  const name = verifiedName ? cleanName(verifiedName) : displayName(address) || displayName(from);
  return { ...address, name: quote([label, name].filter(Boolean).join(' ')) };
}

function withVerstat(address: Address, verstat: Verstat, { verstat: place }: AnnotateSettings): Address {
  const uri = place === 'user' || address.uri.includes('?') ? parseUri(address.uri) : undefined;
  if (!uri) return { name: address.name, uri: `${address.uri};verstat=${verstat}`, params: address.params };
  if (place === 'user' && uri.host && uri.user) uri.user = uri.user.replace(/(?=:|$)/, `;verstat=${verstat}`);
  else uri.params.push(['verstat', verstat]);
  return { ...address, uri: formatUri(uri) };
}

// No signature covers these headers, yet Asterisk, FreeSWITCH and Cisco may show the caller from them.
/** Whether a PBX could take another number than the verified one from this header. */
function namesAnotherCaller({ key, value }: Header, parties: Parties, country: string | undefined): boolean {
  if (key !== 'remote-party-id' && key !== 'p-preferred-identity') return false;
  const address = parseAddress(value);
  if (!address || hidesUri(address)) return true;
  // Some carriers put the called number here, and the PBX routes by it.
  const calledOnly = key === 'p-preferred-identity' && parties.calledInPreferred;
  if (calledOnly && canonicalParty(partyOfUri(address.uri, country), country) === parties.called) return false;
  return !isHarmless(address.uri, parties);
}

/** Whether an asserted identity holds a number, or looks as if it did, and that is not the caller's. */
function isAnotherNumber(address: Address, { caller }: Parties, country: string | undefined): boolean {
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
