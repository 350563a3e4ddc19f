import { expect, test } from 'vitest';
import { Batching } from '../../src/base/batching.js';
import { FakeClock } from '../support/fake-clock.js';

function batching() {
  const clock = new FakeClock();
  const runs = [];
  return { clock, runs, batch: new Batching(clock, { soonest: 25, apart: 500 }, () => runs.push(clock.monotonic())) };
}

test('a lone change is written soon, steady changes seldom, and the last one is not forgotten', async () => {
  const { clock, runs, batch } = batching();
  for (let change = 0; change < 110; change++) {
    batch.request();
    await clock.advance(10);
  }
  await clock.advance(5000);
  batch.request();
  await clock.advance(5000);
  expect(runs).toEqual([25, 525, 1025, 1525, 6125]);
});

test('a cancelled batch does not run, and the next request does', async () => {
  const { clock, runs, batch } = batching();
  batch.request();
  batch.cancel();
  await clock.advance(1000);
  batch.request();
  await clock.advance(1000);
  expect(runs).toEqual([1025]);
});
