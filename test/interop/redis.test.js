import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import fc from 'fast-check';
import { expect } from 'vitest';
import { openState } from '../../src/service/wiring/store.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { LocalState } from '../../src/store/state/state.js';
import { NOON } from '../store/decisions.js';
import { keptLog, MINUTE, query } from '../store/support.js';
import { contextOf } from '../support/context.js';
import { FakeClock } from '../support/fake-clock.js';
import { startRedis } from './support/redis.js';
import { freePort, until } from './support/rig.js';
import { test } from './support/test.js';

let nodes = 0;

/** On a fake clock the deadline passes only when a test says so, however busy the machine is. */
async function startNode(rig, url) {
  const clock = new FakeClock(NOON);
  const log = keptLog();
  const state = await openState(
    settingsFrom({ redis: url, data: `data-${nodes++}` }, rig.folder),
    contextOf(clock, log),
  );
  rig.onClose(() => state.close());
  const becomes = (health) =>
    until(`Redis to count as ${health}`, async () => {
      await clock.advance(100);
      const last = log.lines.findLast((line) => /sharing state|down or slow/.test(line));
      return state.status().redis === health && last.includes(health === 'up' ? 'sharing' : 'down');
    });
  return { state, clock, lines: log.lines, becomes };
}

const call = (holder, key = 'token') =>
  query({ marks: [{ key, holder, keepFor: MINUTE }], rates: [{ key: 'caller', within: MINUTE }] });
const outbound = { at: NOON, caller: '+12025550199', called: '+12025550100', emergency: false };
const emergency = { ...outbound, called: '911', emergency: true };

test('two nodes together answer as one node would', async ({ rig }) => {
  const { url } = await startRedis(rig);
  const pair = [await startNode(rig, url), await startNode(rig, url)];
  const single = new LocalState();
  const name = fc.nat(40).map((n) => `${n}`.repeat(n === 0 ? 500 : 1));
  const step = fc.record({
    marks: fc.array(fc.record({ key: name, holder: fc.constantFrom('a', 'b'), keepFor: fc.constant(60 * MINUTE) }), {
      maxLength: 2,
    }),
    rates: fc.array(fc.record({ key: fc.constantFrom('x', 'y'), within: fc.constantFrom(MINUTE, 2 * MINUTE) }), {
      maxLength: 3,
    }),
    dryRun: fc.boolean(),
  });
  for (const [index, parts] of fc.sample(step, { seed: 5, numRuns: 300 }).entries()) {
    const asked = query({ ...parts, at: NOON + index * 5000 });
    expect(await pair[index % 2].state.exchange(asked), `call ${index}`).toEqual(single.exchange(asked));
  }
});

test("one node's outbound and emergency calls count on the other", async ({ rig }) => {
  const { url } = await startRedis(rig);
  const [a, b] = [await startNode(rig, url), await startNode(rig, url)];
  a.state.noteOutbound(outbound);
  a.state.noteOutbound(emergency);
  await a.state.exchange(query());
  expect(await b.state.exchange(query())).toMatchObject({ emergencyCallback: true, lastCalledAt: NOON });
  expect((await b.state.exchange(query({ at: NOON + 31 * MINUTE }))).emergencyCallback).toBe(false);
});

test('a call is one command, and every key expires', async ({ rig }) => {
  const redis = await startRedis(rig);
  const { state } = await startNode(rig, redis.url);
  state.noteOutbound(outbound);
  await state.exchange(call('first'));
  await redis.command('config', 'resetstat');
  for (let n = 0; n < 100; n++) await state.exchange(call(`${n}`, `token ${n}`));
  const info = await redis.command('info', 'all');
  expect(info).toContain('cmdstat_evalsha:calls=100,');
  // redis-cli's own commands and its hang-up are read too.
  expect(Number(/total_reads_processed:(\d+)/.exec(info)[1])).toBeLessThan(105);
  expect(info).toMatch(/db0:keys=(10\d),expires=\1,/);
});

test('a frozen Redis holds a call for under 20 ms, then not at all, and is used again when it thaws', async ({
  rig,
}) => {
  const redis = await startRedis(rig);
  const { state, clock, lines, becomes } = await startNode(rig, redis.url);
  await state.exchange(call('a'));
  redis.program.child.kill('SIGSTOP');
  const waiting = state.exchange(call('b'));
  await clock.advance(19);
  expect(await waiting).toMatchObject({ replayed: true, counts: [2] });
  expect(lines.join()).toContain('no answer within');

  await becomes('down');
  expect(state.exchange(call('c'))).toMatchObject({ replayed: true, counts: [3] });
  expect(state.status().fallbacks).toBe(2);

  redis.program.child.kill('SIGCONT');
  await becomes('up');
  expect((await state.exchange(call('d'))).counts).toEqual([4]);
  expect([state.status().fallbacks, state.status().problem]).toEqual([2, undefined]);
});

