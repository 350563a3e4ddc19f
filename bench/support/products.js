// The two products, each set up to pass only calls that it has verified, so that a completed call proves the check.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { startKamailio } from '../../test/interop/support/kamailio.js';
import { CARRIER_HOST, freePort, PBX_HOST } from '../../test/interop/support/rig.js';
import { startStirgate } from '../../test/interop/support/stirgate.js';

const RULES = `
on: { no-identity: reject, bad-info: reject, bad-credential: reject, invalid: reject, stale: reject }
rules:
  - { name: known robocallers, if: { caller-in: blocked.csv }, then: { action: reject } }
  - { name: replays, if: { replayed: true }, then: { action: reject } }
  - { name: bursts, if: { rate: { per: caller, over: 5, within: 60s } }, then: { action: label, text: "Spam?" } }
`;
const nodeUnderTest = () => process.env.STIRGATE_NODE || process.execPath;
const TICKS_PER_SECOND = 100;
let runs = 0;

export function machine() {
  const version = execFileSync(nodeUnderTest(), ['--version'], { encoding: 'utf8' }).trim();
  return `${cpus().length} x ${cpus()[0].model}, Node ${version}; whole calls over UDP, 20 signers`;
}

function family(pid) {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
  return [pid, ...children.flatMap(family)];
}

const total = (pid, read) => family(pid).reduce((sum, member) => sum + read(member), 0);

export function measured(program, rest) {
  const ticks = (pid) => {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
    return Number(fields[11]) + Number(fields[12]);
  };
  const kilobytes = (name) => (pid) =>
    Number(new RegExp(`^${name}: +(\\d+)`, 'm').exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]);
  return {
    ...rest,
    /** User and system time of all its processes and threads. */
    cpuMs: () => (total(program.pid, ticks) * 1000) / TICKS_PER_SECOND,
    /** Resident memory. Processes that share pages count them once. */
    megabytes: () => total(program.pid, kilobytes(family(program.pid).length > 1 ? 'Pss' : 'Rss')) / 1024,
    stop: () => program.stop(),
  };
}

/** With the call log, metrics, replay memory, saved dialogs, a log line a call, and rules with a list of 10,000. */
export async function stirgate({ rig, pbxPort, ringingPort, prober }, settings = {}) {
  rig.write('policies/default.yaml', RULES);
  rig.write(
    'policies/blocked.csv',
    Array.from({ length: 10_000 }, (_, row) => `+1415${2_000_000 + row * 7}\n`).join(''),
  );
  const at = (port) => `udp://${PBX_HOST}:${port}`;
  const domains = { 'probe.example': at(prober.port), 'ringing.example': at(ringingPort) };
  const keys = {
    // SIPp would count each probe as a call.
    pbx: { targets: at(pbxPort), domains, 'probe-every': '0s' },
    trust: { anchors: 'roots.pem' },
    fetch: { ca: 'web-ca.pem', allow: '127.0.0.1' },
    policies: 'policies',
    stop: { drain: '0s' },
    ...settings,
  };
  const service = await startStirgate(rig, keys, {
    name: `stirgate-${runs++}`,
    cli: process.env.STIRGATE_CLI,
    node: nodeUnderTest(),
  });
  return measured(service.program, service);
}

export async function kamailio({ rig, pbxPort, prober }) {
  const port = await freePort();
  const cache = rig.path(`secsipid-${runs++}`);
  mkdirSync(cache);
  const program = await startKamailio(rig, {
    file: fileURLToPath(new URL('kamailio.cfg', import.meta.url)),
    host: CARRIER_HOST,
    port,
    defines: {
      CACHE_DIR: cache,
      ROOTS: `CertCAFile=${rig.path('roots.pem')}`,
      INTERMEDIATES: `CertCAInter=${rig.path('intermediates.pem')}`,
      PBX: `sip:${PBX_HOST}:${pbxPort}`,
      PROBER: `sip:${PBX_HOST}:${prober.port}`,
    },
    args: ['-m', 1024, '-M', 16, '-n', 2],
    env: { SSL_CERT_FILE: rig.path('web-ca.pem') },
  });
  return measured(program, { udp: `${CARRIER_HOST}:${port}` });
}

/** Runs `use` on new instances whose caches are warm, with a new PBX. */
export async function withProducts(world, starts, use) {
  const pbx = await world.startPbx();
  const products = [];
  try {
    for (const start of starts) {
      products.push(await start(world));
      const warmUp = await world.place(products.at(-1), world.prepare({ rate: 300, seconds: 3 }), { hold: 0 });
      if (warmUp.completed === 0) throw new Error(`no call completed:\n${world.rig.report()}`);
    }
    return await use(...products);
  } finally {
    await Promise.all([pbx.program, ...products].map((running) => running.stop()));
  }
}

export const withProduct = (world, start, use) => withProducts(world, [start], use);
