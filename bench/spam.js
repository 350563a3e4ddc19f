// The score: how well it tells simulated spam from honest calls, and what it costs.
// Usage: spam.js [accuracy] [challenges] [surges] [time] [memory] [rows]
// The model was tuned on seeds under 400. A seed draws a whole site, and none of those is run here.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { loadPolicies } from '../dist/policy/load.js';
import { judgePastCall } from '../dist/screen/judge-past-call.js';
import { newScoring, pastCallParts } from '../dist/service/wiring/learning.js';
import { settingsFrom } from '../dist/settings/settings.js';
import { PBX_HOST } from '../test/interop/support/rig.js';
import { startStirgate } from '../test/interop/support/stirgate.js';
import { accuracyOf, challengesOf, VIEWS } from './support/accuracy.js';
import { surgesOf } from './support/flood.js';
import { printTable } from './support/measure.js';
import { percentile } from './support/prober.js';
import { CSV_HEAD, csvLine, DAY, SITES, START, simulateTraffic } from './support/traffic.js';
import { inWorld } from './support/world.js';

const CLI = process.env.STIRGATE_CLI ?? fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const MILLION = 1_000_000;
/** Spam over 70, and spam asked. */
const TARGETS = { 'office told': [30, 50], 'menu told': [15, 50], 'office untold': [20, 38] };

const settings = settingsFrom({}, import.meta.dirname);
const noRules = await loadPolicies(undefined, {});
const filter = { judge: judgePastCall, newParts: () => pastCallParts(settings, newScoring(settings), noRules) };

function judge(what, figure, holds) {
  console.log(`${what}: ${figure}${holds ? '' : '   MISSED'}`);
  if (!holds) process.exitCode = 1;
}

function accuracy() {
  const rows = [['Site', 'View', 'Spam over 70', 'Spam asked', 'Honest over 70', 'Honest asked', 'Waiters known', '']];
  for (const [site, { honest }] of Object.entries(SITES)) {
    const isSmall = honest < 50;
    const seeds = Array.from({ length: isSmall ? 40 : 10 }, (_, place) => 401 + place);
    for (const view of VIEWS) {
      const { spamOver, spamAsked, honestOver, honestAsked, waitersKnown } = accuracyOf(filter, site, view, seeds);
      const [over, asked] = TARGETS[`${site} ${view}`] ?? [0, 0];
      const careful =
        honestOver <= (isSmall ? 1 : 0.5) && honestAsked <= 6 && waitersKnown < (view === 'told' ? 10 : 25);
      const holds = careful && spamOver >= over && spamAsked >= asked;
      if (!holds) process.exitCode = 1;
      const figures = [
        spamOver.toFixed(1),
        spamAsked.toFixed(1),
        honestOver.toFixed(2),
        honestAsked.toFixed(1),
        waitersKnown.toFixed(0),
      ];
      rows.push([site, view, ...figures.map((figure) => `${figure}%`), holds ? '' : 'MISSED']);
    }
  }
  printTable(rows);
}

function challenges() {
  const remembering = settingsFrom({ challenge: { remember: '30d' } }, import.meta.dirname);
  const asking = { ...filter, newParts: () => pastCallParts(remembering, newScoring(remembering), noRules) };
  const rules = { 'by score': ({ known, score }) => !known && score > 40, 'every stranger': ({ known }) => !known };
  const rows = [['Site', 'View', 'Asks', 'Spam stopped', 'People asked', 'Honest recordings stopped']];
  const seeds = Array.from({ length: 10 }, (_, place) => 401 + place);
  for (const [site, view] of [
    ['office', 'told'],
    ['office', 'untold'],
    ['menu', 'told'],
  ]) {
    for (const [name, asks] of Object.entries(rules))
      rows.push([
        site,
        view,
        name,
        ...challengesOf(asking, site, view, seeds, asks).map((figure) => `${figure.toFixed(1)}%`),
      ]);
  }
  printTable(rows);
}

