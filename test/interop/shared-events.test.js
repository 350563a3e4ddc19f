import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { Findings } from '../../src/base/findings.js';
import { silentLog } from '../../src/base/log.js';
import { openLearning } from '../../src/service/wiring/learning.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { stirgate } from '../support/cli.js';
import { startRedis } from './support/redis.js';
import { freePort, until } from './support/rig.js';
import { test } from './support/test.js';

const CALLER = '+14155550123';

async function startNode(rig, redis, data) {
  const parts = { clock: systemClock, log: silentLog, findings: new Findings(silentLog) };
  const { scoring, close } = await openLearning(settingsFrom({ redis, data }, rig.folder), parts, []);
  rig.onClose(close);
  const { reputation } = scoring;
  return {
    close,
    reputation,
    about: () => reputation.about(CALLER, Date.now()),
    hangUp(caller = CALLER) {
      const call = {
        at: Date.now(),
        caller,
        called: '+12025550199',
        vouching: 'unsigned',
        ownNumber: false,
        trap: false,
      };
      const ref = scoring.noteArrival(reputation.assess(call));
      scoring.tell(ref, { duration: 2000 });
      scoring.report(ref, 'spam');
    },
  };
}

test('a lesson reaches the other node once, also across restarts, and an erasure does too', async ({ rig }) => {
  const { url } = await startRedis(rig);
  let [a, b] = [await startNode(rig, url, 'a'), await startNode(rig, url, 'b')];
  a.hangUp();
  await until('the report on the other node', () => b.about().reports === 1);
  await b.close();
  // More than one read takes.
  for (let count = 0; count < 1500; count++) a.hangUp(`+1303${2_000_000 + count * 101}`);
  a.hangUp();
  b = await startNode(rig, url, 'b');
  await until('the node to catch up', () => b.about().otherCalls.calls === 2);
  await a.close();
  a = await startNode(rig, url, 'a');
  b.hangUp();
  await until("the other node's call", () => a.about().otherCalls.calls >= 3);
  expect([a, b].map((node) => [node.about().otherCalls.calls, node.reputation.memory.callers.table.size])).toEqual([
    [3, 1501],
    [3, 1501],
  ]);
  a.reputation.learn({ type: 'erased', number: CALLER });
  await until('the erasure on the other node', () => b.about().otherCalls === null);
});

test('what is learned while Redis is away is passed on when it comes', async ({ rig }) => {
  const port = await freePort();
  const first = await startRedis(rig, { port });
  await first.command('shutdown', 'nosave');
  const [a, b] = [await startNode(rig, first.url, 'a'), await startNode(rig, first.url, 'b')];
  a.hangUp();
  expect([a.about().reports, b.about().reports]).toEqual([1, 0]);
  await startRedis(rig, { port });
  await until('the report on the other node', () => b.about().reports === 1);
});

test('calls from while Redis was away count once, after it returns and the node restarts', async ({ rig }) => {
  const port = await freePort();
  const first = await startRedis(rig, { port });
  await first.command('shutdown', 'nosave');
  let [a, b] = [await startNode(rig, first.url, 'a'), await startNode(rig, first.url, 'b')];
  for (let count = 0; count < 5; count++) a.hangUp();
  await startRedis(rig, { port });
  await until('the calls on the other node', () => b.about().otherCalls?.calls === 5);
  // As after a crash that loses its place in the stream.
  a.reputation.memory.setBookmark('redis', 0);
  await a.close();
  a = await startNode(rig, first.url, 'a');
  b.hangUp('+13035550100');
  await until('the end of the stream', () => a.reputation.about('+13035550100', Date.now()).reports === 1);
  expect(a.about().otherCalls.calls).toBe(5);
});

test('learn --forget holds on every node, and nothing is taught back', async ({ rig }) => {
  const { url } = await startRedis(rig);
  const [a, b] = [await startNode(rig, url, 'a'), await startNode(rig, url, 'b')];
  a.hangUp();
  await until('the report on the other node', () => b.about().reports === 1);
  await a.close();
  const sip = 'trunks: { carrier: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }';
  writeFileSync(join(rig.folder, 'a.yaml'), `${sip}\nredis: ${url}\ndata: a\n`);
  const forgot = await stirgate(['learn', '--forget', '--config', 'a.yaml'], { cwd: rig.folder });
  expect(forgot).toEqual({ code: 0, stdout: 'All that was learned is forgotten.\n', stderr: '' });
  await until('the other node to forget', () => b.about().reports === 0);

  b.hangUp('+13035550100');
  for (const node of [await startNode(rig, url, 'a'), await startNode(rig, url, 'new')]) {
    await until('the end of the stream', () => node.reputation.about('+13035550100', Date.now()).reports === 1);
    expect(node.about()).toMatchObject({ reports: 0, otherCalls: null });
  }
});
