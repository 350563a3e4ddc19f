// What shared state costs: Redis's CPU and memory per call, and the node's CPU and wait, with and without Redis.
// Usage: node bench/redis.js [seconds]

import { randomBytes, randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../dist/base/clock.js';
import { Findings } from '../dist/base/findings.js';
import { silentLog } from '../dist/base/log.js';
import { openState } from '../dist/service/wiring/store.js';
import { settingsFrom } from '../dist/settings/settings.js';
import { startRedis } from '../test/interop/support/redis.js';
import { Rig } from '../test/interop/support/rig.js';

const SECONDS = Number(process.argv[2] ?? 15);
const RATE = 700;
const CALLS = SECONDS * RATE;

const report = (label, figure) => console.log(`  ${label.padEnd(46)}${figure}`);
const perCall = (microseconds) => `${Math.round(microseconds / CALLS)} µs a call`;

/** One PASSporT and one rate rule by caller. Every caller is new, which costs the most memory. */
const callNumber = (n) => ({
  caller: `+1202${2_000_000 + n}`,
  called: '+12025550199',
  marks: [{ key: randomBytes(32).toString('base64url'), holder: `${randomUUID()}@carrier.example`, keepFor: 120_000 }],
  rates: [{ key: `caller 1202${2_000_000 + n}`, within: 120_000 }],
});

async function drive(state, calls = CALLS) {
  const queries = Array.from({ length: calls }, (_, n) => callNumber(n));
  const waits = [];
  const cpu = process.cpuUsage();
  const start = performance.now();
  const answers = [];
  for (const [n, query] of queries.entries()) {
    const early = start + (n * 1000) / RATE - performance.now();
    if (early > 0) await sleep(early);
    const asked = performance.now();
    query.at = Date.now();
    answers.push(Promise.resolve(state.exchange(query)).then(() => waits.push(performance.now() - asked)));
  }
  await Promise.all(answers);
  const { user, system } = process.cpuUsage(cpu);
  waits.sort((a, b) => a - b);
  const at = (share) => waits[Math.floor((waits.length - 1) * share)].toFixed(2);
  return { cpu: user + system, waits: `p50 ${at(0.5)} ms, p99 ${at(0.99)} ms, longest ${at(1)} ms` };
}

async function usage(redis) {
  const info = await redis.command('info');
  const field = (name) => Number(new RegExp(`^${name}:(.*)`, 'm').exec(info)[1]);
  return { cpu: (field('used_cpu_user') + field('used_cpu_sys')) * 1e6, memory: field('used_memory') };
}

const rig = new Rig();
try {
  console.log(`Shared state: ${RATE} calls/s for ${SECONDS} s, each with one PASSporT and one rate counter`);
  const redis = await startRedis(rig);
  const open = async (url) => {
    const state = await openState(settingsFrom({ redis: url }, rig.folder), {
      clock: systemClock,
      log: silentLog,
      findings: new Findings(silentLog),
    });
    rig.onClose(() => state.close());
    return state;
  };
  const alone = await drive(await open(undefined));
  const state = await open(redis.url);
  const before = await usage(redis);
  const shared = await drive(state);
  const after = await usage(redis);
  report("Redis's CPU", perCall(after.cpu - before.cpu));
  report("Redis's memory, while in the window", `${Math.round((after.memory - before.memory) / CALLS)} bytes a call`);
  report("The node's CPU, over that without Redis", perCall(shared.cpu - alone.cpu));
  report('Wait', shared.waits);
  report("Calls judged on the node's own state", `${state.status().fallbacks} of ${CALLS}`);
  redis.program.child.kill('SIGSTOP');
  report('Wait in the first second of a frozen Redis', (await drive(state, RATE)).waits);
  redis.program.child.kill('SIGCONT');
} finally {
  await rig.close();
}
