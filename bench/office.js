// stirgate beside Kamailio at an office's busiest, and with no calls at all.
import { idleLoad, OFFICE_RATE, officeLoad, printTable } from './support/measure.js';
import { kamailio, machine, stirgate, withProducts } from './support/products.js';
import { inWorld } from './support/world.js';

const [[ours, theirs], idle] = await inWorld((world) =>
  withProducts(world, [stirgate, kamailio], async (...products) => [
    await officeLoad(world, products),
    await idleLoad(products),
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
]);
if (ours.failed > 0) process.exitCode = 1;
