// What the first release stored, opened whole by today's code. README.md describes the site.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { expect, test, vi } from 'vitest';
import { stirgate } from '../support/cli.js';
import { answeredCall } from '../support/peer.js';
import { webSource } from '../support/web-source.js';
import { FIRST, START } from './support.js';

const { copyOfSite, openSite, released, standingCall } = FIRST;
const RECORDS = JSON.parse(released('outside/calls.json'));
const idOf = (caller) => RECORDS.find(({ call }) => call.caller === caller).call.id;

test('check accepts the settings and rules, and their tests pass', async () => {
  const { code, stdout } = await stirgate(['check', '--json'], { cwd: copyOfSite() });
  const report = JSON.parse(stdout);
  expect([code, report.ok]).toEqual([0, true]);
  expect([report.files.length, report.lists.length]).toEqual([6, 4]);
  expect(stdout).toContain('a third call is busy');
});

test('it starts with no complaint about a stored file, and the token still opens the API', async () => {
  const { log, api, folder, service } = await openSite();
  expect((await api('/api/calls')).calls).toHaveLength(11);
  expect((await fetch(new URL('/api/calls', service.httpUrl))).status).toBe(401);
  expect(readFileSync(join(folder, 'data/token'), 'utf8')).toBe(released('data/token'));
  const aboutRepository = ({ message }) => /^cannot update (the CA list|a CRL)/.test(message);
  expect(log.lines.filter((line) => line.level !== 'info' && !aboutRepository(line))).toEqual([]);
});

test('the call log gives every call as the release did, with its evidence and counts', async () => {
  const { api } = await openSite();
  for (const record of RECORDS) expect(await api(`/api/calls/${record.call.id}`)).toMatchObject(record);
  expect((await api('/api/calls?text=alice')).calls).toMatchObject([{ caller: '+12025550100', duration: 42_000 }]);
  expect((await api('/api/calls?caller=5550150')).calls).toHaveLength(2);
  expect(await api('/console/api/overview?range=24h')).toMatchObject({
    totals: { calls: 11, status: { verified: 3, 'bad-credential': 1, 'no-identity': 7 }, action: { reject: 2 } },
    signers: [{ spc: '1234', calls: 3 }],
  });
});

test('the commands read the call log before any service has opened it', async () => {
  const cwd = copyOfSite();
  const { calls } = JSON.parse((await stirgate(['calls', '--json'], { cwd })).stdout);
  expect(calls.map(({ id, rule }) => [id, rule])).toEqual(RECORDS.map(({ call }) => [call.id, call.rule]));
  const replay = await stirgate(['policy', 'replay', '--since', '2026-01-15', '--json'], { cwd });
  // Only the number that was blocked afterwards fares otherwise.
  expect(JSON.parse(replay.stdout)).toMatchObject({
    calls: 11,
    changed: 1,
    changes: [{ after: { action: 'reject' } }],
  });
});

test('its calls have no challenge, before and after the log is migrated', async () => {
  const listed = async (...words) =>
    JSON.parse((await stirgate(['calls', '--json', ...words], { cwd: copyOfSite() })).stdout).calls;
  const { api } = await openSite();
  const unchallenged = RECORDS.map(() => ({ challenge: null, challengeDetail: null }));
  expect(await listed()).toMatchObject(unchallenged);
  expect((await api('/api/calls')).calls).toMatchObject(unchallenged);
  expect([await listed('--challenge', 'passed'), (await api('/api/calls?challenge=passed')).calls]).toEqual([[], []]);
});

test("the standing call has no SDP session of ours, so its re-INVITE's body passes as it is", async () => {
  const { carrier, pbx } = await openSite();
  const { invite, answer } = standingCall();
  const body = invite.body.replace(/^(o=\S+ \S+) \d+/m, '$1 77');
  carrier.dialog(invite, answer).send('INVITE', { body });
  expect([body.includes(' 77 '), (await pbx.next('INVITE')).body]).toEqual([true, body]);
});

