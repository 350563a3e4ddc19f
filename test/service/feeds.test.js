import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { stirgate, tempFolder } from '../support/cli.js';
import { own, root, tlsOf } from '../support/tls-peers.js';
import { webSource } from '../support/web-source.js';
import { site } from './support.js';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const [ONE, TWO, THREE] = ['+12025550101', '+12025550102', '+12025550103'];
const LABEL = 'rules: [{ name: fed, if: { caller-in: feeds/spam }, then: { action: label, text: Fed } }]\n';
const soon = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

/** The fake clock begins on Thursday, 2026-01-15, at noon. */
async function fed(pages, { path = '/list.csv', rules = LABEL, files, tls, settings, ...feed } = {}) {
  const source = await webSource(pages, tls);
  const feeds = { spam: { url: source.url(path), ...feed } };
  const office = await site({ 'policies/default.yaml': rules, ...files }, { feeds, ...settings });
  async function start() {
    const run = await office.start();
    const status = () => run.service.feeds()[0];
    const reaches = (wanted) => soon(() => expect(status()).toMatchObject(wanted));
    const later = async (span, wanted) => {
      await run.clock.leap(span);
      await soon(() => run.clock.leap(0).then(() => expect(status()).toMatchObject(wanted)));
    };
    return { ...run, status, reaches, later };
  }
  const labelled = async (caller) =>
    (await office.rings(office.carrier.invite({ caller }))).get('x-stirgate-label') === '"Fed"';
  const saved = (names) => soon(() => expect(readdirSync(office.path('data/feeds/spam'))).toEqual(names));
  return { ...office, source, start, labelled, saved };
}

test('a feed is no list that the API could edit', async () => {
  const { get } = await (await fed({ '/list.csv': `${ONE}\n` })).start();
  expect((await (await get('/api/lists')).json()).lists).toEqual([]);
  expect((await get('/api/lists/..%2Ffeeds%2Fspam/entries')).status).toBe(404);
});

test('a feed is fetched with fetch.ca, labels its callers, and is replaced on schedule', async () => {
  const { source, start, labelled, saved } = await fed(
    { '/list.csv': `${ONE}\n0000\n` },
    { every: '2h', tls: tlsOf(own), files: { 'ca.pem': root.certificate }, settings: { fetch: { ca: 'ca.pem' } } },
  );
  const { reaches, later, get } = await start();
  await reaches({ state: 'current', numbers: 1, skipped: 1 });
  await saved(['latest.txt']);
  expect([await labelled(ONE), await labelled(TWO)]).toEqual([true, false]);
  expect(await (await get('/metrics')).text()).toContain('stirgate_feed_skipped_rows{feed="spam"} 1');
  source.pages['/list.csv'] = `${TWO}\n${THREE}\n`;
  await later(2 * HOUR, { numbers: 2, skipped: 0 });
  expect([await labelled(ONE), await labelled(TWO), source.requests.length]).toEqual([false, true, 2]);
});

test('a bad answer keeps the copy; the feed goes stale, ages out and recovers, and its secret shows nowhere', async () => {
  const { source, start, labelled, saved, read } = await fed(
    { '/list.csv': `${ONE}\n` },
    { path: '/list.csv?key=hush', every: '1h', keep: '1d' },
  );
  const { reaches, later, get, log, alarms } = await start();
  await reaches({ state: 'current' });
  await saved(['latest.txt']);
  const copy = read('data/feeds/spam/latest.txt');
  let failures = 0;
  for (const bad of ['', `<html>Call ${TWO}</html>`, 500, 404]) {
    source.pages['/list.csv'] = bad;
    await later(HOUR * 0.9 + (failures ? 0 : HOUR * 0.1), { failures: ++failures, numbers: 1 });
    await soon(() => expect(alarms()).toEqual(failures > 2 ? ['stale-feed'] : []));
  }
  expect([await labelled(ONE), read('data/feeds/spam/latest.txt')]).toEqual([true, copy]);
  const [metrics, health] = [await (await get('/metrics')).text(), await (await get('/console/api/health')).json()];
  expect(metrics).toContain('stirgate_feed_stale{feed="spam"} 1');
  const because = expect.stringContaining('the server answered 404');
  expect(health.parts).toContainEqual(expect.objectContaining({ name: 'Feed spam', tone: 'warn', text: because }));
  expect(log.lines).toContainEqual(expect.objectContaining({ level: 'error', alarm: 'stale-feed', problem: because }));
  expect(JSON.stringify([log.lines, metrics, health, copy])).not.toContain('hush');

  await later(DAY, { state: 'missing', numbers: 0 });
  await saved([]);
  expect(await labelled(ONE)).toBe(false);
  source.pages['/list.csv'] = `${ONE}\n`;
  await later(HOUR, { state: 'current', problem: undefined });
  await soon(() => expect(alarms()).toEqual([]));
});

