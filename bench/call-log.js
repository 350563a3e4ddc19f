// The call log at a million calls: the cost of logging, search times, the console's pages, and `stirgate policy replay`.
// Usage: node bench/call-log.js [calls]

import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { systemClock } from '../dist/base/clock.js';
import { Findings } from '../dist/base/findings.js';
import { silentLog } from '../dist/base/log.js';
import { startService } from '../dist/service/service.js';
import { loadSettings } from '../dist/settings/settings.js';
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
/** As many calls as the editor first asks for. */
const QUICK_PREVIEW = 10_000;
const PAGE_GOAL = 1000;
const TOKEN = process.env.STIRGATE_TOKEN || 'the-token-of-the-call-log-bench';
const SETTINGS = `listen: udp://127.0.0.1:0
trunks: { carrier: { sources: 127.0.0.1 } }
pbx: { targets: "udp://127.0.0.2:9" }
policies: policies
data: .
http: { listen: "127.0.0.1:0" }
`;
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
    // One caller makes a twentieth of the calls.
    caller: callerNumber(random(20) === 0 ? 1 : random(200_000)),
    callerName: random(10) === 0 ? 'Renée Dupont' : 'Front Desk',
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
  if (random(20) === 0) return callLog.record(call, { result: 'failed', code: [404, 486][random(2)] });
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

function writeSite(folder) {
  const write = (name, text) => writeFileSync(join(folder, name), text);
  const lines = (count, line) => `${Array.from({ length: count }, (_, n) => line(n)).join('\n')}\n`;
  const change = { version: 1, at: new Date(), action: 'add', by: 'main', address: '127.0.0.1', edits: [] };
  mkdirSync(join(folder, 'policies'));
  write('stirgate.yaml', SETTINGS);
  write('token', TOKEN);
  write('policies/default.yaml', RULES);
  write('policies/blocked.txt', lines(10_000, callerNumber));
  write(
    'audit.jsonl',
    lines(10_000, (n) => JSON.stringify({ ...change, number: callerNumber(n) })),
  );
}

/** The service runs in this process, so this thread's longest stall is what a SIP message would have waited. */
async function measurePages(folder) {
  const service = await startService(loadSettings(join(folder, 'stirgate.yaml')), { log: silentLog });
  const get = async (path) => {
    const response = await fetch(`${service.httpUrl}/${path}`, { headers: { authorization: `Bearer ${TOKEN}` } });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response;
  };
  const read = async (path) => (typeof path === 'function' ? path() : (await get(path)).arrayBuffer());
  const [{ id }] = (await (await get('api/calls?limit=1')).json()).calls;
  const busiest = `number=${encodeURIComponent(callerNumber(1))}`;
  const overview = (since) =>
    ['health', `overview?since=${since}`, `callers?since=${since}`].map((path) => `console/api/${path}`);
  // As in the console, only a full page is followed by a count.
  const calls = (filter) => [
    async () => {
      const found = await (await get(`api/calls?limit=50&${filter}`)).json();
      if (found.calls.length === 50) await read(`console/api/count?${filter}`);
    },
  ];
  const pages = {
    'Overview of a day': overview('24h'),
    'Overview of the whole log': overview('30d'),
    Calls: calls(''),
    'Calls, stopped ones': calls('stopped=true'),
    'Calls, of callers who proved honest': calls('honest=true'),
    'Calls, outbound': calls('direction=outbound'),
    'Calls, by an outcome that none has': calls('ending=advice'),
    'Calls, by a name that none has': calls('text=zo%C3%AB'),
    'Calls, by a number that none has': calls('text=999-555-0100'),
    'One call': [`api/calls/${id}`, `console/api/calls/${id}/list-status`],
    'The busiest number': [`console/api/number?${busiest}`, `api/calls?limit=50&${busiest}`],
    Stopped: ['console/api/stopped?since=30d'],
    'A list of 10,000, searched': ['api/lists', 'api/lists/..%2Fblocked.txt/entries?text=nobody'],
    'An audit trail of 10,000, searched': ['api/audit?text=nobody'],
    Rules: ['console/api/rules', 'console/api/overview?since=7d'],
  };
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  const timed = async (work) => {
    stalls.reset();
    const start = performance.now();
    await work();
    return { time: performance.now() - start, stall: stalls.max / 1e6 };
  };
  const show = (label, time, stall) =>
    report(label, `${time.toFixed(0)} ms, holding SIP for ${stall.toFixed(0)} ms at most`);
  stalls.enable();
  console.log("The console's pages");
  for (const [label, paths] of Object.entries(pages)) {
    const rounds = [];
    for (let round = 0; round < 3; round++) {
      rounds.push(await timed(() => Promise.all(paths.map(read))));
    }
    const { time } = rounds.sort((a, b) => a.time - b.time)[1];
    show(label, time, Math.max(...rounds.map(({ stall }) => stall)));
    if (time > PAGE_GOAL) {
      console.log(`  MISSED: that is over ${PAGE_GOAL} ms`);
      process.exitCode = 1;
    }
  }
  const preview = await timed(async () => {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/yaml' };
    const body = `${RULES}  - { if: { known: false, concurrent: { per: trunk, over: 8 } }, then: reject }\n`;
    const url = `${service.httpUrl}/api/rules/default.yaml/preview?limit=${QUICK_PREVIEW}`;
    const response = await fetch(url, { method: 'POST', headers, body });
    if (!response.ok) throw new Error(await response.text());
  });
  show("The rule editor's first preview", preview.time, preview.stall);
  const { time, stall } = await timed(async () =>
    (await get('api/calls.csv?since=24h')).body.pipeTo(new WritableStream()),
  );
  show('Exporting a day as CSV', time, stall);
  stalls.disable();
  await service.stop();
}

async function measureReplay(folder, logged) {
  const policies = join(folder, 'policies');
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
  const callLog = await SqliteCallLog.open(join(folder, 'calls.db'), retention, {
    clock,
    log: console,
    findings: new Findings(console),
  });
  await fill(callLog, clock);
  await measureLogging(callLog);
  await measureSearches(callLog);
  await callLog.close();
  writeSite(folder);
  await measurePages(folder);
  await measureReplay(folder, CALLS + LIVE_RATE * LIVE_SECONDS);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
