import { setTimeout as sleep } from 'node:timers/promises';
import { percentile } from './prober.js';

const IDLE_TIME = 25_000;
/** A machine that cannot hold it shows only its queue, so RATE can lower it. */
export const USUAL_RATE = Number(process.env.RATE ?? 700);
/** An office's busiest. */
export const OFFICE_RATE = 20;

/**
 * CPU, delay and memory at a steady rate, for several runs of `{product, signers}`. After a warm-up they take turns
 * of ten seconds, because a shared machine's speed drifts by more than the differences that matter here.
 */
export async function steadyLoad(world, runs, turns = 4) {
  const prepare = ({ signers }) => world.prepare({ rate: USUAL_RATE, seconds: 10, signers });
  for (const run of runs) await world.place(run.product, prepare(run));
  const tallies = runs.map((run) => ({ ...run, cpuBefore: run.product.cpuMs(), calls: 0, failed: 0, probes: [] }));
  for (let turn = 0; turn < turns; turn++) {
    for (const tally of tallies) {
      const placing = world.place(tally.product, prepare(tally));
      const probes = await world.prober.during(tally.product, placing, 50);
      const { calls, failed } = await placing;
      // The first probes meet SIPp's own start-up.
      tally.probes.push(...probes.slice(5));
      tally.calls += calls;
      tally.failed += failed;
      tally.megabytes = tally.product.megabytes();
    }
  }
  // The probes' CPU, and that spent between turns, counts against the product.
  return tallies.map(({ product, cpuBefore, calls, failed, probes, megabytes }) => {
    const cpu = (product.cpuMs() - cpuBefore) / calls;
    return { cpu, failed, megabytes, p50: percentile(probes, 0.5), p99: percentile(probes, 0.99) };
  });
}

/** CPU per call of products that each take an office's calls for a minute, all at the same time. */
export async function officeLoad(world, products) {
  const place = (seconds) =>
    Promise.all(products.map((product) => world.place(product, world.prepare({ rate: OFFICE_RATE, seconds }))));
  await place(10);
  const before = products.map((product) => product.cpuMs());
  const results = await place(60);
  return results.map(({ calls, failed }, index) => ({
    cpu: (products[index].cpuMs() - before[index]) / calls,
    failed,
  }));
}

/** Percent of a core, once the last calls' timers have run out. */
export async function idleLoad(products) {
  await sleep(35_000);
  const before = products.map((product) => product.cpuMs());
  await sleep(IDLE_TIME);
  return products.map((product, index) => ((product.cpuMs() - before[index]) / IDLE_TIME) * 100);
}

/** Four seconds at the usual rate, for a product that has been idle and may have let its code go cold. */
export async function burst(world, product) {
  const placing = world.place(product, world.prepare({ rate: USUAL_RATE, seconds: 4 }));
  const probes = await world.prober.during(product, placing);
  return { failed: (await placing).failed, p90: percentile(probes, 0.9) };
}

/** Whether every call completes, and SIPp keeps up the rate to within 3% and a second. */
export async function holds(world, product, rate, seconds) {
  const { failed, elapsed } = await world.place(product, world.prepare({ rate, seconds }));
  const held = failed === 0 && elapsed < seconds * 1.03 + 1;
  console.error(`  ${rate} calls/s for ${seconds} s: ${failed} failed, in ${elapsed.toFixed(1)} s`);
  return held;
}

export function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)));
  for (const row of rows)
    console.log(
      row
        .map((cell, column) => String(cell).padEnd(widths[column]))
        .join('   ')
        .trimEnd(),
    );
}
