import { expect } from 'vitest';
import { Alarms } from '../../src/base/alarms.js';
import { systemClock } from '../../src/base/clock.js';
import { silentLog } from '../../src/base/log.js';
import { openLearning } from '../../src/service/open-learning.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { startRedis } from './support/redis.js';
import { freePort, until } from './support/rig.js';
import { test } from './support/test.js';

const CALLER = '+14155550123';

async function startNode(rig, redis, data) {
  const parts = { clock: systemClock, log: silentLog, alarms: new Alarms(silentLog) };
  const { scoring, close } = await openLearning(settingsFrom({ redis, data }, rig.folder), parts, []);
  rig.onClose(close);
  const { reputation } = scoring;
  return {
    close,
    reputation,
    about: () => reputation.about(CALLER, Date.now()),
    hangUp(caller = CALLER) {
      const { sighting } = reputation.assess({ at: Date.now(), caller, called: '+12025550199', vouching: 'unsigned' });
      scoring.ended(sighting, 2000);
      scoring.reported(sighting, 2000, 'spam');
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
