// stirgate beside Kamailio with secsipid, under the same SIPp load. `--quick` leaves out the search for the top rate.
import { highestRate, rounded } from './support/highest-rate.js';
import { printTable, steadyLoad, USUAL_RATE } from './support/measure.js';
import { kamailio, machine, stirgate, withProducts } from './support/products.js';
import { inWorld } from './support/world.js';

const quick = process.argv.includes('--quick');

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