test('{date} is each day within keep; a day without a file is normal, and old days go', async () => {
  const { source, start, labelled, saved } = await fed(
    { '/2026-01-14.csv': `${ONE}\n`, '/2026-01-12.csv': `${TWO}\n`, '/2026-01-10.csv': `${THREE}\n` },
    { path: '/{date}.csv', keep: '4d' },
  );
  const asked = () => source.requests.splice(0).map(({ url }) => Number(url.slice(9, 11)));
  const { reaches, later, clock, log } = await start();
  await reaches({ state: 'current', numbers: 2, files: 2, problem: undefined });
  await saved(['2026-01-12.txt', '2026-01-14.txt']);
  expect(asked()).toEqual([15, 14, 13, 12, 11]);
  await later(DAY, { fetchedAt: clock.now() + DAY, files: 2 });
  expect(asked()).toEqual([16, 15, 14, 13]);
  await later(DAY / 2 + 1000, { files: 1, state: 'current' });
  await saved(['2026-01-14.txt']);
  expect([await labelled(ONE), await labelled(TWO), await labelled(THREE)]).toEqual([true, false, false]);
  expect(log.lines.filter((line) => line.feed && line.level !== 'info')).toEqual([]);
});

test('a source that has stopped adding days is stale, though it still answers', async () => {
  const { start } = await fed({ '/2026-01-08.csv': `${ONE}\n` }, { path: '/{date}.csv' });
  const { reaches, alarms } = await start();
  await reaches({ state: 'stale', numbers: 1, problem: 'its newest file is of 2026-01-08' });
  await soon(() => expect(alarms()).toEqual(['stale-feed']));
});

test('a server that never answers holds up neither the start, nor a call, nor the stop', async () => {
  const { start, labelled, source } = await fed({ '/list.csv': () => {} });
  const { service, status, alarms } = await start();
  await soon(() => expect(source.requests).toHaveLength(1));
  expect([await labelled(ONE), status().state, alarms()]).toEqual([false, 'waiting', []]);
  await service.stop();
});

test('a first fetch that fails raises the alarm, and is tried again after a minute', async () => {
  const { start, source } = await fed({ '/list.csv': 503 });
  const { reaches, later, alarms } = await start();
  await reaches({ state: 'missing', problem: 'the server answered 503' });
  await soon(() => expect(alarms()).toEqual(['stale-feed']));
  source.pages['/list.csv'] = ONE;
  await later(60_000, { state: 'current' });
});

test.each([
  ['an allow', '{ if: { caller-in: feeds/spam, status: no-identity }, then: allow }, { then: reject }'],
  ['a "not"', '{ if: { not: { caller-in: feeds/spam } }, then: reject }'],
])('while a feed has no copy, nobody is rejected whom %s might have saved', async (_, rules) => {
  const { start, source, rings, refusal, carrier } = await fed({}, { rules: `rules: [${rules}]` });
  const { reaches, later } = await start();
  await reaches({ state: 'missing' });
  await rings(carrier.invite({ caller: TWO }));
  source.pages['/list.csv'] = ONE;
  await later(60_000, { state: 'current' });
  await rings(carrier.invite({ caller: ONE }));
  expect(await refusal(carrier.invite({ caller: TWO }))).toBe(603);
});

test('a label by a feed that has no copy does not switch off the rules below it', async () => {
  const { start, refusal } = await fed({}, { rules: LABEL.replace(/\]\n/, ', { then: reject }]') });
  await (await start()).reaches({ state: 'missing' });
  expect(await refusal()).toBe(603);
});

test('the copy serves after a restart with the server gone and a rule file broken', async () => {
  const { start, source, labelled, saved, write } = await fed({ '/list.csv': ONE });
  await start();
  await saved(['latest.txt']);
  source.close();
  write('policies/default.yaml', 'rules: [');
  const { status, reaches } = await start();
  expect([status().state, await labelled(ONE)]).toEqual(['current', true]);
  await reaches({ state: 'current', failures: 1 });
});

test("a damaged copy is left out, a deleted one is written again, and a newer stirgate's is left alone", async () => {
  const { start, saved, write, read, path, labelled, source } = await fed({ '/list.csv': ONE });
  const file = 'data/feeds/spam/latest.txt';
  const first = await start();
  await saved(['latest.txt']);
  rmSync(path('data/feeds'), { recursive: true });
  await first.eventually(() => expect(existsSync(path(file))).toBe(true));
  await first.service.stop();

  write(file, read(file).replace(ONE, TWO));
  source.pages['/list.csv'] = 503;
  const second = await start();
  expect(await labelled(TWO)).toBe(false);
  expect(second.log.lines).toContainEqual(expect.objectContaining({ problem: expect.stringContaining('damaged') }));
  await second.service.stop();

  write(file, '# {"version":2}\n');
  source.pages['/list.csv'] = ONE;
  const third = await start();
  await third.reaches({ numbers: 1 });
  await third.service.stop();
  expect(read(file)).toBe('# {"version":2}\n');
});

