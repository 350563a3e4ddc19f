import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startRepository } from '../../../src/lab/repository.js';
import { ConcurrencyLimit } from '../../../src/pki/fetching/concurrency-limit.js';
import { FetchGuard, isPublicAddress } from '../../../src/pki/fetching/fetch-limits.js';
import { Fetcher } from '../../../src/pki/fetching/fetcher.js';
import { createResolver } from '../../../src/pki/fetching/resolver.js';
import { settingsFrom } from '../../../src/settings/settings.js';
import { FakeClock } from '../../support/fake-clock.js';
import { reasonOf, until } from '../support.js';

const limitsOf = (fetch) => settingsFrom({ fetch }).fetch;
const words = (text) => text.trim().split(/\s+/);

// These are pure functions: no address or URL in this suite is contacted.
describe('the guard', () => {
  test.each(
    words(`0.0.0.0 10.1.2.3 100.64.0.1 127.9.9.9 169.254.0.1 172.31.255.255 192.0.0.8 192.0.2.1 192.168.1.1 198.19.0.1
      198.51.100.1 203.0.113.1 224.0.0.1 255.255.255.255 :: ::1 ::127.0.0.1 ::ffff:127.0.0.1 ::ffff:a00:1 ::ffff:11.0.0.1
      64:ff9b::7f00:1 64:ff9b::10.0.0.1 64:ff9b:: 64:ff9b::1 64:ff9b:1::b00:1 100::1 2001::1 2001:db8::1 2002:7f00:1::
      3fff::1 fc00::1 fd00::1 fe80::1 fe80::1%eth0 fec0::1 ff02::1 localhost`),
  )('takes %s for not public', (address) => expect(isPublicAddress(address)).toBe(false));

  test.each(words('11.0.0.1 100.128.0.1 172.32.0.1 223.255.255.254 2600::1 2001:200::1 64:ff9b::b00:1'))(
    'takes %s for public',
    (address) => expect(isPublicAddress(address)).toBe(true),
  );

  test.each([
    ['http://a.example/c', { permit: 'http' }],
    ['https://u:p@a.example/c', { permit: 'userinfo' }],
    ['https://@a.example/c', { permit: 'userinfo' }],
    ['https://a.example/c?', { permit: 'query' }],
    ['https://a.example/c#', { permit: 'fragment' }],
    ['https://a.example:444/c', { ports: '444' }],
  ])('refuses %s unless %j', (url, wider) => {
    expect(() => new FetchGuard(limitsOf({})).checkUrl(url)).toThrow(/fetch\.(permit|ports)/);
    expect(new FetchGuard(limitsOf(wider)).checkUrl(url).hostname).toBe('a.example');
  });

  test.each([
    '',
    'file:///c',
    'https:a.example',
    'https://a.example\\c',
    'https://a.\texample/',
    'https://[/',
    'cid:1',
  ])('refuses %j', (url) => expect(() => new FetchGuard(limitsOf({})).checkUrl(url)).toThrow('not an HTTPS URL'));

  test('lifts the port limit only for allowed networks, and keeps only the usable addresses', () => {
    const guard = new FetchGuard(limitsOf({ allow: '10.0.0.0/8' }));
    expect(guard.checkAddresses(['11.0.0.1', '10.0.0.1'], 444)).toEqual(['10.0.0.1']);
    expect(guard.checkAddresses(['127.0.0.1', '11.0.0.1'], 8443)).toEqual(['11.0.0.1']);
    expect(() => guard.checkAddresses(['11.0.0.1'], 444)).toThrow('port 444');
  });
});

async function setUp(keys = {}, { trusted = true } = {}) {
  const repository = await startRepository();
  const clock = new FakeClock();
  const limits = limitsOf({ allow: '127.0.0.1', ports: String(repository.port), ...keys });
  const resolver = { resolve: async () => ['127.0.0.1'], close() {} };
  const fetcher = new Fetcher(limits, clock, resolver, trusted ? [repository.ca] : []);
  onTestFinished(() => Promise.all([fetcher.close(), repository.close()]));
  return { repository, clock, fetcher, ask: async (url, lane = 'call') => reasonOf(await fetcher.fetch(url, lane)) };
}

