// What `concurrent` counts a call under.
import { withoutPlus } from '../identity/parties/numbers.js';
import { lacksCallerId } from '../identity/parties/parties.js';
import type { Concurrency, SignallingFacts } from './facts.js';

/** A call whose answer or outcome has not come counts for this long. */
export const LONGEST_UNHEARD = 10 * 60_000;
const LONGEST_PARTY = 128;

/** Its trunk, its called number, and its caller unless that is withheld. `join` lets go of the message. */
export function concurrencyKeys(call: Pick<SignallingFacts, 'trunk' | 'called' | 'caller' | 'anonymous'>): string[] {
  const keyOf = (per: string, party: string) => [per, withoutPlus(party).slice(0, LONGEST_PARTY)].join(' ');
  const keys = [`trunk ${call.trunk}`, keyOf('called', call.called)];
  if (!lacksCallerId(call)) keys.push(keyOf('caller', call.caller));
  return keys;
}

/** From the counts of a call's keys. */
export const concurrencyOf = ([trunk = 1, called = 1, caller]: readonly number[]): Concurrency => ({
  trunk,
  called,
  caller,
});
