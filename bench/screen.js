// CPU for a verdict by HTTP: /api/screen with everything on, beside secsipidx's server, which only verifies.
import { mkdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { CARRIER_HOST, freePort } from '../test/interop/support/rig.js';
import { TOKEN } from '../test/interop/support/stirgate.js';
import { printTable, USUAL_RATE } from './support/measure.js';
import { measured, stirgate } from './support/products.js';
import { inWorld } from './support/world.js';

const [TURNS, SECONDS, TICK] = [4, 10, 5];
const GOAL = 1.5;
const identityOf = ({ token, url }) => `${token};info=<${url}>;alg=ES256;ppt=shaken`;

async function ours(world) {
  const product = await stirgate(world);
  const headers = { 'content-type': 'application/x-www-form-urlencoded', authorization: `Bearer ${TOKEN}` };
  const request = (call) => {
    const fields = { caller: `+${call.caller}`, called: `+${call.called}`, name: 'Alice', identity: identityOf(call) };
    return {
      path: '/api/screen',
      headers,
      body: String(new URLSearchParams({ ...fields, callId: call.token.slice(-20) })),
    };
  };
  return { name: 'stirgate', ...product, request, passed: (text) => text.includes('"status":"verified"') };
}

async function secsipidx({ rig }) {
  const port = await freePort();
  mkdirSync(rig.path('secsipid'));
  const trust = ['-cert-verify', 13, '-ca-file', rig.path('roots.pem'), '-ca-inter', rig.path('intermediates.pem')];
  const args = ['-http-srv', `${CARRIER_HOST}:${port}`, '-cache-dir', rig.path('secsipid'), '-expire', 60, ...trust];
  const program = rig.start('secsipidx', 'secsipidx', args, { env: { SSL_CERT_FILE: rig.path('web-ca.pem') } });
  await program.listening('tcp', CARRIER_HOST, port);
  const request = (call) => ({ path: '/v1/check', body: identityOf(call) });
  return measured(program, {
    name: 'secsipidx',
    http: `http://${CARRIER_HOST}:${port}`,
    request,
    passed: (text) => text.startsWith('OK'),
  });
}

/** Resolves to how many did not pass. */
async function offer(world, product, seconds) {
  const signed = (_, place) => product.request(world.passport(world.signers[place % world.signers.length], Date.now()));
  const requests = Array.from({ length: USUAL_RATE * seconds }, signed);
  const answers = [];
  for (const started = performance.now(); answers.length < requests.length; await sleep(TICK)) {
    const due = Math.min(requests.length, ((performance.now() - started) * USUAL_RATE) / 1000);
    while (answers.length < due) {
      answers.push(
        product.pool.request({ method: 'POST', ...requests[answers.length] }).then(({ body }) => body.text()),
      );
    }
  }
  return (await Promise.all(answers)).filter((text) => !product.passed(text)).length;
}

await inWorld(async (world) => {
  const products = [await ours(world), await secsipidx(world)];
  for (const product of products) {
    product.pool = new Pool(product.http, { connections: 32 });
    await offer(world, product, SECONDS);
    Object.assign(product, { failed: 0, before: product.cpuMs() });
  }
  for (let turn = 0; turn < TURNS; turn++) {
    for (const product of products) product.failed += await offer(world, product, SECONDS);
  }
  const costs = products.map((product) => (1000 * (product.cpuMs() - product.before)) / (TURNS * SECONDS * USUAL_RATE));
  await Promise.all(products.map(({ pool }) => pool.close()));
  printTable([
    ['', 'CPU for a verdict', 'Failed'],
    ...products.map(({ name, failed }, place) => [name, `${costs[place].toFixed(0)} µs`, failed]),
  ]);
  const ratio = costs[1] / costs[0];
  const holds = ratio >= GOAL && products.every(({ failed }) => failed === 0);
  console.log(`Verdicts per CPU-second, as a multiple of secsipidx's: ${ratio.toFixed(2)}${holds ? '' : '   MISSED'}`);
  if (!holds) process.exitCode = 1;
});
