import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Findings } from '../../../src/base/findings.js';
import { silentLog } from '../../../src/base/log.js';
import { AccessToken } from '../../../src/http/access/token.js';
import { createRoot, createTlsCertificate } from '../../../src/lab/pki/pki.js';
import { settingsFrom } from '../../../src/settings/settings.js';
import { tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/fake-clock.js';
import { startWeb, TOKEN, useLab } from '../support.js';

const lab = useLab();
const PROBES = ['/healthz', '/readyz', '/metrics'];
const CONSOLE = { 'x-stirgate-console': '1' };
const withoutLog = { 'call-log': { enabled: 'false' } };
const start = (options) => startWeb(lab, { keys: withoutLog, ...options });
const statusOf = async (web, options) => (await web.ask('/openapi.json', options)).status;

async function signIn(web, options) {
  const { headers } = await web.ask('/console/session', { token: null, body: { token: TOKEN }, ...options });
  return { header: headers['set-cookie'][0], cookie: headers['set-cookie'][0].split(';')[0] };
}

async function loadToken(fromEnvironment, data, log, findings = new Findings(silentLog)) {
  const accepted = [];
  await new AccessToken(fromEnvironment, data, { log, findings, accept: (token) => accepted.push(token) }).load();
  expect(accepted).toHaveLength(1);
  return accepted[0];
}

describe('the token', () => {
  test('guards every route but the probes, the login, the prompts and the files of the page', async () => {
    const web = await start();
    const open = [];
    for (const route of web.server.routes) {
      const [method, path] = route.split(' ');
      const { status } = await web.ask(path.replace(':id', '1'), { method, token: null });
      if (status !== 401 && !/\.(js|css|svg)$/.test(path)) open.push(route);
    }
    expect(open.sort()).toEqual(
      [...PROBES.map((path) => `GET ${path}`), 'POST /console/session', 'GET /prompts/:name'].sort(),
    );
  });

  test('is not taken in part, in a URL, or under another scheme', async () => {
    const web = await start();
    expect(await statusOf(web)).toBe(200);
    expect(await statusOf(web, { token: TOKEN.slice(0, -1) })).toBe(401);
    expect(await statusOf(web, { token: `${TOKEN}x` })).toBe(401);
    expect(await statusOf(web, { token: null, headers: { authorization: `Basic ${TOKEN}` } })).toBe(401);
    expect((await web.ask(`/openapi.json?token=${TOKEN}`, { token: null })).status).toBe(401);
    expect(JSON.stringify(web.lines)).not.toContain(TOKEN);
  });

  test('is made once, for its owner only, and shown only at the first start', async () => {
    const first = await start({ token: '' });
    const file = join(first.folder, 'data/token');
    const token = readFileSync(file, 'utf8').trim();
    expect(token).toMatch(/^[\w-]{43}$/);
    expect(statSync(file).mode & 0o777).toBe(0o600);
    expect(first.lines.filter((line) => line.token === token)).toHaveLength(1);

    const second = await start({ token: '', folder: first.folder });
    expect(await statusOf(second, { token })).toBe(200);
    expect(JSON.stringify(second.lines)).not.toContain(token);
  });

  test.each([
    ['a BOM and CRLF', Buffer.from(`\ufeff${TOKEN}\r\n`)],
    ['UTF-16', Buffer.from(`\ufeff${TOKEN}\r\n`, 'utf16le')],
  ])('is read from a file saved with %s', async (_, token) => {
    expect(await loadToken(undefined, tempFolder({ token }), console)).toBe(TOKEN);
  });

  test('is shown also where only warnings are logged', async () => {
    const shown = [];
    const log = { ...silentLog, warn: (_, { token }) => shown.push(token) };
    expect([await loadToken(undefined, tempFolder({}), log)]).toEqual(shown);
  });

  test.each([
    [' ', '\n', /token: the file is empty; .*delete the file/],
    [' ', 'one\ntwo', /token: the access token must be one line/],
    ['pässword', TOKEN, /^STIRGATE_TOKEN must be/],
  ])('is a new one, with an alarm, for STIRGATE_TOKEN=%j and a file of %j', async (fromEnvironment, token, cause) => {
    const findings = new Findings(silentLog);
    expect(await loadToken(fromEnvironment, tempFolder({ token }), silentLog, findings)).toMatch(/^[\w-]{43}$/);
    expect(findings.alarms).toMatchObject([{ part: 'token', cause: expect.stringMatching(cause) }]);
  });

  test('holds for this run if the data folder cannot be written', async () => {
    const warnings = [];
    const log = { warn: (_, fields) => warnings.push(fields) };
    const findings = new Findings(silentLog);
    const token = await loadToken(undefined, join(tempFolder({ file: '' }), 'file/data'), log, findings);
    expect(warnings).toEqual([{ token }]);
    expect(findings.alarms).toMatchObject([{ cause: expect.stringContaining('no such file or folder') }]);
  });
});

describe('wrong tokens', () => {
  const guess = async (web, options) => {
    for (let attempt = 0; attempt < 10; attempt++) expect(await statusOf(web, { token: 'no', ...options })).toBe(401);
  };

  test('make their own address wait, at the API and the login alike, and no other', async () => {
    const clock = new FakeClock();
    const web = await start({ clock });
    const stranger = { localAddress: '127.0.0.2' };
    const { cookie } = await signIn(web, stranger);
    await guess(web, stranger);
    expect(await web.ask('/openapi.json', stranger)).toMatchObject({ status: 429, headers: { 'retry-after': '60' } });
    expect((await web.ask('/console/session', { ...stranger, token: null, body: { token: TOKEN } })).status).toBe(429);
    expect(await statusOf(web)).toBe(200);
    expect(await statusOf(web, { ...stranger, token: null, headers: { cookie } })).toBe(200);
    await clock.advance(60_000);
    expect(await statusOf(web, stranger)).toBe(200);
  });

  test('count by the forwarded address only behind a named proxy', async () => {
    const web = await start({ http: { proxies: '127.0.0.1' } });
    const via = (address) => ({ headers: { 'x-forwarded-for': address } });
    await guess(web, via('127.0.0.9'));
    expect(await statusOf(web, via('127.0.0.9'))).toBe(429);
    await guess(web, { ...via('127.0.0.8'), localAddress: '127.0.0.2' });
    expect(await statusOf(web, via('127.0.0.8'))).toBe(200);
    expect(await statusOf(web, { ...via('127.0.0.7'), localAddress: '127.0.0.2' })).toBe(429);
  });
});

describe('a session', () => {
  test('is a cookie that scripts and other sites cannot use, and ends at sign-out or after 12 hours', async () => {
    const clock = new FakeClock();
    const web = await start({ clock });
    const [one, other] = [await signIn(web), await signIn(web)];
    const page = ({ cookie }) => web.ask('/', { token: null, headers: { cookie } });
    expect(one.header).toMatch(/; HttpOnly; SameSite=Strict$/);
    expect(one.header).not.toContain(TOKEN);
    expect(await page(one)).toMatchObject({ status: 200, body: expect.stringContaining('main.js') });

    await web.ask('/console/session', { method: 'DELETE', token: null, headers: { cookie: one.cookie, ...CONSOLE } });
    expect(await page(one)).toMatchObject({ status: 401, body: expect.stringContaining('Access token') });
    expect((await page(other)).status).toBe(200);
    await clock.advance(12 * 3_600_000);
    expect((await page(other)).status).toBe(401);
  });

  test('does not replace that of another node which is tunnelled to the same machine', async () => {
    const web = await start();
    const through = (port) => signIn(web, { headers: { host: `localhost:${port}` } });
    const [one, other] = [await through(8081), await through(8082)];
    expect(one.cookie.split('=')[0]).not.toBe(other.cookie.split('=')[0]);
    const headers = { host: 'localhost:8081', cookie: `${other.cookie}; ${one.cookie}` };
    expect(await statusOf(web, { token: null, headers })).toBe(200);
  });

  test('changes nothing for another site', async () => {
    const web = await start();
    const { cookie } = await signIn(web);
    const post = async (headers) => {
      const options = { token: null, body: { verificationRequest: {} }, headers: { cookie, ...headers } };
      return (await web.ask('/stir/v1/verification', options)).status;
    };
    expect(await post({ ...CONSOLE, origin: web.server.url })).toBe(200);
    expect(await post({})).toBe(401);
    expect(await post({ ...CONSOLE, origin: 'http://127.0.0.1:1' })).toBe(403);
    expect(await post({ ...CONSOLE, origin: 'null' })).toBe(403);
    expect(await post({ ...CONSOLE, origin: web.server.url, 'sec-fetch-site': 'same-site' })).toBe(403);
    expect(await post({ ...CONSOLE, 'content-type': 'text/plain' })).toBe(415);
  });
});

describe('the Host header', () => {
  test('must be an address, localhost or a configured name, except for probes', async () => {
    const web = await start({ http: { hosts: 'Gate.Example.com' } });
    for (const host of ['localhost:1', '[::1]:8080', '127.0.0.5', 'gate.example.com.:443', 'GATE.example.com']) {
      expect(await statusOf(web, { headers: { host } }), host).toBe(200);
    }
    for (const host of ['other.example', 'localhost.other.example', '127.0.0.1.other.example', 'a@localhost']) {
      for (const path of ['/', '/openapi.json']) expect((await web.ask(path, { headers: { host } })).status).toBe(403);
      for (const path of PROBES) expect((await web.ask(path, { token: null, headers: { host } })).status).toBe(200);
    }
  });
});

test('pages, files and refusals all carry a policy that allows nothing inline or from outside', async () => {
  const web = await start();
  for (const [path, token] of [['/'], ['/', null], ['/console/uplot.js'], ['/nothing'], ['/api/calls', null]]) {
    const { headers } = await web.ask(path, { token });
    expect(headers['content-security-policy']).toMatch(
      /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
    );
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|https?:|data:/);
    expect(headers['x-content-type-options']).toBe('nosniff');
  }
  expect((await web.ask('/console/..%2fhttp%2fopenapi.yaml')).status).toBe(404);
});

