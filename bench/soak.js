// Good, forged, cancelled and abandoned calls for a long time, on a busy machine. Usage: soak.js [MINUTES [CALLS_A_SECOND]]
import { droppedDatagrams } from './support/failures.js';
import { stirgate, withProduct } from './support/products.js';
import { inWorld } from './support/world.js';

const [minutes = 15, rate = 100] = process.argv.slice(2).map(Number);
const SHARES = { whole: 0.7, rejected: 0.1, cancelled: 0.1, forgotten: 0.08, unacknowledged: 0.02 };
const PAUSE = { every: 20_000, length: 1000 };
const start = (world) => stirgate(world, { limits: { 'longest-call': '20s' } });

/** A busy loop takes one core. Now and then the service gets no CPU at all, as when a neighbour takes both. */
function startNeighbours({ rig }, { child }) {
  rig.start('busy loop', process.execPath, ['-e', 'for (;;);']);
  const pauses = setInterval(() => {
    child.kill('SIGSTOP');
    setTimeout(() => child.kill('SIGCONT'), PAUSE.length);
  }, PAUSE.every);
  return () => clearInterval(pauses);
}

await inWorld((world) =>
  withProduct(world, start, async (product) => {
    await world.startPbx('ringing');
    const stopPauses = startNeighbours(world, product.program);
    const droppedBefore = droppedDatagrams();
    const failures = new Map();
    let placed = 0;
    for (let minute = 1; minute <= minutes; minute++) {
      const loads = Object.entries(SHARES).map(([kind, share]) => [
        kind,
        world.prepare({ rate: Math.round(rate * share), seconds: 60, forged: kind === 'rejected' }),
      ]);
      await Promise.all(
        loads.map(async ([kind, prepared]) => {
          const { calls, causes } = await world.place(product, prepared, { kind, hold: 500 });
          placed += calls;
          for (const [cause, count] of Object.entries(causes))
            failures.set(`${kind}, ${cause}`, (failures.get(`${kind}, ${cause}`) ?? 0) + count);
        }),
      );
      const standing = await product.metric('stirgate_active_calls');
      console.log(`minute ${minute}: ${product.megabytes().toFixed(0)} MB, ${standing} calls stand`);
    }
    stopPauses();
    const failed = [...failures.values()].reduce((sum, count) => sum + count, 0);
    console.log(`${placed} calls, ${failed} failed`);
    for (const [cause, count] of failures) console.log(`  ${cause}: ${count}`);
    console.log(`stirgate shed ${await product.metric('stirgate_shed_calls_total')} calls with 503`);
    console.log(`The kernel dropped ${droppedDatagrams() - droppedBefore} datagrams`);
    const left = async () =>
      (await product.metric('stirgate_active_calls')) + (await product.metric('stirgate_sip_transactions'));
    await product.program.until('the last call and transaction to end', async () => (await left()) === 0, 120_000);
    console.log('No call or transaction is left.');
    if (failed > 0) process.exitCode = 1;
  }),
);
