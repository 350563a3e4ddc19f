// The call log at a million calls: the cost of logging, search times, and `stirgate policy replay`.
// Usage: node bench/call-log.js [calls]
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { systemClock } from '../dist/base/clock.js';
import { SqliteCallLog } from '../dist/store/call-log/call-log.js';
import { ANSWERED, decision, REJECT, REJECTED } from '../test/store/decisions.js';

const CALLS = Number(process.argv[2] ?? 1_000_000);
const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const HOUR = 3_600_000;
const WEEK = 168 * HOUR;
const LIVE_RATE = 700;
const LIVE_SECONDS = 10;
/** What a quarter of a second holds at that rate. */
const BATCH = LIVE_RATE / 4;
const STANDING = 10_000;
const RULES = `rules:
  - { name: listed, if: { caller-in: blocked.txt }, then: { action: reject } }
  - { name: bursts, if: { rate: { per: caller, over: 1, within: 1h } }, then: { action: label, text: "Spam?" } }
  - { name: busy gateway, if: { attest: C, rate: { per: spc, over: 5, within: 60s } }, then: { action: reject } }
  - { name: impossible, if: { invalid-number: true }, then: { action: reject } }
`;

const random = (below) => Math.floor(Math.random() * below);
const callerNumber = (n) => `+1${['202', '303', '212', '415'][n % 4]}${2_000_000 + n * 7}`;
const report = (label, figure) => console.log(`  ${label.padEnd(46)}${figure}`);
const cpuSince = (start) => Object.values(process.cpuUsage(start)).reduce((sum, part) => sum + part);

function randomCall(at) {
  const blocked = random(20) === 0;
  return decision({
    at,
    callId: `${randomUUID()}@carrier.example`,
    origid: randomUUID(),
    caller: callerNumber(random(200_000)),
    called: `+12025550${100 + random(100)}`,
    status: random(10) === 0 ? 'no-identity' : 'verified',
    attest: 'AAABC'[random(5)],
    spc: String(1000 + random(1 + random(2000))),
    ...(blocked && { action: REJECT, rule: 'known robocallers' }),
  });
}

const standing = [];

/** Each answered call ends a random earlier one, as calls do not end in the order in which they began. */
function record(callLog, call) {
  if (call.action === REJECT) return callLog.record(call, REJECTED);
  const id = callLog.record(call, ANSWERED);
  if (standing.length < STANDING) return standing.push(id);
  const place = random(STANDING);
  callLog.recordEnd(standing[place], random(600_000));
  standing[place] = id;
}

async function fill(callLog, clock) {
  const start = Date.now() - WEEK + HOUR;
  for (let n = 1; n <= CALLS; n++) {
    clock.time = Math.floor(start + (n * (WEEK - 2 * HOUR)) / CALLS);
    record(callLog, randomCall(clock.time));
    if (n % 1000 === 0) await callLog.flush();
  }
  clock.time = undefined;
  await callLog.flush();
  report('Disk', `${Math.round(callLog.status().bytes / CALLS)} bytes a call`);
}

/** Batches of the size that a live load gives. Making the calls is not counted. */
async function measureLogging(callLog) {
  let cpu = 0;
  for (let batch = 0; batch < LIVE_SECONDS * 4; batch++) {
    const calls = Array.from({ length: BATCH }, () => randomCall(Date.now()));
    await sleep(250);
    const start = process.cpuUsage();
    for (const call of calls) record(callLog, call);
    await callLog.flush();
    cpu += cpuSince(start);
  }
  report(`CPU, all threads, at ${LIVE_RATE} calls/s`, `${(cpu / LIVE_RATE / LIVE_SECONDS).toFixed(0)} µs a call`);
}

async function measureSearches(callLog) {
  const [newest] = await callLog.search({ limit: 1 });
  const until = Date.now();
  const queries = {
    'Newest 100': () => callLog.search({}),
    'Newest 100 by rule and attestation': () => callLog.search({ rule: 'known robocallers', attest: 'C' }),
    'An hour, six days ago': () => callLog.search({ since: until - 145 * HOUR, until: until - 144 * HOUR }),
    'A number, through the whole log': () => callLog.search({ caller: callerNumber(77) }),
    'Text that matches nothing': () => callLog.search({ text: 'nobody' }),
    'One call in full': () => callLog.get(newest.id),
    'Overview of a day': () => callLog.overview({ since: until - 24 * HOUR, until, bucket: HOUR }),
    'Overview of a week': () => callLog.overview({ since: until - WEEK, until, bucket: 6 * HOUR }),
  };
  for (const [label, run] of Object.entries(queries)) {
    const times = [];
    for (let round = 0; round < 3; round++) {
      const start = performance.now();
      await run();
      times.push(performance.now() - start);
    }
    report(label, `${times.sort((a, b) => a - b)[1].toFixed(0)} ms`);
  }
}

async function measureReplay(folder, logged) {
  const policies = join(folder, 'policies');
  mkdirSync(policies);
  writeFileSync(join(policies, 'default.yaml'), RULES);
  writeFileSync(join(policies, 'blocked.txt'), Array.from({ length: 10_000 }, (_, n) => callerNumber(n)).join('\n'));
  const start = performance.now();
  const args = ['policy', 'replay', '--data', folder, '--policies', policies, '--since', '7d'];
  const child = spawn(process.execPath, [CLI, ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  let tail = '';
  const memory = [];
  child.stdout.on('data', (text) => {
    tail = (tail + text).slice(-200);
  });
  const sampler = setInterval(() => {
    const resident = /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'latin1'));
    if (resident) memory.push(Math.round(resident[1] / 1024));
  }, 100);
  child.on('exit', () => clearInterval(sampler));
  const [code] = await once(child, 'close');
  const [, changed, calls] = /(\d+) of (\d+) calls would change/.exec(tail) ?? [];
  if (code !== 0 || Number(calls) !== logged) throw new Error(`the replay failed: ${tail}`);
  const peak = (share) => Math.max(...memory.slice(0, Math.ceil(memory.length * share)));
  report(`Replay of 4 rules (${changed} calls change)`, `${((performance.now() - start) / 1000).toFixed(1)} s`);
  report('Its peak memory by half-way, and by the end', `${peak(0.5)} MB, ${peak(1)} MB`);
}

const folder = mkdtempSync(join(tmpdir(), 'stirgate-bench-'));
try {
  console.log(`Call log: ${CALLS} calls over a week, from 200,000 callers and 2,000 signers`);
  const clock = { ...systemClock, now: () => clock.time ?? Date.now(), time: undefined };
  const retention = { maxAge: 2 * WEEK, maxSize: 2 ** 40 };
  const callLog = await SqliteCallLog.open(join(folder, 'calls.db'), retention, clock, console);
  await fill(callLog, clock);
  await measureLogging(callLog);
  await measureSearches(callLog);
  await callLog.close();
  await measureReplay(folder, CALLS + LIVE_RATE * LIVE_SECONDS);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
