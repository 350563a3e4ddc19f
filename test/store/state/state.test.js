import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { OutboundMemory } from '../../../src/store/state/outbound-memory.js';
import { RateCounters } from '../../../src/store/state/rate-counters.js';
import { ReplayMemory } from '../../../src/store/state/replay-memory.js';
import { LocalState } from '../../../src/store/state/state.js';
import { NOON } from '../decisions.js';
import { DAY, MINUTE, query } from '../support.js';

const mark = (key, holder, keepFor = 2 * MINUTE) => ({ key, holder, keepFor });

describe('replay memory', () => {
  test('a mark is a replay under another holder, but not under its first', () => {
    const state = new LocalState();
    const replayed = (holder) => state.exchange(query({ marks: [mark('token', holder)] })).replayed;
    expect(['a', 'a', 'b', 'b', 'a'].map(replayed)).toEqual([false, false, true, true, false]);
  });

  test('every mark of a call is kept, also after one that is a replay', () => {
    const state = new LocalState();
    state.exchange(query({ marks: [mark('one', 'a')] }));
    state.exchange(query({ marks: [mark('one', 'b'), mark('two', 'b')] }));
    expect(state.exchange(query({ marks: [mark('two', 'c')] })).replayed).toBe(true);
  });

  test('agrees with a plain map, for marks of mixed lifetimes', () => {
    const step = fc.tuple(fc.nat(30), fc.nat(2), fc.constantFrom(5, 50, 500), fc.nat(10));
    const property = fc.property(fc.array(step, { maxLength: 400, size: 'max' }), (steps) => {
      const memory = new ReplayMemory(32);
      const model = new Map();
      let at = NOON;
      for (const [key, holder, keepFor, wait] of steps) {
        at += wait;
        if (!(model.get(key)?.until >= at)) model.set(key, { holder, until: at + keepFor });
        if (memory.see(mark(`${key}`, `${holder}`, keepFor), at) !== (model.get(key).holder !== holder)) return false;
      }
      return true;
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test('holds two minutes of 3,000 calls a second, and lets lapsed marks go', () => {
    const memory = new ReplayMemory();
    const calls = 900_000;
    let mistaken = 0;
    for (let n = 0; n < calls; n++) if (memory.see(mark(`token ${n}`, `call ${n}`), NOON + n / 3)) mistaken++;
    for (let n = calls - 360_000; n < calls; n++) {
      if (!memory.see(mark(`token ${n}`, 'other'), NOON + (calls - 1) / 3)) mistaken++;
    }
    expect([mistaken, memory.evictions]).toEqual([0, 0]);
    expect(memory.size).toBeLessThan(520_000);
  });

  test('when full it forgets old marks, and still takes new ones', () => {
    const memory = new ReplayMemory(100);
    for (let n = 0; n < 1000; n++) expect(memory.see(mark(`${n}`, 'a'), NOON + n)).toBe(false);
    expect([memory.size, memory.evictions]).toEqual([100, 900]);
    expect(memory.see(mark('999', 'b'), NOON + 1000)).toBe(true);
  });
});

describe('rate counters', () => {
  const perMinute = { key: 'caller', within: MINUTE };

  test('agree with counting the calls one by one', () => {
    const step = fc.tuple(fc.nat(5), fc.constantFrom(10, 100), fc.nat(12), fc.boolean());
    const property = fc.property(fc.array(step, { maxLength: 300, size: 'max' }), (steps) => {
      const counters = new RateCounters(512);
      const seen = [];
      let at = NOON;
      for (const [key, within, wait, dryRun] of steps) {
        at += wait;
        const earlier = seen.filter((call) => call.key === key && call.within === within && call.at > at - within);
        if (counters.count([{ key: `${key}`, within }], at, dryRun)[0] !== earlier.length + 1) return false;
        if (!dryRun) seen.push({ key, within, at });
      }
      return true;
    });
    fc.assert(property, { seed: 2, numRuns: 100 });
  });

  test('two rules that name one counter count a call once', () => {
    const counters = new RateCounters();
    counters.count([perMinute, { ...perMinute }], NOON);
    expect(counters.count([perMinute, { key: 'trunk', within: MINUTE }, { ...perMinute }], NOON)).toEqual([2, 1, 2]);
  });

  test('a flood of callers stays within the bound and never raises a count', () => {
    const counters = new RateCounters(100);
    for (let n = 0; n < 1000; n++) expect(counters.count([{ key: `${n}`, within: MINUTE }], NOON)).toEqual([1]);
    expect([counters.size, counters.evictions]).toEqual([100, 900]);
  });

  test('calls from before the clock was set back do not count for hours', () => {
    const counters = new RateCounters();
    for (let n = 0; n < 9; n++) counters.count([perMinute], NOON);
    expect(counters.count([perMinute], NOON - 1000)).toEqual([10]);
    expect(counters.count([perMinute], NOON - DAY)).toEqual([1]);
  });
});

describe("the PBX's own calls", () => {
  const placed = { at: NOON, caller: '+12025550199', called: '+12025550100', emergency: false };

  test('an emergency call opens a window of 30 minutes for its caller alone', () => {
    const state = new LocalState();
    state.noteOutbound({ ...placed, called: '911', emergency: true });
    const open = (parts) => state.exchange(query(parts)).emergencyCallback;
    expect(open({ at: NOON + 30 * MINUTE })).toBe(true);
    expect(open({ at: NOON + 30 * MINUTE + 1 })).toBe(false);
    expect(open({ called: '+12025550198' })).toBe(false);
  });

  test('the last call to a number is remembered for a year', () => {
    const state = new LocalState();
    state.noteOutbound({ ...placed, at: NOON - DAY });
    state.noteOutbound(placed);
    expect(state.exchange(query({ at: NOON + 365 * DAY }))).toMatchObject({ lastCalledAt: NOON });
    expect(state.exchange(query({ at: NOON + 367 * DAY })).lastCalledAt).toBeUndefined();
    expect(state.exchange(query()).emergencyCallback).toBe(false);
  });

  test('when full, the number called longest ago goes first', () => {
    const memory = new OutboundMemory(2);
    for (const number of ['1', '2', '1', '3', '1', '4']) memory.note('called', number, NOON);
    expect([...memory.notes('called', NOON)].map(([, number]) => number)).toEqual(['1', '4']);
  });
});

test('a dry run answers as a call would, and leaves nothing behind', () => {
  const state = new LocalState();
  const asked = { marks: [mark('token', 'a')], rates: [{ key: 'caller', within: MINUTE }] };
  expect(state.exchange(query({ ...asked, dryRun: true }))).toEqual(state.exchange(query(asked)));
  state.exchange(query({ ...asked, at: NOON + DAY, dryRun: true }));
  const again = query({ ...asked, marks: [mark('token', 'b')] });
  expect(state.exchange(again)).toMatchObject({ replayed: true, counts: [2] });
});
