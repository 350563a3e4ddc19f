// stirgate beside Kamailio at an office's busiest, with no calls at all, and in a burst after that.
import { burst, idleLoad, OFFICE_RATE, officeLoad, printTable, USUAL_RATE } from './support/measure.js';
import { kamailio, machine, stirgate, withProducts } from './support/products.js';
import { inWorld } from './support/world.js';

const [[ours, theirs], idle, bursts] = await inWorld((world) =>
  withProducts(world, [stirgate, kamailio], async (...products) => [
    await officeLoad(world, products),
    await idleLoad(products),
    [await burst(world, products[0]), await burst(world, products[1])],
  ]),
);

console.log(machine());
printTable([
  ['', 'stirgate', 'Kamailio', ''],
  [
    `CPU per call at ${OFFICE_RATE} calls/s (ms)`,
    ours.cpu.toFixed(2),
    theirs.cpu.toFixed(2),
    `${(theirs.cpu / ours.cpu).toFixed(2)} times`,
  ],
  ['Failed calls', ours.failed, theirs.failed, ''],
  ['Idle (% of a core)', ...idle.map((share) => share.toFixed(2)), ''],
  [`Then ${USUAL_RATE} calls/s: added delay, p90 (ms)`, ...bursts.map(({ p90 }) => p90.toFixed(1)), ''],
  ['Failed calls', ...bursts.map(({ failed }) => failed), ''],
]);
if (ours.failed + bursts[0].failed > 0) process.exitCode = 1;
