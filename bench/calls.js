// stirgate beside Kamailio with secsipid, under the same SIPp load. `--quick` leaves out the search for the top rate.
import { holds, printTable, steadyLoad, USUAL_RATE } from './support/measure.js';
import { kamailio, machine, stirgate, withProduct, withProducts } from './support/products.js';
import { inWorld } from './support/world.js';

const quick = process.argv.includes('--quick');
const STEP = 1.12;
const rounded = (rate) => Math.round(rate / 50) * 50;

/** Short trials climb to the edge. From there it steps down until a new instance holds a rate for a minute. */
async function highestRate(world, start, first) {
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

const [ours, theirs] = await inWorld(async (world) => {
  const starts = [stirgate, kamailio];
  const results = await withProducts(world, starts, async (...products) => {
    for (const product of products) {
      const forged = await world.place(product, world.prepare({ rate: 20, seconds: 1, forged: true }), {
        kind: 'rejected',
      });
      if (forged.failed > 0) throw new Error('a forged signature was not refused');
    }
    return steadyLoad(
      world,
      products.map((product) => ({ product })),
    );
  });
  for (const [index, result] of quick ? [] : results.entries()) {
    // A rate that one core should carry, by the CPU per call just measured.
    result.top = await highestRate(world, starts[index], rounded(1000 / result.cpu));
  }
  return results;
});

const row = (title, key, digits, ratio) => [
  title,
  ours[key].toFixed(digits),
  theirs[key].toFixed(digits),
  ratio ? `${ratio.toFixed(2)} times` : '',
];
console.log(machine());
printTable([
  ['', 'stirgate', 'Kamailio', ''],
  row(`CPU per call at ${USUAL_RATE} calls/s (ms)`, 'cpu', 3, theirs.cpu / ours.cpu),
  row('Failed calls', 'failed', 0),
  row('Added set-up delay, p50 (ms)', 'p50', 2),
  row('Added set-up delay, p99 (ms)', 'p99', 2),
  row('Memory under that load (MB)', 'megabytes', 0),
  ...(quick ? [] : [row('Highest rate with no failed call for 60 s (calls/s)', 'top', 0, ours.top / theirs.top)]),
]);
if (ours.failed > 0) process.exitCode = 1;
