// The keys that each release left in Redis, read by a node of today's.
import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { complaintsIn, FIRST, SECOND } from '../release/support.js';
import { startRedis } from './support/redis.js';
import { test } from './support/test.js';

async function redisOf(rig, released) {
  const redis = await startRedis(rig);
  // They get no lifetime: Redis would count it on the real clock.
  for (const { key, type, value } of JSON.parse(released('outside/redis.json'))) {
    if (type === 'zset') await redis.command('ZADD', key, ...value.flatMap(([member, score]) => [score, member]));
    else if (type === 'stream') for (const [id, fields] of value) await redis.command('XADD', key, id, ...fields);
    else await redis.command('SET', key, value);
  }
  return redis;
}

/** A node of the second site, without these files of `data`. */
async function secondNode(rig, ...without) {
  const redis = await redisOf(rig, SECOND.released);
  const folder = SECOND.copyOfSite();
  for (const name of without) rmSync(join(folder, 'data', name));
  appendFileSync(join(folder, 'stirgate.yaml'), `redis: ${redis.url}\n`);
  const site = await SECOND.openSite(folder);
  let markers = 0;

  /** A node adds to the stream only once it has read all of it. */
  async function catchUp() {
    const marker = `+1909555011${markers++}`;
    await site.api('/api/reports', { number: marker, as: 'spam' });
    const sent = async () => {
      await site.clock.advance(200);
      const keys = (await redis.command('--raw', 'SCAN', 0, 'COUNT', 1000, 'TYPE', 'stream')).trim().split('\n');
      for (const key of keys.slice(1)) if ((await redis.command('XRANGE', key, '-', '+')).includes(marker)) return true;
      return false;
    };
    await vi.waitUntil(sent, { timeout: 30_000 });
  }
  return { ...site, catchUp };
}

const answersIn = (name) => JSON.parse(SECOND.released(`outside/${name}.json`));

/** The release gave a report's time as that of the last call, and counted only one of two reported calls as bad. */
const CORRECTED = {
  reported: { last: 1768478766000 },
  'reported twice': { last: 1768478548000, bad: 2 },
  'reported by code': { last: 1768478550000 },
  'reported, signed': { last: 1768478553000 },
};

/** What today's model makes of the same lessons. */
function relearned({ who, learned }) {
  const side = learned.vouchedCalls ? 'vouchedCalls' : 'otherCalls';
  return { who, learned: CORRECTED[who] ? { ...learned, [side]: { ...learned[side], ...CORRECTED[who] } } : learned };
}

test("the release's replay marks, rates, outbound calls and call-back window hold", async ({ rig }) => {
  const { released, copyOfSite, openSite, standingCall } = FIRST;
  const { url } = await redisOf(rig, released);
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

test("3ea4775: another node's unread lessons are learned once, and the node's own not again", async ({ rig }) => {
  const { api, catchUp, restart, log } = await secondNode(rig);
  const own = answersIn('learned').filter(({ who }) => who !== 'erased elsewhere');
  async function expectAllOnce() {
    await catchUp();
    for (const { who, learned } of [...own, ...answersIn('learned-elsewhere').map(relearned)]) {
      expect(await api(`/api/learned/${learned.number}`), who).toMatchObject({ learned });
    }
  }
  await expectAllOnce();
  await restart();
  await expectAllOnce();
  expect(complaintsIn(log)).toEqual([]);
});

test('3ea4775: a node that has learned nothing learns the whole stream', async ({ rig }) => {
  const { api, catchUp } = await secondNode(rig, 'learned.jsonl', 'outbound.jsonl');
  await catchUp();
  // What `learn` teaches is not passed on.
  const live = answersIn('learned').filter(({ who }) => !/csv|bad block|elsewhere/.test(who));
  for (const { who, learned } of [...live, ...answersIn('learned-elsewhere')].map(relearned)) {
    expect(await api(`/api/learned/${learned.number}`), who).toMatchObject({ learned });
  }
});

test('3ea4775: replay marks, rates, outbound calls and the call-back window hold', async ({ rig }) => {
  const { carrier, rings, refusal } = await secondNode(rig, 'learned.jsonl', 'outbound.jsonl', 'dialogs.jsonl');
  const verdict = async (options) => (await rings(carrier.invite(options))).get('x-stirgate-verdict');
  const headers = { Identity: SECOND.standingCall().invite.get('identity') };
  expect(await verdict({ caller: '+12485550110', headers })).toContain('rule="replays"');
  expect((await refusal(carrier.invite({ caller: '+12185550110' }))).status).toBe(486);
  for (const caller of ['+12145550110', '+16055550110'])
    expect(await verdict({ caller })).toContain('rule="we called"');
  const blocked = (called) => carrier.invite({ caller: '+19065550110', called });
  expect((await refusal(blocked('+12025550199'))).status).toBe(603);
  expect((await rings(blocked('+12025550198'))).uri).toMatch(/^sip:\+12025550198@/);
});
