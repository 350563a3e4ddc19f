import { generateKeyPairSync } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HttpClient } from '../../src/base/http/http-client.js';
import { signMessage } from '../../src/identity/signing/signer.js';
import { ScoreLookup } from '../../src/service/wiring/score-lookup.js';
import { contextOf } from '../support/context.js';
import { FakeClock } from '../support/fake-clock.js';
import { memoryLog } from '../support/live-service.js';
import { own, root, tlsOf } from '../support/tls-peers.js';
import { webSource } from '../support/web-source.js';
import { site } from './support.js';

const number = (n) => `+1202555${String(n).padStart(4, '0')}`;
const soon = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

async function open(page) {
  const source = await webSource({ '/score': page });
  const [clock, log, roots] = [new FakeClock(), memoryLog(), []];
  const client = new HttpClient(clock, () => roots);
  onTestFinished(() => client.close());
  const lookup = new ScoreLookup({ url: source.url('/score?key=hush'), timeout: 300 }, client, contextOf(clock, log));
  return { source, clock, log, lookup, ask: (n, dryRun = false) => lookup.scoreOf(number(n), dryRun) };
}

test('a caller is asked about once an hour, however many calls come at once', async () => {
  const { source, clock, lookup, ask } = await open('{"score": 81.6, "more": 1}');
  expect([...(await Promise.all([ask(1), ask(1)])), ask(1)]).toEqual([82, 82, 82]);
  expect(source.requests).toMatchObject([
    { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"caller":"+12025550001"}' },
  ]);
  await clock.advance(3_600_000);
  source.pages['/score'] = '{"score": null}';
  expect([await ask(1), ask(1), source.requests.length]).toEqual([undefined, undefined, 2]);
  expect(lookup.status().counts).toMatchObject({ scored: 1, unknown: 1, cached: 3, failed: 0 });
});

test('nobody is asked about what is no public number, or in a dry run', async () => {
  const { source, lookup, ask } = await open('{"score": 5}');
  for (const caller of ['', '7000', 'sip:a@b.example', '+1"}']) expect(lookup.scoreOf(caller, false)).toBeUndefined();
  expect([ask(1, true), await ask(1), ask(1, true), source.requests.length]).toEqual([undefined, 5, 5, 1]);
});

test.each(['', 'null', '<html>', '{}', '{"score":"9"}', '{"score":101}', '{"score":-1}', 404, 500])(
  'the answer %j gives no score, and is not cached',
  async (page) => {
    const { lookup, ask } = await open(page);
    expect([await ask(1), await ask(1), lookup.status().counts.failed]).toEqual([undefined, undefined, 2]);
  },
);

test('a call waits no longer than the timeout, and the late answer serves the next', async () => {
  let held;
  const { clock, lookup, ask } = await open((response) => {
    held = response;
  });
  const done = vi.fn();
  ask(1).then(done);
  await soon(() => expect(held).toBeDefined());
  await clock.advance(299);
  expect(done).not.toHaveBeenCalled();
  await clock.advance(1);
  expect(done).toHaveBeenCalledWith(undefined);
  held.end('{"score": 70}');
  await soon(() => expect(ask(1, true)).toBe(70));
  expect(lookup.status().counts).toMatchObject({ timeout: 1, scored: 0 });
});

test('a service that is down is left alone for longer and longer, until it answers', async () => {
  const { source, clock, log, lookup, ask } = await open(503);
  for (let n = 0; n < 8; n++) await ask(n);
  expect([source.requests.length, lookup.status().problem]).toEqual([5, 'the server answered 503']);
  await clock.advance(5000);
  await Promise.all([ask(10), ask(11)]);
  await clock.advance(9999);
  await ask(12);
  expect(source.requests).toHaveLength(6);
  source.pages['/score'] = '{"score": 1}';
  await clock.advance(1);
  expect([await ask(13), await ask(14), lookup.status().problem]).toEqual([1, 1, undefined]);
  expect(log.lines.map(({ level }) => level)).toEqual(['warn', 'info']);
  expect(JSON.stringify(log.lines)).not.toContain('hush');
});

test('a flood of callers opens a bounded number of requests, and fills a bounded cache', async () => {
  const { lookup, ask } = await open(() => {});
  for (let n = 0; n < 100; n++) ask(n);
  expect(lookup.status().counts.skipped).toBe(36);

  const instant = { request: async () => ({ ok: true, bytes: Buffer.from('{"score":1}') }) };
  const flooded = new ScoreLookup({ url: '', timeout: 300 }, instant, contextOf(new FakeClock()));
  for (let n = 0; n <= 100_000; n++) await flooded.scoreOf(`+${12020000000 + n}`, false);
  expect(['+12020000000', '+12020099999'].map((caller) => flooded.scoreOf(caller, true))).toEqual([undefined, 1]);
});

test("the service's answer is a named reason in a live call's score, and is counted", async () => {
  const scores = (response, { body }) => response.end(body.includes(number(101)) ? '{"score":100}' : '{"score":null}');
  const source = await webSource({ '/score': scores }, tlsOf(own));
  const { start, rings, carrier } = await site(
    { 'ca.pem': root.certificate },
    { spam: { lookup: { url: source.url('/score') } }, fetch: { ca: 'ca.pem' } },
  );
  const { get } = await start();
  const scoreOf = async (n) => (await rings(carrier.invite({ caller: number(n) }))).get('x-stirgate-score');
  const [listed, stranger] = [await scoreOf(101), await scoreOf(202)];
  expect([listed.includes('lookup'), stranger.includes('lookup')]).toEqual([true, false]);
  expect(Number.parseInt(listed, 10)).toBeGreaterThan(70);
  expect(await (await get('/metrics')).text()).toContain('stirgate_spam_lookups_total{result="scored"} 1');
  expect((await (await get('/console/api/health')).json()).parts).toContainEqual(
    expect.objectContaining({ name: 'Look-up service', tone: 'good' }),
  );
});

test('the look-up runs while the certificate is fetched, and a silent service holds the call for its timeout', async () => {
  let certificate;
  const held = (response) => {
    certificate = response;
  };
  const source = await webSource({ '/score': () => {}, '/cert.pem': held }, tlsOf(own));
  const fetch = { ca: 'ca.pem', allow: '127.0.0.1', ports: new URL(source.url('/')).port };
  const { start, rings, carrier } = await site(
    { 'ca.pem': root.certificate },
    { spam: { lookup: { url: source.url('/score') } }, fetch, trust: { anchors: 'ca.pem' } },
  );
  const { clock, get } = await start();
  const invite = carrier.invite();
  const key = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
  await signMessage(invite, { key, url: source.url('/cert.pem'), at: clock.now(), attest: 'A' });
  const ringing = rings(invite);
  await soon(() => expect(source.requests.map(({ url }) => url).sort()).toEqual(['/cert.pem', '/score']));
  certificate.writeHead(404).end();
  await clock.advance(300);
  expect((await ringing).get('x-stirgate-score')).not.toContain('lookup');
  expect(await (await get('/metrics')).text()).toContain('stirgate_spam_lookups_total{result="timeout"} 1');
});