describe('listening', () => {
  test('is on loopback unless an address is given', () => {
    const listen = (http) => settingsFrom({ http }).http.listen;
    expect(listen({})).toEqual({ host: '127.0.0.1', port: 8080 });
    expect(listen({ listen: '9000' })).toEqual({ host: '127.0.0.1', port: 9000 });
    expect(listen({ listen: '[::1]:9000' })).toEqual({ host: '::1', port: 9000 });
    expect(() => listen({ listen: '127.0.0.1' })).toThrow('http.listen: expected an address and port');
  });

  test('stops start-up with the cure if the port is taken', async () => {
    const listen = new URL((await start()).server.url).host;
    await expect(start({ http: { listen } })).rejects.toThrow(/^http\.listen: .*in use.*another port/);
  });

  test("with TLS answers to the certificate's names, marks the cookie, and takes up a renewal", async () => {
    const [root, laterRoot] = [await createRoot(), await createRoot()];
    const hosts = ['127.0.0.1', 'gate.example.com'];
    const [first, later] = await Promise.all([root, laterRoot].map((ca) => createTlsCertificate(ca, { hosts })));
    const http = { tls: { cert: 'cert.pem', key: 'key.pem' } };
    const web = await start({ http, files: { 'cert.pem': first.chain, 'key.pem': first.key } });
    expect(await statusOf(web, { ca: root.certificate, headers: { host: 'gate.example.com' } })).toBe(200);
    expect((await signIn(web, { ca: root.certificate })).header).toMatch(/; Secure$/);

    writeFileSync(join(web.folder, 'cert.pem'), later.chain);
    web.server.reload();
    expect(web.lines.at(-1).error).toContain('key.pem: this is not the unencrypted key of');
    expect(await statusOf(web, { ca: root.certificate })).toBe(200);
    writeFileSync(join(web.folder, 'key.pem'), later.key);
    web.server.reload();
    expect(await statusOf(web, { ca: laterRoot.certificate })).toBe(200);
  });
});

