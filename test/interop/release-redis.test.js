// The keys that the first release left in Redis, read by a node of today's that has no memory of its own.
import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { copyOfSite, openSite, released, standingCall } from '../release/support.js';
import { startRedis } from './support/redis.js';
import { test } from './support/test.js';

test("the release's replay marks, rates, outbound calls and call-back window hold", async ({ rig }) => {
  const { url, command } = await startRedis(rig);
  // They get no lifetime: Redis would count it on the real clock.
  for (const { key, type, value } of JSON.parse(released('outside/redis.json'))) {
    if (type === 'zset') await command('ZADD', key, ...value.flatMap(([member, score]) => [score, member]));
    else await command('SET', key, value);
  }
  const folder = copyOfSite();
  rmSync(join(folder, 'data/outbound.jsonl'));
  rmSync(join(folder, 'data/dialogs.jsonl'));
  appendFileSync(join(folder, 'stirgate.yaml'), `redis: ${url}\n`);
  const { carrier, rings, refusal } = await openSite(folder);

  const { invite } = standingCall();
  const again = (headers) =>
    carrier.invite({ caller: '+12025550103', headers: { Identity: invite.get('identity'), ...headers } });
  expect((await rings(again({ 'Call-ID': invite.callId }))).get('x-stirgate-verdict')).not.toContain('rule=');
  expect((await rings(again())).get('x-stirgate-verdict')).toContain('rule="replays"');

  expect((await refusal(carrier.invite({ caller: '+12025550150' }))).status).toBe(486);
  expect((await rings(carrier.invite({ caller: '+12025550160' }))).from.name).toContain('Known');
  const blocked = (called) => carrier.invite({ caller: '+12025550120', called });
  expect((await refusal(blocked('+12025550199'))).status).toBe(603);
  expect((await rings(blocked('+12025550198'))).uri).toMatch(/^sip:\+12025550198@/);
});
