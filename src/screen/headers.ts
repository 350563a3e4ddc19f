import type { SignallingFacts } from '../policy/facts.js';
import type { SipRequest } from '../sip/message.js';
import { fromWire, unquote } from '../sip/syntax.js';

// They go into the call log with the other facts.
const MOST_LINES = 8;
const LONGEST_VALUE = 512;

/** The values of the headers that rules ask about. */
export function namedHeaders(request: SipRequest, keys: readonly string[]): SignallingFacts['headers'] {
  const present = keys.filter((key) => request.get(key) !== undefined);
  if (present.length === 0) return undefined;
  const read = (value: string) => fromWire(unquote(value)).slice(0, LONGEST_VALUE);
  return Object.fromEntries(present.map((key) => [key, request.all(key).slice(0, MOST_LINES).map(read)]));
}
