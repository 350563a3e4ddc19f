// Mixed lab calls that give the console something to show.

import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Clock, systemClock } from '../../base/clock.js';
import type { PbxCallResult } from '../../screen/outcome.js';
import { DIALLER, OPEN_DOMAIN, ROBOCALLERS, STRICT_DOMAIN, SUPPLIER } from './rules.js';
import type { DemoCall, DemoSite } from './site.js';

const HISTORY = 3_600_000;
/** The mean time between calls, in milliseconds. */
const GAP = { history: 20_000, live: 6000 };

const AREAS = ['202', '212', '312', '415', '503', '512', '646', '720'];
const NAMES = ['WIRELESS CALLER', 'Dental office', 'Parts depot', 'Town library', 'Freight desk', 'Café Example', ''];
const LINES = ['+12025550190', '+12025550191', '+12025550199'];

const oneOf = <T>(items: T[]) => items[randomInt(items.length)] as T;

/** Each kind of call, and how many in a hundred are of it. */
const KINDS: [share: number, call: Partial<DemoCall>][] = [
  [20, { signature: { by: 'carrier' } }],
  [17, { signature: { by: 'mobile' }, name: 'WIRELESS CALLER' }],
  [7, { signature: { by: 'cable' } }],
  [8, { signature: { by: 'cable', attest: 'B' } }],
  [4, { signature: { by: 'gateway', attest: 'C' }, name: '' }],
  [4, { signature: { by: 'carrier' }, caller: SUPPLIER, name: 'Parts depot' }],
  [7, { signature: { by: 'gateway', attest: 'C' }, caller: DIALLER, name: 'SURVEY' }],
  [4, { signature: { by: 'gateway', attest: 'C' }, caller: ROBOCALLERS[0], name: 'CARD SERVICES' }],
  [3, { caller: ROBOCALLERS[1], name: 'WARRANTY DEPT' }],
  [13, {}],
  [3, { caller: 'anonymous', name: 'Anonymous' }],
  [3, { signature: { by: 'mobile', signedFor: '+14155550101' }, name: 'TAX OFFICE', domain: STRICT_DOMAIN }],
  [2, { signature: { by: 'expired' } }],
  [1, { signature: { by: 'untrusted' }, name: 'YOUR BANK', domain: STRICT_DOMAIN }],
  [2, { signature: { by: 'unpublished' } }],
  [2, { signature: { by: 'gateway', age: 900_000 } }],
];
const DECK = KINDS.flatMap(([share, call]) => Array<Partial<DemoCall>>(share).fill(call));

function randomCall(): DemoCall {
  const caller = `+1${oneOf(AREAS)}5550${randomInt(124, 190)}`;
  const call = { caller, name: oneOf(NAMES), called: oneOf(LINES), domain: OPEN_DOMAIN, ...oneOf(DECK) };
  return { ...call, told: endingOf(call) };
}

/** People hang up on a dialler, and talk with the others. One call in five goes to voicemail. */
function endingOf({ caller }: DemoCall): PbxCallResult {
  if (randomInt(5) === 0) return { answeredBy: 'voicemail', duration: randomInt(10, 50) * 1000 };
  const talk = 1000 * ([DIALLER, ...ROBOCALLERS].includes(caller) ? randomInt(3, 10) : randomInt(25, 400));
  return { answeredBy: 'person', talk, duration: talk };
}

/** Starts an hour behind, so that real calls can fill the console's first chart. */
export class CatchingUpClock implements Clock {
  behind = HISTORY;
  now = () => Date.now() - this.behind;
  monotonic = systemClock.monotonic;
  after = systemClock.after;
}

/** Places calls as fast as it can, moving the clock on between them until it shows the present. */
export async function fillHistory(site: DemoSite, clock: CatchingUpClock, signal: AbortSignal): Promise<void> {
  while (clock.behind > 0 && !signal.aborted) {
    await site.call(randomCall());
    clock.behind = Math.max(0, clock.behind - randomInt(2 * GAP.history));
  }
}

export async function trickle(site: DemoSite, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    await site.call(randomCall());
    // It rejects when the signal is given.
    await sleep(randomInt(2 * GAP.live), undefined, { signal }).catch(() => {});
  }
}
