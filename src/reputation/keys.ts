// The keys of what is learned. They are saved, so they must be the same in every run and release.
const MOST_DIGITS = 15;
/** Anything shorter is an extension, and has no block. */
const FEWEST_DIGITS = 7;

/** A 51-bit hash, below zero so that it is no number's key. */
export function textKey(text: string): number {
  let high = 0x243f6a88;
  let low = 0x13198a2e;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    high = Math.imul(high ^ code, 0x9e3779b1);
    high ^= high >>> 15;
    low = Math.imul(low ^ code, 0x85ebca6b);
    low ^= low >>> 13;
  }
  return -1 - ((high >>> 13) * 2 ** 32 + (low >>> 0));
}

/** A number's digits behind a 1, which keeps leading zeros. Neighbouring numbers have neighbouring keys. */
export function partyKey(party: string): number {
  const start = party.charCodeAt(0) === 43 ? 1 : 0;
  if (party.length - start > MOST_DIGITS) return textKey(party);
  let key = 1;
  for (let at = start; at < party.length; at++) {
    const digit = party.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return textKey(party);
    key = key * 10 + digit;
  }
  return key;
}

/** The hundred numbers around a party's key. */
export const blockKey = (key: number) => (key >= 10 ** FEWEST_DIGITS ? Math.floor(key / 100) : undefined);

/** Anyone can forge a number, so its vouched calls and its other calls are remembered apart. */
export const sideKey = (key: number, vouched: boolean) => key * 2 + (vouched ? 1 : 0);

/** The number behind a party's key, with a + if it is long enough to be public. Empty for a URI or a withheld caller. */
export function numberOf(key: number): string {
  return key > 1 ? `${key >= 10 ** (FEWEST_DIGITS + 1) ? '+' : ''}${String(key).slice(1)}` : '';
}
