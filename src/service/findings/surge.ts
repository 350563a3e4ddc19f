// Tells of a surge, with the numbers that are hit and the signers that bring it.
import type { Clock } from '../../base/clock.js';
import type { Finding } from '../../base/findings.js';
import { printable } from '../../base/text.js';
import type { ScoredCall } from '../../reputation/call.js';
import { SURGES } from '../../reputation/parameters.js';
import type { Reputation } from '../../reputation/reputation.js';

const SAMPLE = 200;
const MOST_NAMED = 3;

/** Returns the check. */
export function watchSurges({ listeners, memory }: Reputation, clock: Clock): () => Finding[] {
  const latest: ScoredCall[] = [];
  listeners.push((event, origin) => {
    if (event.type !== 'arrival' || origin === 'records' || memory.observations.table.cell(event.ref, 'known')) return;
    if (latest.push(event.call) > SAMPLE) latest.shift();
  });

  return () => {
    const at = clock.now();
    const calls = latest.filter((call) => at - call.at < 2 * SURGES.window && memory.surges.holds({ ...call, at }, 0));
    if (calls.length === 0) return [];
    const signers = commonest(calls.map(({ signer }) => signer ?? 'no verified signer'));
    return [
      {
        id: 'surge',
        level: 'warning',
        text: `Strangers are calling far faster than usual. Their last ${calls.length} calls went to ${commonest(calls.map(({ called }) => called))}. Signers: ${signers}.`,
        fix: 'If an advert or the news explains it, do nothing. If it is a flood, add the two ready rules for a flood under Rules in the console, and send the calls to your carrier. See flood.md in the manual.',
      },
    ];
  };
}

function commonest(values: string[]): string {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const named = [...counts].sort((a, b) => b[1] - a[1]).slice(0, MOST_NAMED);
  const rest = counts.size > MOST_NAMED ? ` and ${counts.size - MOST_NAMED} more` : '';
  return named.map(([value, count]) => `${printable(value.slice(0, 40))} (${count})`).join(', ') + rest;
}
