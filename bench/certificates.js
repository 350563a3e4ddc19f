// Times `stirgate cert` on the public data sets, and what certificate work costs the calls around it.
import { fork, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { systemClock } from '../dist/base/clock.js';
import { silentLog } from '../dist/base/log.js';
import { createCrl, createLabPki, createSigner } from '../dist/lab/pki/pki.js';
import { startRepository } from '../dist/lab/repository.js';
import { openTrust } from '../dist/service/wiring/trust.js';
import { settingsFrom } from '../dist/settings/settings.js';

const SIGNERS = 2000;
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

function timeCommand(dataSet, filesIn, flags) {
  const cwd = here(`../../shared/data/${dataSet}`);
  if (!existsSync(cwd)) return console.log(`stirgate cert, ${dataSet}: skipped, the data set is not in ${cwd}`);
  const files = filesIn(cwd);
  const start = performance.now();
  const args = [here('../dist/cli.js'), 'cert', ...files, ...flags.split(' '), '--json'];
  const { stdout, stderr, status } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8', maxBuffer: 2 ** 26 });
  if (status !== 1) throw new Error(stderr);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(
    `stirgate cert, ${dataSet}: ${files.length} files, ${stdout.match(/"valid":true/g).length} valid, ${seconds} s`,
  );
}

/** The repository has a process of its own, so that its work does not count as ours. */
async function serve() {
  const [{ root, intermediate }, repository] = await Promise.all([createLabPki(), startRepository()]);
  const urls = [];
  for (let index = 0; index < SIGNERS; index++) {
    urls.push(repository.publish(`/${index}`, (await createSigner(intermediate, { spc: `${index}` })).chain));
  }
  const listed = await createSigner(intermediate, { spc: '1234', crlUrl: repository.url('/crl') });
  const revoked = Array.from({ length: 120_000 }, (_, index) => ({ serial: `ab${`${index}`.padStart(30, '0')}` }));
  repository.publish('/crl', createCrl(intermediate, { revoked: [...revoked, listed] }).pem);
  process.once('disconnect', () => repository.close());
  process.send({
    root: root.certificate,
    web: repository.ca,
    urls,
    revokedUrl: repository.publish('/listed', listed.chain),
  });
}

async function reportDelay(title, work) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const start = performance.now();
  const outcome = await work();
  const [p99, max] = [delay.percentile(99), delay.max].map((nanoseconds) => (nanoseconds / 1e6).toFixed(1));
  delay.disable();
  const seconds = ((performance.now() - start) / 1000).toFixed(2);
  console.log(`${title}: ${outcome} in ${seconds} s; event-loop delay p99 ${p99} ms, longest ${max} ms`);
}

async function timeTrust(folder, { root, web, urls, revokedUrl }) {
  writeFileSync(join(folder, 'root.pem'), root);
  writeFileSync(join(folder, 'web.pem'), web);
  const settings = settingsFrom(
    { trust: { anchors: 'root.pem' }, fetch: { ca: 'web.pem', allow: '127.0.0.1' } },
    folder,
  );
  const trust = await openTrust(settings, { clock: systemClock, log: silentLog, persist: true });
  const get = (url) => trust.get(url, 'number', Date.now());
  await reportDelay('1,000 unseen signers at 700 a second', async () => {
    const answers = [];
    for (const start = performance.now(); answers.length < 1000; await setTimeout(1)) {
      const due = Math.min(1000, (performance.now() - start) * 0.7);
      while (answers.length < due) answers.push(get(urls[answers.length]));
    }
    const results = await Promise.all(answers);
    return `${results.filter(({ ok }) => ok).length} trusted`;
  });
  const known = [];
  for (const url of urls) if ((await get(url)).ok) known.push(url);
  for (const count of [20, known.length]) {
    const start = performance.now();
    for (let call = 0; call < 1e6; call++) if (!get(known[call % count]).ok) throw new Error('a cache miss');
    console.log(`cache hit with ${count} signers: ${((performance.now() - start) / 1000).toFixed(2)} µs`);
  }
  await reportDelay('a 4 MB CRL', async () => (await get(revokedUrl)).reason ?? 'not in time');
  await trust.close();
}

if (process.argv[2] === 'repository') await serve();
else {
  const leaves = (folder) => readdirSync(join(folder, 'leaves')).map((name) => `leaves/${name}`);
  timeCommand('shaken-certs', leaves, '--anchors roots.pem --intermediates intermediates.pem --at mid');
  const cases = (folder) => readFileSync(join(folder, 'index.tsv'), 'utf8').trim().split('\n').slice(1);
  timeCommand(
    'pkits',
    (folder) => cases(folder).map((line) => `certs/${line.split('\t')[3]}`),
    '--anchors certs/TrustAnchorRootCertificate.crt --intermediates certs --crl crls --profile x509 --require-crl --at 2020-01-01',
  );
  const child = fork(here('certificates.js'), ['repository']);
  const folder = mkdtempSync(join(tmpdir(), 'stirgate-bench-'));
  try {
    await timeTrust(folder, (await once(child, 'message'))[0]);
  } finally {
    child.disconnect();
    rmSync(folder, { recursive: true, force: true });
  }
}
