import { expect, test } from 'vitest';
import { BoundedMap } from '../../src/base/bounded-map.js';

test('a full map drops the key that was set longest ago, and tells of its value', () => {
  const dropped = [];
  const map = new BoundedMap(3, (value) => dropped.push(value));
  for (const key of ['a', 'b', 'c', 'a', 'd']) map.set(key, key.toUpperCase());
  expect([[...map.keys()], dropped]).toEqual([['c', 'a', 'd'], ['B']]);
});
