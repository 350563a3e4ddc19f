import { expect, test } from 'vitest';
import { nextTurn, urgentTurn } from '../../src/base/time-slice.js';

test('each piece of work has a pass of the event loop to itself, urgent first, and none starves', async () => {
  let order = '';
  const work = [nextTurn().then(() => (order += 'o')), nextTurn().then(() => (order += 'o'))];
  for (let count = 0; count < 10; count++) work.push(urgentTurn().then(() => (order += 'U')));
  for (let pass = 1; pass <= 12; pass++) {
    await new Promise(setImmediate);
    expect(order).toHaveLength(pass);
  }
  await Promise.all(work);
  expect(order).toBe('UUUUUUUUoUUo');
});
