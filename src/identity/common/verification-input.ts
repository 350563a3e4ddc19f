import { SipRequest } from '../../sip/message.js';
import { type Called, calledOf } from '../parties/called.js';
import { callerOf, doubtAboutCaller } from '../parties/parties.js';
import { canonicalParty, type Party, partyOfUri, sameParty } from '../parties/party.js';
import { PLAIN_TRUNK, type TrunkProfile } from '../parties/trunk-profile.js';

/** A request that an SBC has only described. It may well have a body, so the lack of one is no evidence against it. */
export class SynthesizedRequest extends SipRequest {}

/** What a request says, for comparison with what was signed. */
export interface VerificationInput {
  request: SipRequest;
  caller: Party;
  doubt: string | undefined;
  called: Called;
  /** Whom a signature may name as the destination, beside the trunk's own numbers. */
  targets: [to: Party, requestUri: Party, ...found: Party[]];
  country: string | undefined;
  trunk: TrunkProfile;
}

export function verificationInputOf(
  request: SipRequest,
  country: string | undefined,
  trunk = PLAIN_TRUNK,
): VerificationInput {
  const caller = callerOf(request, country, trunk);
  const doubt = doubtAboutCaller(request, caller, country, trunk);
  const called = calledOf(request, country, trunk);
  const targets: VerificationInput['targets'] = [partyOfUri(request.to.uri, country), partyOfUri(request.uri, country)];
  if (called.party.written !== request.uri) targets.push(called.party);
  return { request, caller, doubt, called, targets, country, trunk };
}

export function firstMatchingParty(signed: Party[], wanted: Party[], country: string | undefined): Party | undefined {
  return wanted.find((target) => signed.some((party) => sameParty(party, target, country)));
}

/** The one among these signed destinations that the call has reached. */
export function matchedDestination(signed: Party[], call: VerificationInput): Party | undefined {
  return firstMatchingParty(signed, call.targets, call.country) ?? ownNumberAmong(signed, call);
}

/** True if `dest` is not our number, and matches only a field that the caller writes, such as To. */
export function isRetargeted(signed: Party[], call: VerificationInput): boolean {
  const { called, targets, country, trunk } = call;
  if (!signed.some(({ uri }) => uri === undefined) || ownNumberAmong(signed, call)) return false;
  // On a trunk that addresses an account, with no `numbers`, that other field is all that we know of ourselves.
  const us = called.foundIn === 'other-field' && !trunk.numbers.empty ? [targets[1]] : [targets[1], called.party];
  return firstMatchingParty(signed, us, country) === undefined;
}

function ownNumberAmong(signed: Party[], { trunk, country }: VerificationInput): Party | undefined {
  return signed.find((party) => party.uri === undefined && trunk.numbers.has(canonicalParty(party, country)));
}
