// Many trunks deliver no signature, only what the carrier made of it: `verstat` (3GPP TS 24.229 section 7.2A.20).
import { parseAddressList } from '../../sip/address.js';
import type { SipRequest } from '../../sip/message.js';
import { copyString, formatParams, percentDecode, unquote } from '../../sip/syntax.js';
import { verificationInputOf } from '../common/verification-input.js';
import { isAnonymousPlaceholder } from '../parties/parties.js';
import { type Party, partyOfUri, sameParty } from '../parties/party.js';
import type { TrunkProfile } from '../parties/trunk-profile.js';
import type { Attestation, Verdict } from '../verdict.js';
import { failedVerdict, verstatOfVerdict } from './conclude.js';

/** From worst to best. `none` is No-TN-Validation, or a word that we do not know. */
const RESULTS = ['failed', 'none', 'C', 'B', 'A'] as const;
type Result = (typeof RESULTS)[number];

const ANY_VERDICT = /tn-validation-(passed|failed)/i;
const VERSTAT_PARAM = /;\s*verstat\s*=\s*"?([\w-]*)/gi;
const VERSTAT = /^(?:verstat\s*=\s*)?tn-validation-(passed|failed)(?:-([abc]))?(?:-diverted|-passthrough)*$/i;

/** Puts the carrier's verdict in place of ours, where we could reach none and the trunk's settings believe it. */
export function withCarrierVerdict(
  own: Verdict,
  request: SipRequest,
  country: string | undefined,
  trunk: TrunkProfile,
): Verdict {
  if (own.status !== 'no-identity' && own.status !== 'bad-info') return own;
  if (trunk.carrierVerdict.length === 0) return withUnheeded(own, request, trunk);
  const { caller, doubt } = verificationInputOf(request, country, trunk);
  const words = trunk.carrierVerdict.flatMap((key) => verstatsFor(caller, request, key, country));
  if (words.length === 0) return withUnheeded(own, request, trunk);
  if (!words.some((word) => /tn-validation/i.test(word)))
    return { ...own, unreadable: copyString(`${words[0]}`.slice(0, 32)) };
  const said = words.map(resultOf);
  // A caller may have added words of his own, so the worst stands.
  const all = [...said, ...attestationsIn(request)];
  const result = RESULTS.find((each) => all.includes(each)) ?? 'none';
  const vouchable = caller.number !== undefined && !isAnonymousPlaceholder(caller) && !doubt;
  if (result === 'none' || (result !== 'failed' && !vouchable)) return own;

  const ok = result !== 'failed';
  const detail = ok
    ? `the carrier says that it verified the number, with attestation ${result}`
    : "the carrier says that the call's signature failed its check";
  const failed = failedVerdict({ status: 'invalid', reason: 'carrier-failed', detail }, 'carrier');
  const { tokens, withhold, reports } = own;
  const verdict = { ...failed, tokens, withhold, reports, checks: [{ name: 'carrier', ok, detail }, ...own.checks] };
  if (!ok) return verdict;
  const verstat = verstatOfVerdict({ attest: result });
  return { ...verdict, status: 'verified', reason: undefined, rejection: undefined, attest: result, verstat };
}

function withUnheeded(own: Verdict, { headers }: SipRequest, { carrierVerdict }: TrunkProfile): Verdict {
  const found = headers.find(({ key, value }) => ANY_VERDICT.test(value) && !carrierVerdict.includes(key));
  return found ? { ...own, unheeded: copyString(found.name.slice(0, 64)) } : own;
}

/** A verstat holds only for the number beside it. One in a header of its own is about From. */
function verstatsFor(caller: Party, request: SipRequest, key: string, country: string | undefined): string[] {
  const isCaller = (uri: string) => sameParty(partyOfUri(uri, country), caller, country);
  return request.all(key).flatMap((value) => {
    const addresses = parseAddressList(value);
    if (addresses.length === 0) {
      const { uri } = request.from;
      const applies = isCaller(uri) || isAnonymousPlaceholder(partyOfUri(uri, country));
      return applies ? value.split(',').map((word) => unquote(word.replace(/;.*/, '').trim())) : [];
    }
    return addresses
      .filter(({ uri }) => isCaller(uri))
      .flatMap(({ uri, params }) => [...(percentDecode(uri) + formatParams(params)).matchAll(VERSTAT_PARAM)])
      .map((match) => match[1] as string);
  });
}

function resultOf(verstat: string): Result {
  const [, outcome, level = 'A'] = VERSTAT.exec(verstat) ?? [];
  if (!outcome) return 'none';
  return outcome.toLowerCase() === 'failed' ? 'failed' : (level.toUpperCase() as Attestation);
}

/** P-Attestation-Indicator, Attestation-Info and their like. They can only lower a level, so any of them counts. */
function attestationsIn({ headers }: SipRequest): Result[] {
  const named = headers.filter(({ key }) => key.includes('attest'));
  return named.flatMap(({ value }) => (value.toUpperCase().match(/\b[BC]\b/g) ?? []) as Attestation[]);
}
