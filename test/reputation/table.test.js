import fc from 'fast-check';
import { expect, test } from 'vitest';
import { partyKey, sideKey, textKey } from '../../src/reputation/keys.js';
import { Table } from '../../src/reputation/table.js';

test('it holds what a Map would', () => {
  const step = fc.tuple(fc.constantFrom(0, 1, -7, 0.5, 2 ** 40, 2 ** 40 + 1, 2 ** 52), fc.option(fc.integer()));
  const holds = fc.property(fc.array(step), (steps) => {
    const [table, map] = [new Table('t', () => ({ at: 0, value: 0 }), 7), new Map()];
    for (const [key, value] of steps) {
      if (value === null) expect(table.delete(key)).toBe(map.delete(key));
      else for (const each of [table, map]) each.set(key, { at: 1, value });
    }
    expect(new Map([...table.allKeys()].map((key) => [key, table.get(key)]))).toEqual(map);
  });
  fc.assert(holds, { seed: 13 });
});

test('a full table stays at its size, and keeps a row that is in use', () => {
  const table = new Table('t', () => ({ at: 0 }), 100);
  for (let at = 1; at <= 5000; at++) {
    table.set(at, { at });
    if (at % 20 === 1) table.set(-1, { at });
    expect(table.get(-1)).toBeDefined();
  }
  expect([table.size, table.evictions, table.get(5000)]).toEqual([100, 4901, { at: 5000 }]);
});

test('keys are saved, so they never change', () => {
  expect([partyKey('+12025550100'), partyKey('12025550100'), partyKey('007')]).toEqual([
    112025550100, 112025550100, 1007,
  ]);
  expect(Number.isSafeInteger(sideKey(partyKey('9'.repeat(15)), true))).toBe(true);
  expect(textKey('vsigner 701K')).toBe(-1168496353378912);
});
