// The score: how well it tells simulated spam from honest calls, and what it costs.
// The model was tuned on seeds 1 to 12 of the office, and 1 to 3 of the clinic and the campus. None of those is run here.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Reputation } from '../dist/reputation/reputation.js';
import { printTable } from './support/measure.js';
import { CSV_HEAD, csvLine, DAY, SITES, START, simulateTraffic } from './support/traffic.js';

const CLI = process.env.STIRGATE_CLI ?? fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const SEEDS = [101, 102, 103, 104, 105];
const LEARNING = 14 * DAY;
const DAYS = 28;
const MILLION = 1_000_000;
const parts = process.argv.length > 2 ? process.argv.slice(2) : ['memory', 'time', 'accuracy', 'rows'];

const folder = mkdtempSync(join(tmpdir(), 'stirgate-spam-'));
const file = join(folder, 'calls.csv');
const percent = (part, whole, digits) => `${((100 * part) / whole).toFixed(digits)}%`;

function judge(what, figure, holds) {
  console.log(`${what}: ${figure}${holds ? '' : '   MISSED'}`);
  if (!holds) process.exitCode = 1;
}

/** Gives `take` each line that `policy simulate --json` prints, with no settings. */
async function simulate(take) {
  const child = spawn(process.execPath, [CLI, 'policy', 'simulate', file, '--json'], {
    cwd: folder,
    stdio: [0, 'pipe', 2],
  });
  const closed = once(child, 'close');
  for await (const line of createInterface(child.stdout)) take(line);
  const [code] = await closed;
  if (code !== 0) throw new Error(`policy simulate ended with ${code}`);
}

const blankCounts = () => ({ spam: 0, honest: 0, flagged: [0, 0], listed: [0, 0] });

async function accuracy() {
  const rows = [['Site', 'Spam over 70', 'Honest over 70', 'Worst seeds', 'Spam on a block list', 'Honest on it']];
  const all = blankCounts();
  const cells = ({ spam, honest, flagged, listed }, worst) => [
    ...[percent(flagged[1], spam, 1), percent(flagged[0], honest, 2), worst],
    ...[percent(listed[1], spam, 1), percent(listed[0], honest, 2)],
  ];
  for (const site of Object.keys(SITES)) {
    const total = blankCounts();
    const seeds = [];
    for (const seed of SEEDS) {
      const calls = simulateTraffic(site, seed, DAYS);
      writeFileSync(file, CSV_HEAD + calls.map(csvLine).join(''));
      const reported = new Set();
      const own = blankCounts();
      await simulate((line) => {
        const { row, score } = JSON.parse(line);
        const { at, caller, spam, report } = calls[row - 1];
        for (const counts of at < START + LEARNING ? [] : [own, total, all]) {
          counts[spam ? 'spam' : 'honest']++;
          if (score > 70) counts.flagged[+spam]++;
          if (reported.has(caller)) counts.listed[+spam]++;
        }
        if (report && caller.startsWith('+')) reported.add(caller);
      });
      seeds.push(own);
    }
    const least = Math.min(...seeds.map(({ flagged, spam }) => flagged[1] / spam));
    const most = Math.max(...seeds.map(({ flagged, honest }) => flagged[0] / honest));
    rows.push([site, ...cells(total, `${percent(least, 1, 0)}, ${percent(most, 1, 2)}`)]);
  }
  printTable([...rows, ['All', ...cells(all, '')]]);
  const [spam, honest] = cells(all, '');
  const holds = all.flagged[1] >= all.spam * 0.5 && all.flagged[0] <= all.honest * 0.003;
  judge('Simulated calls over 70 in weeks 3 and 4', `${spam} of spam, ${honest} of honest calls`, holds);
}

function callOf({ at, caller, called, attest, status, spc }) {
  const vouching = attest ?? (status === 'invalid' ? 'failed' : 'unsigned');
  return {
    at,
    caller: caller.startsWith('+') ? caller : '',
    called,
    vouching,
    signer: spc,
    ownNumber: false,
    trap: false,
  };
}

function teach(reputation, call, ending) {
  reputation.learn({ type: 'arrived', call });
  reputation.learn({ type: 'reached', call });
  reputation.learn({ type: 'ended', call, ending });
}

function time() {
  const reputation = new Reputation();
  const calls = simulateTraffic('campus', SEEDS[0], 84).filter(({ direction }) => direction === 'inbound');
  const spent = { score: 0, learn: 0 };
  const cpu = (part, work) => {
    const before = process.cpuUsage();
    const result = work();
    const { user, system } = process.cpuUsage(before);
    spent[part] += user + system;
    return result;
  };
  const [BATCH, WARM_UP] = [200, 20_000];
  for (let start = 0; start < calls.length; start += BATCH) {
    if (start === WARM_UP) Object.assign(spent, { score: 0, learn: 0 });
    const batch = calls.slice(start, start + BATCH);
    const scored = cpu('score', () => batch.map((call) => reputation.assess(callOf(call))));
    cpu('learn', () => {
      for (const [place, { sighting }] of scored.entries())
        teach(reputation, sighting, batch[place].duration ?? 'unanswered');
    });
  }
  const [score, learn] = [spent.score, spent.learn].map((total) => total / (calls.length - WARM_UP));
  judge(
    'CPU for a call',
    `${score.toFixed(1)} µs to score it, ${learn.toFixed(1)} µs to learn from it`,
    score + learn <= 30,
  );
}

/** Each in a block of its own, and a third of them talked with, so that those tables fill too. */
function memory() {
  const reputation = new Reputation();
  let before;
  // One caller comes first, again and again, until the young generation has the size that any busy process has.
  for (let count = -MILLION / 2; count < MILLION; count++) {
    if (count === 0) before = process.memoryUsage.rss();
    const caller = `+1${2_002_000_000 + Math.max(0, count) * 101}`;
    const call = callOf({ at: START + count * 1000, caller, called: `+1202555${1000 + ((count * 37) % 2000)}` });
    const sighting = { ...call, known: false, expected: -2, groups: [] };
    reputation.learn({ type: 'ended', call: sighting, ending: count % 3 ? 5000 : 90_000 });
  }
  const megabytes = (process.memoryUsage.rss() - before) / 2 ** 20;
  const { size } = reputation.memory.callers.table;
  judge(`Resident memory for ${size} callers`, `${megabytes.toFixed(0)} MB`, megabytes < 150 && size === MILLION);
}

async function rows() {
  writeFileSync(file, CSV_HEAD);
  for (let written = 0, month = 0; written < MILLION; month++) {
    const calls = simulateTraffic('campus', 200 + month, DAYS).slice(0, MILLION - written);
    appendFileSync(file, calls.map((call) => csvLine({ ...call, at: call.at + month * DAYS * DAY })).join(''));
    written += calls.length;
  }
  const started = performance.now();
  let inbound = 0;
  await simulate(() => inbound++);
  const seconds = (performance.now() - started) / 1000;
  judge(
    `policy simulate --json on a million rows, ${inbound} of them inbound`,
    `${seconds.toFixed(0)} s`,
    seconds < 60,
  );
}

try {
  for (const part of parts) await { memory, time, accuracy, rows }[part]();
} finally {
  rmSync(folder, { recursive: true });
}