test('its calls have no score and can be reported; whom it called is known; and no score labels a call', async () => {
  const { api, carrier, rings } = await openSite();
  expect((await api('/api/calls')).calls).toMatchObject(RECORDS.map(() => ({ score: null })));
  const id = idOf('+12025550103');
  expect((await api(`/api/calls/${id}`)).call.reasons).toEqual([]);
  expect((await api('/api/learned/+12025550160')).learned.known).toBe('dialled');
  expect((await api('/api/reports', { call: id, as: 'spam' })).learned.reports).toBe(1);
  const received = await rings(carrier.invite({ caller: '+12025550103' }));
  expect(Number.parseInt(received.get('x-stirgate-score'), 10)).toBeGreaterThan(70);
  expect(received.get('x-stirgate-label')).toBeUndefined();
});

test('the standing call can be hung up, and its duration joins its record', async () => {
  const { service, carrier, pbx, clock, api } = await openSite();
  expect(service.status().activeCalls).toBe(1);
  const { invite, answer, received } = standingCall();
  const bye = carrier.dialog(invite, answer).send('BYE');
  const relayed = await pbx.next('BYE');
  expect([relayed.callId, relayed.fromTag, relayed.toTag]).toEqual([received.callId, received.fromTag, 'callee']);
  pbx.reply(relayed, 200);
  expect((await carrier.final(bye)).status).toBe(200);
  await clock.advance(1000);
  const record = () => api(`/api/calls/${idOf('+12025550103')}`);
  await vi.waitFor(async () => expect((await record()).call.duration).toBe(7000), { timeout: 20_000 });
});

test('the saved CA list, chains and CRL verify and revoke while the repository is down', async () => {
  const { signed, rings, refusal, clock, api } = await openSite();
  expect((await rings(await signed('good'))).get('x-stirgate-verdict')).toMatch(/^verified;attest=A;/);
  expect((await refusal(await signed('revoked', { caller: '+12025550104' }))).status).toBe(437);
  await clock.advance(1000);
  await vi.waitFor(
    async () =>
      expect((await api('/api/calls?caller=5550104')).calls).toMatchObject([{ reason: 'certificate-revoked' }]),
    { timeout: 20_000 },
  );
});

test('rules and lists decide as they did, with the edits made in the console', async () => {
  const { carrier, signed, rings, refusal } = await openSite();
  const from = (caller, options) => carrier.invite({ caller, ...options });
  const verdict = async (invite) => (await rings(invite)).get('x-stirgate-verdict');
  for (const blocked of ['+12025550120', '+12025550121']) {
    const response = await refusal(from(blocked));
    expect(response.startLine).toBe('SIP/2.0 603 Network Blocked');
    expect(response.get('reason')).toContain('url=https://example.com/blocked-calls');
  }
  expect(await verdict(from('+12025550122'))).not.toContain('rule=');
  expect(await verdict(await signed('good', { caller: '+12025550100' }))).toContain('rule="allowed callers"');
  for (const listed of ['+12025550130', '+19005550100']) expect((await rings(from(listed))).uri).toMatch(/^sip:7000@/);
  // The file for this domain only monitors.
  expect((await rings(from('+12025550121', { uri: 'sip:+12025550199@trial.example' }))).from.uri).toContain('0121');
  const partner = { headers: { From: '<sip:+12025550120@partner.example>;tag=1' } };
  expect(await verdict(carrier.invite(partner))).toContain('rule="partner"');
});

test("the first start copies the release's rules and lists, and a start with a spoilt list runs on that copy", async () => {
  const { folder, restart, carrier, refusal } = await openSite();
  const index = JSON.parse(readFileSync(join(folder, 'data/snapshot/rules/index.json'), 'utf8'));
  expect([index.format, index.version, index.files.length]).toEqual(['stirgate-snapshot', 1, 10]);
  writeFileSync(join(folder, 'policies/lists/blocked.csv'), '+12025550130\n+1202555o1\n');
  const service = await restart();
  expect(service.alarms()).toMatchObject([{ part: 'rules', cause: expect.stringContaining('blocked.csv:2') }]);
  expect((await refusal(carrier.invite({ caller: '+12025550120' }))).status).toBe(603);
});