describe('named tokens', () => {
  const [viewer, admin] = ['the-token-of-the-help-desk', 'the-token-of-the-night-shift'];
  const tokens = { desk: { role: 'viewer', token: viewer }, night: { role: 'admin', token: admin } };

  test('every route that changes anything refuses a viewer, by token and by session, and none an admin', async () => {
    const web = await start({ http: { tokens } });
    const { cookie } = await signIn(web, { body: { token: viewer } });
    const harmless = ['POST /console/session', 'DELETE /console/session', 'POST /console/api/explain'];
    harmless.push('POST /api/rules/:file/preview', 'POST /api/rules/:role/:file/preview');
    for (const route of web.server.routes.filter((each) => each !== harmless[1])) {
      const [method, path] = route.split(' ');
      const isRefused = async (options) => (await web.ask(path, { method, ...options })).status === 403;
      const changes = method !== 'GET' && !harmless.includes(route);
      const ways = [{ token: viewer }, { token: null, headers: { cookie, ...CONSOLE } }, { token: admin }];
      expect(await Promise.all(ways.map(isRefused)), route).toEqual([changes, changes, false]);
    }
    expect((await web.ask('/console/session', { method: 'DELETE', token: viewer })).status).toBe(204);
  });

  test.each([
    [{ desk: { role: 'viewer', token: 'hunter2' } }, /desk\.token: a token is 16 to/],
    [{ desk: { token: viewer } }, /desk\.role/],
    [{ ...tokens, twin: tokens.desk }, /twin: "desk" has the same token/],
    [{ main: tokens.desk }, /choose another/],
  ])('that could mislead are refused, and never shown (%#)', (tokens, message) => {
    expect(() => settingsFrom({ http: { tokens } })).toThrow(message);
    expect(() => settingsFrom({ http: { tokens } })).not.toThrow(/hunter2|the-token/);
  });
});
