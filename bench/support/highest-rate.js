import { holds } from './measure.js';
import { withProduct } from './products.js';

const STEP = 1.12;
export const rounded = (rate) => Math.round(rate / 50) * 50;

/** Short trials climb to the edge. From there it steps down until a new instance holds a rate for a minute. */
export async function highestRate(world, start, first) {
  console.error(start.name);
  let rate = first;
  await withProduct(world, start, async (product) => {
    await world.place(product, world.prepare({ rate, seconds: 8 }));
    while (await holds(world, product, rounded(rate * STEP), 6)) rate = rounded(rate * STEP);
  });
  const lasts = async (product) => {
    await world.place(product, world.prepare({ rate: first, seconds: 8 }));
    return holds(world, product, rate, 60);
  };
  while (rate > 0 && !(await withProduct(world, start, lasts))) rate = Math.min(rate - 50, rounded(rate / STEP));
  return rate;
}