describe('a fetch', () => {
  test('needs no extension or Content-Type, and goes by name', async () => {
    const { repository, fetcher } = await setUp();
    const url = repository.publish('/a', 'body', { headers: { 'content-type': 'text/html' } });
    expect((await fetcher.fetch(url.replace('127.0.0.1', 'localhost'), 'call')).bytes.toString()).toBe('body');
  });

  test.each(['127.0.0.1', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]', 'localhost', 'rebound.test'])(
    'does not reach loopback as %s',
    async (host) => {
      const { repository, ask } = await setUp({ allow: [] });
      expect(await ask(repository.publish('/a', 'body').replace('127.0.0.1', host))).toBe('address-refused');
      expect(repository.requests).toEqual([]);
    },
  );

  test("checks the server's certificate and name", async () => {
    const stranger = await setUp({}, { trusted: false });
    expect((await stranger.fetcher.fetch(stranger.repository.publish('/a', 'x'), 'call')).detail).toContain('fetch.ca');
    const { repository, ask } = await setUp();
    expect(await ask(repository.publish('/a', 'x').replace('127.0.0.1', 'other.test'))).toBe('fetch-failed');
  });

  test('follows redirects only if told to, and checks each', async () => {
    const hop = (repository, path, location) => repository.publish(path, '', { status: 302, headers: { location } });
    const strict = await setUp();
    expect(await strict.ask(hop(strict.repository, '/a', '/b'))).toBe('fetch-redirect');
    expect(strict.repository.requests).toEqual(['/a']);
    const { repository, ask } = await setUp({ redirects: '1' });
    repository.publish('/b', 'body');
    expect(await ask(hop(repository, '/a', '/b'))).toBe('ok');
    expect(await ask(hop(repository, '/c', '/a'))).toBe('fetch-redirect');
    expect(await ask(hop(repository, '/d', '/b?query'))).toBe('url-refused');
  });

  test('stops at 64 KB, declared or not, but allows more for a list', async () => {
    const { repository, ask } = await setUp();
    expect(await ask(repository.publish('/fits', Buffer.alloc(65_536)))).toBe('ok');
    const large = repository.publish('/large', Buffer.alloc(65_537));
    expect(await ask(large)).toBe('fetch-too-large');
    expect(await ask(large, 'list')).toBe('ok');
    const declared = repository.handle('/b', (_, reply) => reply.writeHead(200, { 'content-length': 1e9 }).write('x'));
    expect(await ask(declared)).toBe('fetch-too-large');
    expect(await ask(repository.url('/missing'))).toBe('fetch-status');
  });

  test('ends after 2 s in all, in the handshake or in the body', async () => {
    const { repository, clock, ask, fetcher } = await setUp();
    const sockets = [];
    const mute = createServer((socket) => sockets.push(socket.on('error', () => {})));
    await once(mute.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => {
      for (const socket of sockets) socket.destroy();
      mute.close();
    });
    const slow = [
      repository.handle('/drip', (_, reply) => reply.write('x')),
      `https://127.0.0.1:${mute.address().port}/`,
    ];
    const answers = Promise.all(slow.map((url) => ask(url)));
    await until(() => repository.requests.length === 1 && sockets.length === 1);
    await clock.advance(2000);
    expect(await answers).toEqual(['fetch-timeout', 'fetch-timeout']);
    expect(fetcher.counts()).toEqual({ inFlight: 0, ok: 0, failed: 2, reasons: { 'fetch-timeout': 2 } });
  });

  test('that spent its time in our own queue is not blamed on the server', async () => {
    const { repository, clock, ask } = await setUp({ 'max-per-host': '1' });
    const first = ask(repository.handle('/a', () => {}));
    await until(() => repository.requests.length === 1);
    await clock.advance(100);
    const second = ask(repository.handle('/b', () => {}));
    await clock.advance(1900);
    expect(await first).toBe('fetch-timeout');
    await until(() => repository.requests.length === 2);
    await clock.advance(100);
    expect(await second).toBe('fetch-busy');
  });

  test('is tried once more if the server drops the connection', async () => {
    const { repository, ask } = await setUp();
    const flaky = (request, reply) => (repository.requests.length === 1 ? request.socket.destroy() : reply.end('x'));
    expect(await ask(repository.handle('/a', flaky))).toBe('ok');
  });

  test('is not held up by a flood to another host, nor upkeep by a flood to the same', async () => {
    const { repository, ask, clock } = await setUp({ 'max-per-host': '2' });
    const flood = Array.from({ length: 6 }, (_, index) => ask(repository.handle(`/${index}`, () => {})));
    await until(() => repository.requests.length === 2);
    const good = repository.publish('/good', 'x');
    expect(await ask(good.replace('127.0.0.1', 'localhost'))).toBe('ok');
    expect(await ask(good, 'upkeep')).toBe('ok');
    expect(repository.requests).toHaveLength(4);
    await clock.advance(2000);
    expect(await Promise.all(flood)).not.toContain('ok');
  });

  test.each([
    [{}, undefined],
    [{ 'cache-control': 'public, max-age=600', age: '100' }, 500_000],
    [{ 'cache-control': 's-maxage=5' }, undefined],
    [{ 'cache-control': 'no-store, max-age=600' }, 0],
    [{ date: 'Thu, 15 Jan 2026 12:00:00 GMT', expires: 'Thu, 15 Jan 2026 13:00:00 GMT' }, 3_600_000],
  ])('reads %j as a lifetime of %s', async (headers, maxAge) => {
    const { repository, fetcher } = await setUp();
    expect(await fetcher.fetch(repository.publish('/a', 'x', { headers }), 'call')).toMatchObject({ ok: true, maxAge });
  });
});

