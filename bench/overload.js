// Floods past the highest rate, beside Kamailio; and certificate repositories that misbehave.
// Usage: overload.js [HIGHEST_RATE], which saves the search for that rate.
import { setTimeout as sleep } from 'node:timers/promises';
import { highestRate } from './support/highest-rate.js';
import { printTable } from './support/measure.js';
import { percentile } from './support/prober.js';
import { kamailio, machine, stirgate, withProduct } from './support/products.js';
import { inWorld } from './support/world.js';

const SECONDS = 30;
const KNOWN = { from: '13035550100', rate: 20 };

/** Strangers make up the rate, beside one known caller. */
const flood = (world, start, highest, times) =>
  withProduct(world, start, async (product) => {
    await product.post?.('/api/reports', { number: `+${KNOWN.from}`, as: 'wanted' });
    await world.place(product, world.prepare({ rate: highest / 2, seconds: 8 }));
    const offered = Math.round(highest * times);
    const loads = [{ rate: offered - KNOWN.rate }, KNOWN].map((load) => world.prepare({ ...load, seconds: SECONDS }));
    let megabytes = 0;
    const sampler = setInterval(() => {
      megabytes = Math.max(megabytes, product.megabytes());
    }, 2000);
    const started = performance.now();
    const placing = Promise.all(loads.map((load) => world.place(product, load)));
    const probes = await world.prober.during(product, sleep((SECONDS + 8) * 1000), 100);
    const [strangers, known] = await placing;
    clearInterval(sampler);
    console.error(
      `  ${start.name} at ${offered} calls/s: ${strangers.elapsed.toFixed(1)} s; strangers failed by ${JSON.stringify(strangers.causes)}`,
    );
    // Where a call timed out, SIPp's time is mostly its wait for that.
    const timedOut = Object.keys(strangers.causes).some((cause) => !cause.startsWith('refused'));
    const seconds = timedOut ? SECONDS : Math.max(SECONDS, strangers.elapsed);
    const lastTrouble = probes.findLast(({ delay }) => !(delay < 100))?.at ?? started;
    return {
      offered,
      completed: (strangers.completed + known.completed) / seconds,
      known: (100 * known.completed) / known.calls,
      megabytes,
      recovery: Math.max(0, lastTrouble - started) / 1000 - SECONDS,
    };
  });

await inWorld(async (world) => {
  const highest = Number(process.argv[2] ?? (await highestRate(world, stirgate, 500)));
  const results = [];
  for (const times of [2, 4 / 3]) {
    for (const start of [stirgate, kamailio]) results.push(await flood(world, start, highest, times));
  }
  const [twice, theirTwice, third, theirThird] = results;
  const row = (title, key, ours, theirs, target, holds) => {
    if (!holds) process.exitCode = 1;
    const figures = [ours, theirs].map((result) =>
      Math.max(0, result[key]).toFixed(key === 'known' || key === 'recovery' ? 1 : 0),
    );
    return [`At ${ours.offered} calls/s: ${title}`, ...figures, target, holds ? '' : 'MISSED'];
  };
  console.log(`${machine()}; floods of ${SECONDS} s; stirgate's highest rate is ${highest} calls/s`);
  printTable([
    ['', 'stirgate', 'Kamailio', 'Target', ''],
    row('a known caller completes (%)', 'known', twice, theirTwice, '98', twice.known >= 98),
    row('completed a second', 'completed', twice, theirTwice, `${0.8 * highest}`, twice.completed >= 0.8 * highest),
    row(
      'the same',
      'completed',
      twice,
      theirTwice,
      '1.5 times Kamailio',
      twice.completed >= 1.5 * theirTwice.completed,
    ),
    row('most memory (MB)', 'megabytes', twice, theirTwice, '300', twice.megabytes < 300),
    row('back to normal after (s)', 'recovery', twice, theirTwice, '2', twice.recovery <= 2),
    row('completed a second', 'completed', third, theirThird, `${0.95 * highest}`, third.completed >= 0.95 * highest),
    row('a known caller completes (%)', 'known', third, theirThird, '98', third.known >= 98),
  ]);

  await withProduct(world, stirgate, async (product) => {
    // Each call names its own URL, and the repository answers none of them.
    const signers = Array.from({ length: 3000 }, (_, index) =>
      world.signerAt(world.repository.handle(`/silent-${index}`, () => {})),
    );
    const [good, stuck] = [
      world.prepare({ rate: 400, seconds: 10 }),
      world.prepare({ rate: 300, seconds: 10, signers }),
    ];
    const placing = world.place(product, good);
    const [probes, { failed }, refused] = await Promise.all([
      world.prober.during(product, placing),
      placing,
      world.place(product, stuck, { kind: 'unfetchable' }),
    ]);
    const others = `others delayed p99 ${percentile(probes, 0.99).toFixed(1)} ms, ${failed} failed`;
    console.log(
      `300 calls/s with distinct URLs that never answer: ${refused.completed} of ${refused.calls} got 436; ${others}`,
    );
  });
});