test('a node starts without Redis, and tells it of missed calls when it comes and when it restarts empty', async ({
  rig,
}) => {
  const port = await freePort();
  const url = `redis://127.0.0.1:${port}`;
  const a = await startNode(rig, url);
  expect(a.state.status()).toMatchObject({ redis: 'down', problem: expect.stringContaining('ECONNREFUSED') });
  a.state.noteOutbound(outbound);
  a.state.noteOutbound(emergency);

  const redis = await startRedis(rig, { port });
  await a.becomes('up');
  const b = await startNode(rig, url);
  await expect.poll(() => b.state.exchange(query())).toMatchObject({ emergencyCallback: true, lastCalledAt: NOON });

  redis.program.child.kill('SIGKILL');
  await Promise.all([a.becomes('down'), b.becomes('down')]);
  await startRedis(rig, { port });
  await Promise.all([a.becomes('up'), b.becomes('up')]);
  await expect.poll(() => b.state.exchange(query())).toMatchObject({ emergencyCallback: true });
});

test('a Redis that is full counts as down, and one that forgot its scripts does not', async ({ rig }) => {
  const redis = await startRedis(rig);
  const { state, becomes } = await startNode(rig, redis.url);
  await state.exchange(call('a'));
  await redis.command('script', 'flush');
  await state.exchange(call('a'));
  expect(state.status().fallbacks).toBe(0);
  await redis.command('config', 'set', 'maxmemory', '1');
  expect((await state.exchange(call('b'))).replayed).toBe(true);
  await becomes('down');
  expect(state.status().problem).toContain('OOM');
});

test('a password is used and never shown, right or wrong', async ({ rig }) => {
  const { port } = await startRedis(rig, { args: ['--requirepass', 'open/sesame'] });
  const right = await startNode(rig, `redis://:open%2Fsesame@127.0.0.1:${port}/3`);
  const wrong = await startNode(rig, `redis://:shut-sesame@127.0.0.1:${port}`);
  expect(right.state.status().redis).toBe('up');
  expect(wrong.state.status()).toMatchObject({ redis: 'down', problem: expect.stringContaining('WRONGPASS') });
  expect(JSON.stringify([right, wrong].map(({ lines, state }) => [lines, state.status()]))).not.toContain('sesame');
});

test('after a failover, it leaves the old primary for the one that the address now leads to', async ({ rig }) => {
  const [old, next] = [await startRedis(rig), await startRedis(rig)];
  let primary = new URL(old.url);
  const address = createServer((client) => {
    const server = connect(Number(primary.port), primary.hostname);
    pipeline(client, server, client, () => {});
  });
  await once(address.listen(0, '127.0.0.1'), 'listening');
  rig.onClose(() => void address.close());
  const { state, clock } = await startNode(rig, `redis://127.0.0.1:${address.address().port}`);
  await state.exchange(call('a'));
  primary = new URL(next.url);
  await old.command('replicaof', primary.hostname, primary.port);
  await until('the new primary to be written to', async () => {
    await clock.advance(100);
    await state.exchange(call('b', 'later'));
    return (await next.command('keys', '*')).includes('later');
  });
});

test('calls in progress count on both nodes, and those of a node that has gone do not', async ({ rig }) => {
  const { url } = await startRedis(rig);
  const [a, b] = [await startNode(rig, url), await startNode(rig, url)];
  const keys = ['trunk carrier', `caller ${'9'.repeat(200)}`];
  const sees = (node, counts) =>
    until(`the counts ${counts}`, async () => `${await node.state.countConcurrent(keys)}` === `${counts}`, 10_000);
  a.state.concurrent.add(1, keys, Infinity);
  a.state.concurrent.add(2, keys.slice(0, 1), 400);
  expect(await a.state.countConcurrent(keys)).toEqual([2, 1]);
  b.state.concurrent.add(3, keys, Infinity);
  expect(await b.state.countConcurrent(keys)).toEqual([3, 2]);

  await a.clock.advance(500);
  await sees(b, [2, 2]);
  b.state.concurrent.end(3);
  await sees(a, [1, 1]);
  // Its clock stands still, so it falls silent as if it had died.
  await sees(b, [0, 0]);
});