test('a feed can be added to the site, and a list file under policies/feeds stays a file', async () => {
  const folder = copyOfSite();
  const source = await webSource({ '/spam.txt': '+12025550171\n' });
  appendFileSync(join(folder, 'stirgate.yaml'), `\nfeeds: { spam: { url: "${source.url('/spam.txt')}" } }\n`);
  mkdirSync(join(folder, 'policies/feeds'));
  writeFileSync(join(folder, 'policies/feeds/own'), '+12025550170\n');
  const rule = '{ if: { caller-in: [feeds/own, feeds/spam] }, then: { action: reject, code: 486 } }';
  writeFileSync(join(folder, 'policies/to/fed.example.yaml'), `rules: [${rule}]\n`);
  const { service, carrier, refusal } = await openSite(folder);
  await vi.waitFor(() => expect(service.feeds()).toMatchObject([{ state: 'current' }]), { timeout: 20_000 });
  for (const caller of ['+12025550170', '+12025550171']) {
    expect((await refusal(carrier.invite({ caller, uri: 'sip:+12025550199@fed.example' }))).status).toBe(486);
  }
  expect((await refusal(carrier.invite({ caller: '+12025550120' }))).status).toBe(603);
});

test("the PBX's calls are remembered: whom it called, and the emergency call", async () => {
  const { carrier, rings, refusal } = await openSite();
  expect((await rings(carrier.invite({ caller: '+12025550160' }))).from.name).toContain('Known');
  const blocked = (called) => carrier.invite({ caller: '+12025550120', called });
  expect((await refusal(blocked('+12025550199'))).status).toBe(603);
  expect((await rings(blocked('+12025550198'))).uri).toMatch(/^sip:\+12025550198@/);
});

test("the PBX's calls are signed with the site's key", async () => {
  const { carrier, pbx } = await openSite();
  const { received } = await answeredCall(pbx, carrier, pbx.invite({ caller: '+12025550199', called: '+12025550161' }));
  const claims = decodeJwt(received.get('identity').split(';')[0]);
  expect(claims).toMatchObject({ attest: 'A', orig: { tn: '12025550199' }, iat: START / 1000 + 60 });
});

test('a further edit keeps the audit trail and the list, and adds to both', async () => {
  const { api, folder } = await openSite();
  await api(`/console/api/calls/${idOf('+12025550150')}/lists`, { list: 'block', edit: 'add' });
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  expect(read('policies/lists/blocked.csv')).toBe(`${released('policies/lists/blocked.csv')}+12025550150\n`);
  const lines = read('data/audit.jsonl').trim().split('\n');
  expect(lines.slice(0, 4)).toEqual(released('data/audit.jsonl').trim().split('\n'));
  expect(lines.slice(4).map((line) => JSON.parse(line))).toMatchObject([{ action: 'block', number: '+12025550150' }]);
});

test("trust shows the saved CA list and CRL after today's service has run on them", async () => {
  const { signed, rings, service, folder } = await openSite();
  await rings(await signed('good'));
  await service.stop();
  const { stdout } = await stirgate(['trust', '--offline', '--json'], { cwd: folder });
  expect(JSON.parse(stdout)).toMatchObject({
    caLists: [{ sequence: 7, roots: 1 }],
    crls: [{ entries: 1 }],
    untrustedIssuers: [],
  });
});

test('its audit trail and its lists can be read, and its calls are counted by who ended them', async () => {
  const { api } = await openSite();
  const trail = released('data/audit.jsonl').trim().split('\n');
  const { entries } = await api('/api/audit');
  expect(entries.reverse().map(({ id: _, ...entry }) => ({ version: 1, ...entry }))).toEqual(
    trail.map((line) => JSON.parse(line)),
  );
  for (const list of (await api('/api/lists')).lists) {
    expect((await api(`/api/lists/${encodeURIComponent(list.file)}/entries`)).entries).toHaveLength(list.entries);
  }
  const stopped = RECORDS.filter(({ call }) => call.result === 'rejected').length;
  expect((await api('/console/api/overview?range=24h')).ending.stopped).toBe(stopped);
});