test('a feed that cannot be saved is still used, and raises an alarm', async () => {
  const { start, labelled } = await fed({ '/list.csv': ONE }, { files: { 'data/feeds': 'in the way' } });
  const { alarms } = await start();
  await soon(() => expect(alarms()).toEqual(['feeds']));
  expect(await labelled(ONE)).toBe(true);
});

test('check, rule tests, replay and verify use the copy and contact nobody', async () => {
  const tests = `tests: [{ name: listed, call: { caller: "${ONE}" }, expect: label }]\n`;
  const office = await fed({ '/list.csv': `${ONE}\n7\n` }, { rules: LABEL + tests, keep: '366d' });
  const { source, folder: cwd, carrier } = office;
  expect((await stirgate(['check'], { cwd })).stdout).toMatch(/feeds\/spam: no copy yet.*feeds\/spam did not load/s);
  expect(source.requests).toEqual([]);
  const { service, clock, later } = await office.start();
  await office.saved(['latest.txt']);
  clock.step(Date.now() - clock.now());
  await later(DAY, { fetchedAt: clock.now() + DAY });
  await office.labelled(ONE);
  await service.stop();
  source.requests.length = 0;

  expect((await stirgate(['check'], { cwd })).stdout).toMatch(/feeds\/spam: 1 entry .* skipped 1 row\n.*OK: 1 test/s);
  office.write('other/default.yaml', 'rules: [{ if: { caller-in: feeds/spam }, then: reject }]');
  for (const more of [[], ['--data', 'data']]) {
    const { stdout } = await stirgate(['policy', 'replay', '--policies', 'other', '--json', ...more], { cwd });
    expect(JSON.parse(stdout).changes).toMatchObject([{ caller: ONE, after: { action: 'reject' } }]);
  }
  office.write('invite.sip', carrier.invite({ caller: ONE }).toWire());
  expect((await stirgate(['verify', '--offline', 'invite.sip'], { cwd })).stdout).toContain('Fed');
  expect(source.requests).toEqual([]);
});

test.each([
  ['{ a: { url: "ftp://127.0.0.1/?key=hush" } }', 'expected a URL that begins with https://'],
  ['{ a: { url: "https://127.0.0.1/{day}?key=hush" } }', 'only {date}'],
  ['{ a: { url: "https://127.0.0.1/", every: 7d, keep: 1d } }', 'at least as long as "every"'],
  ['{ ../a: { url: "https://127.0.0.1/" } }', "a feed's name"],
  ['{ spma: { url: "https://127.0.0.1/" } }', 'no "spam" under "feeds"'],
])('check refuses feeds: %s', async (feeds, cause) => {
  const settings = `trunks: { a: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }\nfeeds: ${feeds}\n`;
  const cwd = tempFolder({ 'stirgate.yaml': settings, 'policies/default.yaml': LABEL });
  const { code, stderr } = await stirgate(['check'], { cwd });
  expect([code, stderr.includes('hush'), stderr]).toEqual([2, false, expect.stringContaining(cause)]);
});

test("the template's feed and its rule are off, and pass check once their # is removed", async () => {
  const cwd = tempFolder();
  await stirgate(['init'], { cwd });
  const feeds = async () => JSON.parse((await stirgate(['check', '--json'], { cwd })).stdout);
  expect((await feeds()).feeds).toEqual([]);
  const uncommented = (name, block) =>
    readFileSync(`${cwd}/${name}`, 'utf8').replace(block, (lines) => lines.replaceAll('# ', ''));
  writeFileSync(`${cwd}/stirgate.yaml`, uncommented('stirgate.yaml', /^# feeds:\n(#.*\n){4}/m));
  writeFileSync(`${cwd}/policies/default.yaml`, uncommented('policies/default.yaml', /# - name: reported to(.*\n){3}/));
  expect(await feeds()).toMatchObject({ ok: true, feeds: [{ name: 'ftc', state: 'waiting' }] });
});

test('a row that has expired is left out', async () => {
  const { start, labelled } = await fed({ '/list.csv': `${ONE} # expires=2020-03-01\n${TWO} # expires=2030-03-01\n` });
  await (await start()).reaches({ state: 'current', numbers: 1, skipped: 1 });
  expect([await labelled(ONE), await labelled(TWO)]).toEqual([false, true]);
});

test("a day of the FTC's is fetched also where its name ends in _0", async () => {
  const name = (day) => `/DNC_Complaint_Numbers_${day}.csv`;
  const pages = { [name('2026-01-14')]: `${ONE}\n`, [name('2026-01-13_0')]: `${TWO}\n` };
  const { start } = await fed(pages, { path: name('{date}'), keep: '4d' });
  await (await start()).reaches({ state: 'current', numbers: 2, files: 2 });
});
