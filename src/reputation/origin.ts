// Where a caller's number is, as seen from the called one.
import { withoutPlus } from '../identity/parties/numbers.js';
import { isValidNumber } from '../identity/parties/valid-number.js';
import type { ScoredCall } from './call.js';
import { partyKey } from './keys.js';

const NORTH_AMERICAN = /^1[2-9]\d\d[2-9]\d{6}$/;
const TOLL_FREE = /^18(\d)\1/;
const MOST_RANGES = 20_000;
/** Asking the numbering plan costs more than a whole score, so one good number stands for its range. */
const goodRanges = new Set<number>();

function cannotExist(caller: string, digits: string): boolean {
  if (!caller.startsWith('+')) return /^\d{1,6}$|^\d{16,}$/.test(digits);
  if (digits.startsWith('1') && !NORTH_AMERICAN.test(digits)) return true;
  const range = partyKey(digits.slice(0, 4)) * 100 + digits.length;
  if (goodRanges.has(range)) return false;
  if (!isValidNumber(caller)) return true;
  if (goodRanges.size < MOST_RANGES) goodRanges.add(range);
  return false;
}

function sharesAllBut(lastDigits: number, { caller, called }: ScoredCall): boolean {
  const [from, to] = [partyKey(caller), partyKey(called)];
  return from >= 1e8 && Math.floor(from / 10 ** lastDigits) === Math.floor(to / 10 ** lastDigits);
}

export const isNearby = (call: ScoredCall) => sharesAllBut(7, call);

export function originOf(call: ScoredCall): [kind: 'withheld' | 'neighbour' | 'invalid' | 'origin', value?: string] {
  if (!call.caller) return ['withheld'];
  const caller = withoutPlus(call.caller);
  const called = withoutPlus(call.called);
  if (sharesAllBut(4, call)) return ['neighbour'];
  if (isNearby(call)) return ['origin', 'in our area'];
  if (cannotExist(call.caller, caller)) return ['invalid'];
  if (TOLL_FREE.test(caller)) return ['origin', 'with a toll-free number'];
  const country = called.slice(0, called.startsWith('1') ? 1 : 2);
  const abroad = call.caller.startsWith('+') && call.called.startsWith('+') && !caller.startsWith(country);
  return ['origin', abroad ? 'from abroad' : 'from another area'];
}
