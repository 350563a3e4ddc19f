// Chains of `div` and `div-o` tokens (RFC 8946 section 4.2), which lead from an original token to the called party.

import { isFresh } from '../common/checks.js';
import { truncated, type VerificationFailure } from '../common/examination.js';
import type { SchemeOptions } from '../common/scheme.js';
import { firstMatchingParty, matchedDestination, type VerificationInput } from '../common/verification-input.js';
import { examinePassport } from './examine.js';
import type { Token } from './token.js';

export const MAX_DIVERSIONS = 10;

const UNLINKED: VerificationFailure = {
  status: 'invalid',
  reason: 'div-chain-broken',
  detail: 'no chain of div tokens leads from an original PASSporT to the called party',
};
const TOO_LONG: VerificationFailure = {
  status: 'invalid',
  reason: 'div-chain-too-long',
  detail: `the call was diverted more than ${MAX_DIVERSIONS} times`,
};

export const isDiversion = ({ exam }: Token) => exam.ppt === 'div' || exam.ppt === 'div-o';

/** For each token, those that it may have diverted. */
type Links = Map<Token, Token[]>;

/** Examines every token of a request that has `div` tokens. All certificates are fetched at once. */
export async function examineDiverted(tokens: Token[], call: VerificationInput, options: SchemeOptions): Promise<void> {
  if (tokens.every(({ exam }) => exam.ppt === 'div')) return examineAlone(tokens, call, options);
  const links: Links = new Map(tokens.map((later) => [later, tokens.filter((token) => diverts(later, token, call))]));
  const arrives = ({ dest, exam }: Token) => !exam.nested && matchedDestination(dest, call);
  const outermost = tokens.filter((token) => isDiversion(token) && arrives(token));
  const claimed = chains(outermost, links, () => true);
  const leansOnChain = (token: Token) =>
    isDiversion(token)
      ? !outermost.includes(token)
      : !arrives(token) || !isFresh(token.signedAt, options.at, options.settings.freshness);

  for (const token of tokens) {
    const depth = claimed.get(token);
    if (depth === undefined && (isDiversion(token) || token.exam.nested)) fail(token, UNLINKED);
    else if (isDiversion(token) && (depth ?? 0) >= MAX_DIVERSIONS) fail(token, TOO_LONG);
  }
  await Promise.all(
    tokens.map((token) => examinePassport(token, call, options, claimed.has(token) && leansOnChain(token))),
  );

  // A sound token in a broken chain takes on the fault of the link that broke.
  const broken = [...claimed.keys()].find(({ exam }) => exam.failure)?.exam.failure;
  const proven = chains(outermost, links, ({ exam }) => !exam.failure);
  for (const token of claimed.keys()) {
    const { exam, div } = token;
    const depth = proven.get(token);
    if (depth !== undefined && depth <= MAX_DIVERSIONS) {
      if (!div) exam.proof.diverted = true;
      exam.pass('div', div ? `diverted from ${truncated(div.written)}` : 'valid div tokens lead to the called party');
    } else if (!exam.failure && (isDiversion(token) || leansOnChain(token))) {
      fail(token, broken ? { ...broken, detail: `in the div chain, ${broken.detail}` } : depth ? TOO_LONG : UNLINKED);
    }
  }
}

/** A carrier that signs its forwarding of an unsigned call has done nothing wrong, and has not vouched for the caller. */
async function examineAlone(tokens: Token[], call: VerificationInput, options: SchemeOptions): Promise<void> {
  for (const { exam } of tokens) {
    exam.cannotCompare('div', 'div-without-original', 'the forwarding is signed, but the call itself is not');
  }
  const forwardedAgain = (token: Token) => tokens.some((later) => diverts(later, token, call));
  await Promise.all(tokens.map((token) => examinePassport(token, call, options, forwardedAgain(token))));
}

function fail({ exam }: Token, { status, reason, detail }: VerificationFailure): void {
  exam.fail('div', status, reason, detail);
}

function diverts(later: Token, token: Token, { country }: VerificationInput): boolean {
  if (!later.div || later === token) return false;
  const inReach = later.exam.ppt === 'div-o' ? later.inner === token : !token.exam.nested;
  return inReach && firstMatchingParty(token.dest, [later.div], country) !== undefined;
}

/** The usable tokens that lie between an outermost one and an original, each with the number of links after it. */
function chains(outermost: Token[], links: Links, usable: (token: Token) => boolean): Map<Token, number> {
  const depths = new Map(outermost.filter(usable).map((token) => [token, 0]));
  // A map's iterator also visits what is added on the way, so this is a breadth-first search.
  for (const [later, depth] of depths) {
    for (const token of links.get(later) ?? []) if (usable(token) && !depths.has(token)) depths.set(token, depth + 1);
  }
  const rooted = new Set([...depths.keys()].filter((token) => !isDiversion(token)));
  for (const token of rooted)
    for (const later of depths.keys()) if (links.get(later)?.includes(token)) rooted.add(later);
  return new Map([...depths].filter(([token]) => rooted.has(token)));
}
