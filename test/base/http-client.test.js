import { X509Certificate } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HttpClient } from '../../src/base/http/http-client.js';
import { FakeClock } from '../support/fake-clock.js';
import { own, root, tlsOf } from '../support/tls-peers.js';
import { webSource } from '../support/web-source.js';

function open() {
  const [clock, trusted] = [new FakeClock(), { roots: [] }];
  const client = new HttpClient(clock, () => trusted.roots);
  onTestFinished(() => client.close());
  return { clock, trusted, get: (url, more) => client.request({ url, timeout: 1000, maxSize: 1024, ...more }) };
}
const redirect = (location) => (response) => response.writeHead(302, { location }).end();

test('a private server is trusted once its root is in fetch.ca, and gets the query and the password', async () => {
  const { get, trusted } = open();
  const source = await webSource({ '/a': 'here' }, tlsOf(own));
  const url = source.url('/a?key=1').replace('//', '//me:p%40ss@');
  expect((await get(url)).problem).toContain('fetch.ca');
  trusted.roots = [{ der: new X509Certificate(root.certificate).raw }];
  expect(`${(await get(url)).bytes}`).toBe('here');
  expect(source.requests).toMatchObject([{ url: '/a?key=1', headers: { authorization: `Basic ${btoa('me:p@ss')}` } }]);
});

test('an answer is bounded in size, compressed or not, and in time', async () => {
  const { get, clock } = open();
  const source = await webSource({
    '/large': 'x'.repeat(1025),
    '/bomb': (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('x'.repeat(99_999))),
    '/slow': (response) => response.write('x'),
  });
  for (const path of ['/large', '/bomb']) expect((await get(source.url(path))).problem).toContain('larger than');
  const slow = get(source.url('/slow'));
  await vi.waitFor(() => expect(source.requests).toHaveLength(3));
  await clock.advance(1000);
  expect(await slow).toMatchObject({ ok: false, timedOut: true });
});

test('an answer that breaks off is no answer', async () => {
  const source = await webSource({
    '/a': (response) => response.writeHead(200, { 'content-length': 100 }).write('half', () => response.destroy()),
  });
  expect((await open().get(source.url('/a'))).ok).toBe(false);
});

test('redirects are followed, but not for ever, not by a POST, and not to another plain server', async () => {
  const { get } = open();
  const other = await webSource({ '/b': 'there' });
  const source = await webSource({
    '/a': redirect('/b'),
    '/b': 'here',
    '/loop': redirect('/loop'),
    '/away': redirect(other.url('/b')),
  });
  expect(`${(await get(source.url('/a'))).bytes}`).toBe('here');
  expect((await get(source.url('/loop'))).problem).toBe('the server answered 302');
  expect((await get(source.url('/a'), { json: {} })).problem).toBe('the server answered 302');
  expect((await get(source.url('/away'))).problem).toContain('not HTTPS');
  expect(other.requests).toEqual([]);
});
