import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { createRoot, createTlsCertificate } from '../../dist/lab/pki/pki.js';
import { calleeAnswers, callerCallsAndHangsUp } from './scenarios/plain-calls.js';
import { sippAsPbx } from './support/call.js';
import { startKamailio } from './support/kamailio.js';
import { startRedis } from './support/redis.js';
import { CARRIER_HOST, freePort, PBX_HOST, until } from './support/rig.js';
import { startSigning } from './support/signing.js';
import { startSipp } from './support/sipp.js';
import { startStirgate } from './support/stirgate.js';
import { test } from './support/test.js';

const DISPATCHER = fileURLToPath(new URL('../../deploy/kamailio/dispatcher.cfg', import.meta.url));
const RULES = `rules:
  - { name: replay, if: { replayed: true }, then: { action: label, text: Replayed } }
  - { name: burst, if: { rate: { per: caller, over: 3, within: 5m } }, then: { action: label, text: Burst } }
`;

/** SIPp -> Kamailio -> two nodes that share one Redis -> SIPp, which expects `calls` calls. */
async function startCluster(rig, calls) {
  const [redis, signing] = await Promise.all([startRedis(rig), startSigning(rig)]);
  const pbx = await startSipp(rig, { scenario: calleeAnswers(), calls, timeout: 200 });
  rig.write('policies/default.yaml', RULES);
  // Six programs share this machine, and a late answer would send a call to its node's own state.
  const shared = { redis: redis.url, 'redis-timeout': '1s' };
  const settings = { ...signing.settings, ...shared, pbx: sippAsPbx(pbx), policies: 'policies' };
  const nodes = await Promise.all(['a', 'b'].map((name) => startStirgate(rig, settings, { name })));
  const list = rig.write('dispatcher.list', nodes.map(({ udp }) => `1 sip:${udp}\n`).join(''));
  const port = await freePort();
  const defines = { CARRIER_IP: CARRIER_HOST, NODES: list };
  const dispatcher = await startKamailio(rig, { file: DISPATCHER, host: CARRIER_HOST, port, defines });

  let callers = 0;
  /** Whole calls, one after another; all must succeed. */
  const place = async (count, headers = []) => {
    const scenario = callerCallsAndHangsUp({ headers });
    const options = { scenario, target: `${CARRIER_HOST}:${port}`, calls: count, args: ['-l', 1] };
    expect(await (await startSipp(rig, { ...options, name: `caller-${callers++}` })).finished()).toBe(count);
  };
  /** The rules that decided each node's calls, oldest first. */
  const rulesByNode = (count) =>
    until(`${count} calls in the nodes' logs`, async () => {
      const logs = await Promise.all(nodes.filter(({ program }) => program.running).map((node) => node.calls()));
      return logs.flat().length === count && logs.map((log) => log.map(({ rule }) => rule).reverse());
    });
  return { redis, signing, pbx, nodes, dispatcher, place, rulesByNode };
}

test('a token replayed to the other node is seen', async ({ rig }) => {
  const { signing, pbx, place, rulesByNode } = await startCluster(rig, 2);
  await place(2, [await signing.identity()]);
  expect(await rulesByNode(2)).toEqual(expect.arrayContaining([[null], ['replay']]));
  expect(pbx.received('INVITE').at(-1).header('From')).toContain('Replayed');
});

test('a rate rule counts across both nodes', async ({ rig }) => {
  const { place, rulesByNode } = await startCluster(rig, 6);
  await place(6);
  // Neither node sees more than three calls itself.
  const expected = [
    [null, null, 'burst'],
    [null, 'burst', 'burst'],
  ];
  expect(await rulesByNode(6)).toEqual(expect.arrayContaining(expected));
});

test('killing one node fails no call that starts after the dispatcher has noticed', async ({ rig }) => {
  const { nodes, dispatcher, pbx, place, rulesByNode } = await startCluster(rig, 24);
  await place(4);
  nodes[0].program.child.kill('SIGKILL');
  await dispatcher.printed(new RegExp(`node down: sip:${nodes[0].udp}`));
  await place(20);
  expect(await pbx.finished()).toBe(24);
  expect(await rulesByNode(22)).toHaveLength(1);
});

test('killing Redis fails no call, and both nodes say so', async ({ rig }) => {
  const { redis, nodes, place } = await startCluster(rig, 12);
  await place(2);
  redis.program.child.kill('SIGKILL');
  await place(10);
  for (const { program } of nodes) await program.printed(/Redis is down or slow/);
});

test("over TLS, a node uses Redis only if it trusts Redis's certificate", async ({ rig }) => {
  const root = await createRoot();
  const { certificate, key } = await createTlsCertificate(root);
  const port = await freePort();
  const files = ['--tls-cert-file', rig.write('redis.pem', certificate), '--tls-key-file', rig.write('redis.key', key)];
  await startRedis(rig, { args: ['--tls-port', port, '--tls-auth-clients', 'no', ...files] });
  const settings = {
    pbx: { targets: [`udp://${PBX_HOST}:${await freePort(PBX_HOST)}`] },
    redis: `rediss://${CARRIER_HOST}:${port}`,
  };
  const env = { NODE_EXTRA_CA_CERTS: rig.write('redis-ca.pem', root.certificate) };
  const trusting = await startStirgate(rig, settings, { name: 'trusting', env });
  const wary = await startStirgate(rig, settings, { name: 'wary' });
  await trusting.program.printed(/sharing state through Redis/);
  expect(wary.program.output).toMatch(/^(?=.*Redis is down).*certificate/m);
});

test('concurrent and surge count the queries of both nodes, and an outcome may go to either', async ({ rig }) => {
  const redis = await startRedis(rig);
  rig.write(
    'policies/default.yaml',
    `rules:
      - { name: one each, if: { concurrent: { per: caller, over: 1 } }, then: reject }
      - { name: surge, if: { surge: true }, then: { action: label, text: "Flood?" } }`,
  );
  const settings = {
    redis: redis.url,
    'redis-timeout': '1s',
    policies: 'policies',
    listen: undefined,
    trunks: undefined,
  };
  const [a, b] = await Promise.all(['a', 'b'].map((name) => startStirgate(rig, settings, { name })));
  const ask = (node, place, called = '+12025550199') =>
    node.post('/api/screen', { caller: `+13035550${100 + place}`, called });
  const { ref } = await ask(a, 0, '+12025550111');
  expect((await ask(b, 0, '+12025550111')).rule).toBe('one each');
  await until('the other node to know the call', () => b.post('/api/outcomes', { ref, code: 486 }).catch(() => false));
  await until('the call to stop counting', async () => (await ask(b, 0, '+12025550111')).rule !== 'one each');

  for (let place = 1; place <= 42; place++) await ask(place % 2 ? a : b, place);
  await a.program.until('a surge', async () =>
    (await a.get('/api/findings')).findings.some(({ id }) => id === 'surge'),
  );
  expect((await ask(a, 50)).rule).toBe('surge');
});