test('a freed slot goes to the host that has fewest, and a wait can be given up', async () => {
  const slots = new ConcurrencyLimit(2, 2);
  const abort = new AbortController();
  const [free] = await Promise.all([slots.take('a', abort.signal), slots.take('a', abort.signal)]);
  const [third, other] = [slots.take('a', abort.signal), slots.take('b', abort.signal)];
  free();
  await other;
  abort.abort();
  await expect(third).rejects.toMatchObject({ reason: 'fetch-busy' });
  expect(slots.running).toBe(2);
});

test('names are resolved while other look-ups hang, and the hosts file is honoured', async () => {
  const server = createSocket('udp4').on('message', (query, from) => {
    if (query.includes('slow')) return;
    const end = query.indexOf(0, 12) + 5;
    const answer = query.readUInt16BE(end - 4) === 1 ? 'c00c000100010000003c00047f000001' : '';
    const head = Buffer.from(`81800001000${answer ? 1 : 0}00000000`, 'hex');
    const reply = Buffer.concat([query.subarray(0, 2), head, query.subarray(12, end), Buffer.from(answer, 'hex')]);
    server.send(reply, from.port, from.address);
  });
  await once(server.bind(0, '127.0.0.1'), 'listening');
  const servers = [`127.0.0.1:${server.address().port}`];
  const resolver = createResolver(new FakeClock(), { servers, hosts: '127.0.0.7 Repo.test # lab' });
  onTestFinished(() => server.close());
  let ended = 0;
  const hanging = Array.from({ length: 16 }, (_, index) => resolver.resolve(`slow${index}.test`).catch(() => ended++));
  expect(await resolver.resolve('quick.test')).toEqual(['127.0.0.1']);
  expect(await resolver.resolve('repo.test')).toEqual(['127.0.0.7']);
  resolver.close();
  await Promise.all(hanging);
  expect(ended).toBe(16);
});
