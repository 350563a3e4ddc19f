// A simulated slow flood on a simulated site, and what `surge` makes of it.
import { pastCallOf } from './accuracy.js';
import { DAY, START, simulateTraffic } from './traffic.js';

const HOUR = DAY / 24;
const DAYS = 19;
export const FLOOD = { calls: 4500, lasts: 2 * HOUR };

/** Brief calls from fresh numbers, half of them signed, at an uneven pace. */
export function floodCalls(called, from, { calls, lasts } = FLOOD) {
  return Array.from({ length: calls }, (_, place) => ({
    at: Math.round(from + ((place + ((place * 0.618) % 1)) * lasts) / calls),
    direction: 'inbound',
    caller: `+1${['213', '305', '469', '646'][place % 4]}${2_000_000 + (((place * 7919 + from / HOUR) % 7_000_000) | 0)}`,
    called,
    ...(place % 2 === 0 ? { status: 'verified', attest: 'C', spc: '999F' } : { status: 'no-identity' }),
    ...{ result: 'answered', code: 200, duration: 8000, answeredBy: 'person', kind: 'flood', spam: true },
  }));
}

/**
 * The busiest number is flooded in the working hours of a Wednesday, the first or the third. Percentages are of the
 * flood's calls, and of the honest calls of all other days. `begins` is in minutes.
 */
export function surgesOf({ judge, newParts }, site, seeds, day = 16) {
  const [flood, honest] = [0, 1].map(() => ({ calls: 0, surge: 0 }));
  let begins = 0;
  for (const seed of seeds) {
    const parts = newParts();
    const ordinary = simulateTraffic(site, seed, DAYS);
    const counts = new Map();
    for (const { called } of ordinary) counts.set(called, (counts.get(called) ?? 0) + 1);
    const [[main]] = [...counts].sort((a, b) => b[1] - a[1]);
    const working = ordinary.filter(({ at }) => Math.floor((at - START) / DAY) === day);
    const from = working[Math.floor(working.length / 3)].at;
    let first;
    const calls = [...ordinary, ...floodCalls(main, from)].sort((a, b) => a.at - b.at);
    for (const [place, call] of calls.entries()) {
      const surge = judge(parts, pastCallOf(call), place + 1)?.assessment.surge;
      const isOrdinary = call.spam === false && Math.floor((call.at - START) / DAY) !== day;
      const tally = call.kind === 'flood' ? flood : isOrdinary && surge !== undefined && honest;
      if (tally) Object.assign(tally, { calls: tally.calls + 1, surge: tally.surge + surge });
      if (surge && tally === flood) first ??= call.at;
    }
    begins = Math.max(begins, ((first ?? Infinity) - from) / 60_000);
  }
  return { flood: (100 * flood.surge) / flood.calls, honest: (100 * honest.surge) / honest.calls, begins };
}
