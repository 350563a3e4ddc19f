import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { FindingChanges } from '../../../src/service/alerts/alerts.js';
import { nextDigest } from '../../../src/service/alerts/digest.js';
import { CALLER, passport, repository } from '../../support/office.js';
import { watched } from '../findings/support.js';

let hooks = 0;
const NO_ROOTS = { trust: {} };

/** A site whose webhook is an HTTPS server under `fetch.ca`. `answer` gives each post's status, or none. */
async function alerting(settings, answer = () => 200, path = '') {
  const posts = [];
  const url = repository.handle(`/hook${hooks++}${path}`, async (request, response) => {
    const status = answer(posts.push({ type: request.headers['content-type'], ...(await json(request)) }));
    if (status) response.writeHead(status).end();
  });
  const site = await watched({ alerts: { webhook: url }, ...settings });
  const posted = (count, step = 1000) =>
    vi.waitFor(() => site.clock.advance(step).then(() => expect(posts).toHaveLength(count)), { timeout: 20_000 });
  return { ...site, posts, posted, url };
}

test('a warning is posted once when it appears, and once when it clears', async () => {
  const { posts, posted, folder, service, clock, finding } = await alerting({ rules: 'mode: enforced' });
  await posted(1);
  const text = expect.stringMatching(/Warning: .*default.yaml:1.*\nFix: /);
  expect(posts[0]).toMatchObject({ type: 'application/json', event: 'appeared', finding: finding('bad-file'), text });
  await clock.advance(60_000);
  writeFileSync(join(folder, 'policies/default.yaml'), 'mode: enforce');
  await service.reload();
  await posted(2);
  expect(posts[1]).toMatchObject({ event: 'cleared', finding: { id: 'bad-file' } });
});

test('a post is tried again until it arrives, and meanwhile that is a finding without the address', async () => {
  const { posts, posted, finding, log, url } = await alerting(NO_ROOTS, (count) => (count < 3 ? 500 : 200));
  await posted(2);
  expect(finding('webhook-failing').text).toContain('answered 500');
  await posted(3);
  expect(posts[2]).toEqual({ ...posts[0], finding: finding('no-roots') });
  await vi.waitFor(() => expect(finding('webhook-failing')).toBeUndefined());
  expect(JSON.stringify(log.lines)).not.toContain(url);
});

test('a webhook that never answers holds no call', async () => {
  const { posted, call } = await alerting(NO_ROOTS, () => undefined);
  await posted(1);
  expect((await call()).response.status).toBe(486);
});

test("a caller's text is no markup", async () => {
  const { posts, posted, calls } = await alerting();
  const forger = await createSigner(
    await createRoot({ name: 'CN="<!channel> [pay](here) @channel https://roots.example"' }),
    { spc: '1' },
  );
  const by = { url: repository.publish('markup', forger.chain), privateKey: forger.privateKey };
  await calls(3, () => ({ headers: { Identity: passport({ by }) } }));
  await posted(1);
  expect(posts[0].text).toContain('!channel');
  expect(posts[0].text).not.toMatch(/[<>]|\]\(|@channel|https:\/\/|roots\.example/);
});

test('a Teams workflow gets a card, and any other address none', async () => {
  const [teams, other] = [
    await alerting(NO_ROOTS, undefined, '/triggers/manual/paths/invoke'),
    await alerting(NO_ROOTS),
  ];
  await Promise.all([teams.posted(1), other.posted(1)]);
  const [{ type, text, attachments }] = teams.posts;
  const body = text.split('\n').map((line) => ({ type: 'TextBlock', text: line, wrap: true }));
  const content = { type: 'AdaptiveCard', body };
  expect([type, attachments]).toMatchObject([
    'message',
    [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
  ]);
  expect(other.posts[0].attachments).toBeUndefined();
});

test('each morning the stopped calls are listed with links', async () => {
  const rules = 'on: { no-identity: reject }';
  const site = await alerting({ rules, http: { listen: 0, hosts: ['gate.example'] } });
  await site.calls(2);
  await site.calls(1, () => ({ headers: { Identity: passport() } }));
  const ids = site.log.lines.filter(({ action }) => action === 'reject').map(({ id }) => id);
  const headers = { authorization: `Bearer ${site.log.lines.find(({ token }) => token).token}` };
  await vi.waitFor(async () => {
    await site.clock.advance(250);
    expect((await (await fetch(`${site.service.httpUrl}/api/calls`, { headers })).json()).calls).toHaveLength(3);
  });
  site.clock.step(nextDigest(Date.now()) - site.clock.now());
  await site.posted(1);
  const links = ids.reverse().map((id) => `http://gate.example:${new URL(site.service.httpUrl).port}/#/calls/${id}`);
  expect(site.posts[0]).toMatchObject({
    event: 'digest',
    stopped: 2,
    calls: links.map((link) => ({ link, caller: CALLER })),
  });
  expect(site.posts[0].text).toContain(links[0]);
  expect(nextDigest(site.clock.now()) - site.clock.now()).toBeGreaterThan(22 * 3_600_000);
});

test('a finding that comes and goes all day is told of a few times, and a note never', () => {
  const changes = new FindingChanges();
  const [flapping, note] = ['error', 'note'].map((level) => ({ id: level, level, text: '', fix: '' }));
  const events = [];
  for (let now = 0; now < 86_400_000; now += 10_000) {
    events.push(...changes.since(now % 200_000 === 0 ? [flapping, note] : [note], now));
  }
  expect(events.map(({ event }) => event)).toEqual(['appeared', 'cleared', 'appeared', 'cleared', 'appeared']);
});

test('a warning that becomes an error is told again', () => {
  const changes = new FindingChanges();
  const told = ['warning', 'error', 'warning', 'error'].flatMap((level, now) => [
    ...changes.since([{ id: 'a', level }], now),
  ]);
  expect(told.map(({ finding }) => finding.level)).toEqual(['warning', 'error']);
});

test('a surge is posted with the number that is hit and the signer', async () => {
  const { posts, posted, calls } = await alerting();
  await calls(40, () => ({ headers: { Identity: passport() } }));
  await posted(1);
  expect(posts[0]).toMatchObject({ event: 'appeared', finding: { id: 'surge' } });
  expect(posts[0].finding.text).toMatch(/went to \+12025550199 \(40\)\. Signers: 1234 \(40\)/);
});
