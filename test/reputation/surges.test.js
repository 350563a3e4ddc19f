import { describe, expect, test } from 'vitest';
import { surgesOf } from '../../bench/support/flood.js';
import { judgePastCall } from '../../src/screen/judge-past-call.js';
import { DAY, line, MAIN, newSite, stranger, times } from './support.js';

const [MINUTE, HOUR] = [DAY / 1440, DAY / 24];
const MONDAY = Date.UTC(2026, 0, 5);

/** A site at which `rush(day, calls)` brings fresh numbers for an hour from 10:00, and tells the share in a surge. */
function rushedSite() {
  const site = newSite();
  let callers = 0;
  function rush(day, calls, { lasts = HOUR, ...more } = {}) {
    site.now = MONDAY + day * DAY + 10 * HOUR;
    const call = () => site.call({ caller: stranger(callers++ % 1000), after: lasts / calls, ...more });
    return times(calls, call).filter(({ surge }) => surge).length / calls;
  }
  return Object.assign(site, { rush });
}

test.each([2, 16])('a simulated flood on day %i is a surge within five minutes, and ordinary days have none', (day) => {
  const filter = { judge: judgePastCall, newParts: () => newSite().parts };
  const { flood, honest, begins } = surgesOf(filter, 'queue', [401], day);
  expect(flood).toBeGreaterThan(95);
  expect(begins).toBeLessThan(5);
  expect(honest).toBeLessThan(0.2);
});

describe('on a new site', () => {
  test('the fortieth stranger at once to one number is in a surge, which ends minutes after the flood', () => {
    const site = newSite();
    const surges = times(5000, (place) => site.call({ caller: stranger(place), after: 0 }).surge);
    expect(surges.indexOf(true)).toBe(39);
    expect(site.call({ caller: stranger(1), after: 4 * MINUTE }).surge).toBe(true);
    expect(site.call({ caller: stranger(2), after: 2 * MINUTE }).surge).toBe(false);
  });

  test('a flood over many numbers is a surge on its own trunk only', () => {
    const site = newSite();
    const surges = times(
      100,
      (place) => site.call({ caller: stranger(place), called: line(place), trunk: 'a', after: 0 }).surge,
    );
    expect(surges.indexOf(true)).toBe(59);
    expect(site.call({ caller: stranger(0), called: line(500), trunk: 'b' }).surge).toBe(false);
  });

  test('known callers make none, and are in one that strangers make', () => {
    const site = newSite();
    site.dial(stranger(0), 100);
    const known = () => site.call({ caller: stranger(0), after: 100 }).surge;
    expect(times(200, known)).not.toContain(true);
    times(50, (place) => site.call({ caller: stranger(place + 1), after: 100 }));
    expect(known()).toBe(true);
  });

  test('a busy one takes two days to learn that it is', () => {
    const { rush } = rushedSite();
    expect([0, 1, 2, 3].map((day) => Math.round(rush(day, 1000)))).toEqual([1, 1, 0, 0]);
  });
});

describe('the usual rate', () => {
  /** Three weeks with 400 strangers on each weekday morning. */
  function busySite() {
    const site = rushedSite();
    for (let day = 0; day < 21; day++) expect(site.rush(day, day % 7 < 5 ? 400 : 5)).toBe(0);
    return site;
  }

  test('is that of the hour of the week', () => {
    const { rush } = busySite();
    expect([rush(21, 700), Math.round(rush(27, 700))]).toEqual([0, 1]);
  });

  test('is not taught by floods, on three days running or a week later', () => {
    const { rush } = busySite();
    for (const day of [21, 22, 23, 28])
      expect(rush(day, 4500, { lasts: 2 * HOUR }), `day ${day}`).toBeGreaterThan(0.95);
  });

  test('follows a site that has grown for good', () => {
    const { rush } = busySite();
    expect([21, 22, 23, 24, 25, 28].map((day) => Math.round(rush(day, 1500)))).toEqual([1, 1, 1, 1, 0, 0]);
  });
});

test('a flood teaches nothing of the strangers after it, and still of its own callers', () => {
  const [calm, flooded] = [newSite(), newSite()];
  for (const site of [calm, flooded])
    times(60, (place) => site.talk({ caller: stranger(place), attest: 'B', after: HOUR }));
  const floods = times(1000, (place) => ({
    caller: stranger(1000 + (place % 500)),
    attest: place % 2 ? 'B' : undefined,
  }));
  flooded.now += HOUR;
  for (const call of floods) flooded.call({ ...call, seconds: 3, answeredBy: 'person', after: 1600 });
  calm.now = flooded.now += 30 * MINUTE;

  for (const attest of ['B', undefined]) {
    const [before, after] = [calm, flooded].map((site) => site.look({ caller: stranger(3000), called: MAIN, attest }));
    expect(after.reasons, attest).toEqual(before.reasons);
  }
  expect(flooded.look(floods[1]).offset).toBeGreaterThan(calm.look(floods[1]).offset + 0.5);
});

test('a flood that shows the numbers of one block does not condemn its other numbers', () => {
  const site = newSite();
  const neighbour = (place) => `+${13_035_559_000 + place}`;
  const { score } = site.look({ caller: neighbour(50) });
  times(600, (place) => site.call({ caller: neighbour(place % 45), seconds: 2, after: 1000 }));
  site.now += HOUR;
  expect(site.look({ caller: neighbour(50) }).score).toBe(score);
});

test('a flood that begins just before the hour is found within five minutes', () => {
  const site = newSite();
  site.now += 57 * MINUTE;
  const surges = times(200, (place) => site.call({ caller: stranger(place), after: 4000 }).surge);
  expect(surges.lastIndexOf(false) * 4000).toBeLessThan(5 * MINUTE);
});

test('a flood that rises by the hour is found, once the site has a past', () => {
  const site = rushedSite();
  for (let day = 0; day < 15; day++) site.rush(day, 20);
  const lastOfHour = (calls) =>
    times(calls, (place) => site.call({ caller: stranger(place), after: HOUR / calls }).surge).at(-1);
  expect([300, 450, 675, 1000].map(lastOfHour)).toEqual([false, false, true, true]);
});

test('a clock that is set back makes no surge', () => {
  const site = newSite();
  const calls = () => times(100, (place) => site.call({ caller: stranger(place), after: 30_000 }).surge);
  calls();
  site.now -= 50 * MINUTE;
  expect(calls()).not.toContain(true);
});