function surges() {
  const rows = [['Site', 'Flood on day', 'Flood in a surge', 'Begins after', 'Honest calls in one', '']];
  for (const site of Object.keys(SITES)) {
    for (const day of [2, 16]) {
      const { flood, honest, begins } = surgesOf(filter, site, [401, 402, 403], day);
      const holds = flood >= 95 && honest <= 0.2 && begins <= 5;
      if (!holds) process.exitCode = 1;
      rows.push([
        site,
        day + 1,
        `${flood.toFixed(1)}%`,
        `${begins.toFixed(1)} min`,
        `${honest.toFixed(2)}%`,
        holds ? '' : 'MISSED',
      ]);
    }
  }
  printTable(rows);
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

function teach(scoring, assessment, duration) {
  const ref = scoring.noteArrival(assessment);
  scoring.noteOutcome(
    ref,
    { type: 'annotate' },
    duration ? { result: 'answered', code: 200 } : { result: 'cancelled', code: 487 },
  );
  if (duration) scoring.noteEnd(ref, duration);
  return ref;
}

function time() {
  const scoring = newScoring(settings);
  const calls = simulateTraffic('hospital', 101, 84).filter(({ direction }) => direction === 'inbound');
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
    const scored = cpu('score', () => batch.map((call) => scoring.reputation.assess(callOf(call))));
    cpu('learn', () => scored.map((assessment, place) => teach(scoring, assessment, batch[place].duration)));
  }
  const [score, learn] = [spent.score, spent.learn].map((total) => total / (calls.length - WARM_UP));
  judge('CPU for a call', `${score.toFixed(1)} µs to score it, ${learn.toFixed(1)} µs to learn from it`, score <= 30);
}

/** Each in a block of its own, and a third of them talked with, so that those tables fill too. */
function memory() {
  const scoring = newScoring(settings);
  let before;
  // One caller comes first, again and again, until the young generation has the size that any busy process has.
  for (let count = -MILLION / 2; count < MILLION; count++) {
    if (count === 0) before = process.memoryUsage.rss();
    const caller = `+1${2_002_000_000 + Math.max(0, count) * 101}`;
    const called = `+1202555${1000 + ((Math.abs(count) * 37) % 2000)}`;
    const ref = teach(scoring, scoring.reputation.assess(callOf({ at: START + count * 1000, caller, called })), 5000);
    if (count % 3 === 0) scoring.tell(ref, { talk: 90_000 });
    if (count < 0) scoring.reputation.memory.observations.table.delete(ref);
  }
  const megabytes = (process.memoryUsage.rss() - before) / 2 ** 20;
  const { size } = scoring.reputation.memory.callers.table;
  judge(`Resident memory for ${size} callers`, `${megabytes.toFixed(0)} MB`, megabytes < 150 && size === MILLION);
}

function writeRows(file) {
  const months = Math.ceil(MILLION / 30_000);
  for (let written = 0, month = 0; written < MILLION; month++) {
    const calls = simulateTraffic('hospital', 200 + month, 28).slice(0, MILLION - written);
    appendFileSync(file, calls.map((call) => csvLine({ ...call, at: call.at + (month - months) * 28 * DAY })).join(''));
    written += calls.length;
  }
}

const rows = () =>
  inWorld(async ({ rig, prober }) => {
    const file = rig.write('calls.csv', CSV_HEAD);
    writeRows(file);
    const env = { NODE_OPTIONS: '--max-old-space-size=256' };
    const keys = {
      pbx: { targets: `udp://${PBX_HOST}:${prober.port}`, 'probe-every': '0s' },
      trust: { anchors: 'roots.pem' },
      fetch: { ca: 'web-ca.pem', allow: '127.0.0.1' },
    };
    const service = await startStirgate(rig, keys, { cli: CLI, env });
    const started = performance.now();
    const args = [CLI, 'learn', file, '--config', rig.path('stirgate.yaml')];
    const exit = once(spawn(process.execPath, args, { env: { ...process.env, ...env }, stdio: 'inherit' }), 'exit');
    const probes = await prober.during(service, exit);
    const seconds = (performance.now() - started) / 1000;
    const lost = probes.filter(({ delay }) => delay === undefined).length;
    const peak = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${service.program.pid}/status`, 'utf8'))[1] / 1024;
    judge(
      'learn, on a million rows with a 256 MB heap, while serving',
      `${seconds.toFixed(0)} s; the service took ${peak.toFixed(0)} MB; of ${probes.length} calls ${lost} were lost, and the p99 delay was ${percentile(probes, 0.99).toFixed(0)} ms`,
      (await exit)[0] === 0 && lost === 0,
    );
  });

const parts = { memory, time, accuracy, challenges, surges, rows };
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) await parts[name]();
