// What release 3ea4775 stored, opened whole by today's code. README.md describes the site.
import { appendFileSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { g711, sdp } from '../media/support.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { complaintsIn, SECOND } from './support.js';

const { copyOfSite, openSite, released, standingCall } = SECOND;
const [RECORDS, LEARNED, NEXT_CALLS] = ['calls', 'learned', 'scores'].map((name) =>
  JSON.parse(released(`outside/${name}.json`)),
);
const numberOf = (name) => LEARNED.find(({ who }) => who === name).learned.number;
const idOf = (name) => RECORDS.find(({ call }) => call.caller === numberOf(name)).call.id;
const PATIENCE = { timeout: 20_000 };
const DAY = 86_400_000;
/** Blocked for 30 days, for an hour, and for good. */
const BLOCKED = ['+19045550110', '+19055550110', '+19065550110'];

const learnedOf = async ({ api }, number) => (await api(`/api/learned/${number}`)).learned;

async function expectAllLearned(site) {
  for (const { who, learned } of LEARNED) expect(await learnedOf(site, learned.number), who).toMatchObject(learned);
}

async function learn(cwd, ...names) {
  // The release read Master.csv in this zone.
  const options = { cwd, env: { TZ: 'UTC' } };
  const { code, stdout, stderr } = await stirgate(['learn', '--json', ...names.map((it) => `outside/${it}`)], options);
  expect([code, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

async function inboxTaken({ clock, folder }) {
  await clock.advance(1000);
  await vi.waitFor(() => expect(readdirSync(join(folder, 'data/to-learn'))).toEqual([]), PATIENCE);
}

test('check accepts the settings and rules, and their tests pass', async () => {
  const { code, stdout } = await stirgate(['check', '--json'], { cwd: copyOfSite() });
  expect([code, JSON.parse(stdout).ok]).toEqual([0, true]);
  expect(stdout).toContain('a third call is busy');
});

test('it starts, and starts again, with no complaint about a stored file', async () => {
  const site = await openSite();
  await inboxTaken(site);
  expect(site.service.alarms()).toEqual([]);
  expect((await site.restart()).alarms()).toEqual([]);
  expect(complaintsIn(site.log)).toEqual([]);
});

test('the call log gives every call as the release did, and finds them by score and challenge', async () => {
  const { api } = await openSite();
  for (const record of RECORDS) expect(await api(`/api/calls/${record.call.id}`)).toMatchObject(record);
  const found = async (query) => (await api(`/api/calls?${query}`)).calls.map(({ id }) => id);
  const ids = (fits) => RECORDS.filter(({ call }) => fits(call)).map(({ call }) => call.id);
  expect(await found('')).toEqual(ids(() => true));
  expect(await found('scoreOver=70')).toEqual(ids(({ score }) => score > 70));
  expect(await found('challenge=passed,failed')).toEqual([idOf('passed'), idOf('failed')]);
  expect(await found('ending=advice')).toEqual([idOf('queried')]);
  expect(await found('text=2125550110')).toEqual([idOf('talked, signed')]);
  expect((await api('/console/api/overview?range=24h')).totals.calls).toBe(RECORDS.length);
});

test('its calls say only what was recorded of them', async () => {
  const { calls } = await (await openSite()).api('/api/calls');
  for (const call of calls) expect(call).toMatchObject({ rang: null, endedBy: null, codeBy: null, answeredBy: null });
  const dispositionOf = (name) => calls.find(({ id }) => id === idOf(name)).disposition;
  expect(['passed', 'queried', 'talked, signed'].map(dispositionOf)).toEqual(['answered', 'advice', 'answered']);
});

test('the commands read the call log before any service has opened it', async () => {
  const { calls } = JSON.parse((await stirgate(['calls', '--json'], { cwd: copyOfSite() })).stdout);
  const brief = ({ id, rule, score, result, code, challenge }) => ({ id, rule, score, result, code, challenge });
  expect(calls.map(brief)).toEqual(RECORDS.map(({ call }) => brief(call)));
});

test("every number is learned as it was, also once today's code has saved the file", async () => {
  const site = await openSite();
  await expectAllLearned(site);
  await inboxTaken(site);
  await site.restart();
  await expectAllLearned(site);
});

test('known callers ring as known, but not an unsigned call from one who signs', async () => {
  const { carrier, signed, rings } = await openSite();
  const verdict = async (invite) => (await rings(invite)).get('x-stirgate-verdict');
  for (const { who, learned } of LEARNED.filter(({ learned }) => learned.known)) {
    const options = { caller: learned.number };
    const invite = learned.vouching === 'A' ? await signed('good', options) : carrier.invite(options);
    expect(await verdict(invite), who).toContain(who === 'dialled' ? 'rule="we called"' : 'rule="regulars"');
  }
  expect(await verdict(carrier.invite({ caller: numberOf('talked, signed') }))).not.toContain('rule="regulars"');
});

test.for([
  ['a reported caller', 'a stranger'],
  ['the bad block', 'a stranger'],
  ['the bad signer', 'a signed stranger'],
])('%s still scores far above %s', async ([bad, plain]) => {
  const { carrier, signed, rings } = await openSite();
  async function scoreOf(wanted) {
    const { caller, signer } = NEXT_CALLS.find(({ name }) => name === wanted);
    const received = await rings(signer ? await signed(signer, { caller }) : carrier.invite({ caller }));
    expect(received.get('x-stirgate-verdict')).toMatch(signer ? /^verified/ : /^no-identity/);
    return Number.parseInt(received.get('x-stirgate-score'), 10);
  }
  const stranger = await scoreOf(plain);
  expect(await scoreOf(bad)).toBeGreaterThan(stranger + 40);
});

test('it remembers who reported, so that only a new reporter counts', async () => {
  const { api } = await openSite();
  const reports = async (who) => (await api('/api/reports', { call: idOf(who), as: 'spam' })).learned.reports;
  expect([await reports('reported twice'), await reports('reported by code')]).toEqual([2, 2]);
});

test('the file that waited in to-learn is learned, once', async () => {
  const site = await openSite();
  const inbox = join(site.folder, 'data/to-learn');
  const kept = tempFolder();
  cpSync(inbox, kept, { recursive: true });
  async function expectLearned() {
    await inboxTaken(site);
    expect(await learnedOf(site, '+17015550110')).toMatchObject({ known: null, vouchedCalls: { calls: 1, bad: 0 } });
    expect(await learnedOf(site, '+17035550110')).toMatchObject({ reports: 1, otherCalls: { calls: 1 } });
    expect(await learnedOf(site, '+17045550110')).toMatchObject({ known: 'dialled' });
  }
  await expectLearned();
  cpSync(kept, inbox, { recursive: true });
  await expectLearned();
  await site.service.stop();
  expect(await learn(site.folder, 'waiting.csv')).toMatchObject({ inbound: 0, outbound: 0, earlier: 3 });
});

test('learn takes nothing from the same files, and only the new rows once they have grown', async () => {
  const folder = copyOfSite();
  const both = () => learn(folder, 'Master.csv', 'calls.csv');
  expect(await both()).toMatchObject({ inbound: 0, outbound: 0, earlier: 41, bad: 0 });
  const [first] = released('outside/Master.csv').split('\n');
  const later = first.replaceAll('+1253', '+1805').replaceAll(' 09:', ' 21:').replace('00000010', '00000099');
  appendFileSync(join(folder, 'outside/Master.csv'), `${later}\n`);
  appendFileSync(join(folder, 'outside/calls.csv'), '2026-01-14T22:00:00Z,+12025550199,+18065550110,outbound,,,,\n');
  expect(await both()).toMatchObject({ inbound: 1, outbound: 1, earlier: 41, bad: 0 });
  const site = await openSite(folder);
  await expectAllLearned(site);
  expect(await learnedOf(site, '+18055550110')).toMatchObject({ known: 'talked', otherCalls: { calls: 1 } });
  expect(await learnedOf(site, '+18065550110')).toMatchObject({ known: 'dialled' });
});

test('the row of a call that the release logged is joined to it, counts no second time, and can make it known', async () => {
  const folder = copyOfSite();
  const { at, caller, called, id } = RECORDS.find(({ call }) => call.id === idOf('queried')).call;
  const row = [new Date(at + 1000).toISOString(), caller, called, 'person', '300s'];
  writeFileSync(join(folder, 'outside/told.csv'), `at,caller,called,answeredBy,talk\n${row}\n`);
  // Its calls are older than the log keeps by today's date.
  appendFileSync(join(folder, 'stirgate.yaml'), '\ncall-log: { max-age: 36500d }\n');
  expect(await learn(folder, 'told.csv')).toMatchObject({ inbound: 1, joined: 1 });
  const site = await openSite(folder);
  const before = LEARNED.find(({ who }) => who === 'queried').learned;
  const { vouchedCalls, otherCalls } = before;
  expect([before.known, await learnedOf(site, caller)]).toMatchObject([
    null,
    { known: 'talked', vouchedCalls, otherCalls },
  ]);
  expect((await site.api(`/api/calls/${id}`)).call).toMatchObject({ disposition: 'answered', answeredBy: 'person' });
});

test("the feeds' copies hold while their source is down", async () => {
  const { carrier, rings, log, restart } = await openSite();
  const failures = () => log.lines.filter(({ message }) => message === 'cannot update a feed');
  await vi.waitFor(() => expect(failures()).toHaveLength(2), PATIENCE);
  async function expectDiverted() {
    for (const caller of ['+19015550110', '+19025550110', '+19035550110']) {
      expect((await rings(carrier.invite({ caller }))).uri).toMatch(/^sip:7000@/);
    }
  }
  await expectDiverted();
  await restart();
  await expectDiverted();
});

test("the release's snapshot serves when a list and a root are spoilt before the first start", async () => {
  const folder = copyOfSite();
  writeFileSync(join(folder, 'policies/lists/blocked.csv'), '+12025550130\n+1202555o1\n');
  writeFileSync(join(folder, 'administrator/root.pem'), 'spoilt');
  const { service, carrier, signed, rings, refusal } = await openSite(folder);
  expect(service.alarms()).toContainEqual(expect.objectContaining({ cause: expect.stringContaining('blocked.csv:2') }));
  for (const caller of BLOCKED) expect((await refusal(carrier.invite({ caller }))).status).toBe(603);
  const received = await rings(await signed('good', { caller: '+19075550110' }));
  expect(received.get('x-stirgate-verdict')).toMatch(/^verified;.*rule="allowed callers"/);
});

test('the saved CA list, chains and CRL verify and revoke while the repository is down', async () => {
  const { signed, rings, refusal } = await openSite();
  const options = { caller: '+18075550110' };
  expect((await rings(await signed('good', options))).get('x-stirgate-verdict')).toMatch(/^verified;attest=A;/);
  expect((await refusal(await signed('revoked', options))).status).toBe(437);
});

test('notes and expiries hold', async () => {
  const { api, carrier, clock, rings, refusal } = await openSite();
  const [month, hour, always] = BLOCKED;
  expect((await api('/api/lists/blocked.csv/entries')).entries).toMatchObject([
    { number: month, note: 'card services, café', expires: '2026-02-14T12:00:00.000Z' },
    { number: hour, expires: '2026-01-15T13:00:00.000Z' },
    { number: always, note: 'for good' },
  ]);
  expect((await api('/api/lists/allowed.csv/entries')).entries).toMatchObject([{ note: 'the bank' }]);
  const expectBlocked = async (caller) => expect((await refusal(carrier.invite({ caller }))).status).toBe(603);
  await expectBlocked(hour);
  clock.step(DAY);
  await rings(carrier.invite({ caller: hour }));
  await expectBlocked(month);
  clock.step(30 * DAY);
  await rings(carrier.invite({ caller: month }));
  await expectBlocked(always);
});

test('the audit trail is read whole, and is added to', async () => {
  const { api, folder } = await openSite();
  const trail = released('data/audit.jsonl');
  const stored = trail.trim().split('\n').map(JSON.parse);
  expect((await api('/api/audit')).entries.reverse()).toMatchObject(stored.map(({ version: _, ...entry }) => entry));
  await api('/api/reports', { number: '+18085550110', as: 'spam' });
  expect((await api('/api/audit')).entries).toHaveLength(stored.length + 1);
  expect(readFileSync(join(folder, 'data/audit.jsonl'), 'utf8').slice(0, trail.length)).toBe(trail);
});

test("the PBX's emergency call still lets a blocked number call back", async () => {
  const { carrier, rings } = await openSite();
  expect((await rings(carrier.invite({ caller: BLOCKED[2], called: '+12025550198' }))).uri).toContain('+12025550198');
});

test('the standing call can be hung up, and is learned once', async () => {
  const site = await openSite();
  const { service, carrier, pbx, clock, api, restart } = site;
  expect(service.status().activeCalls).toBe(2);
  await clock.advance(60_000);
  const { invite, answer, received } = standingCall();
  const bye = carrier.dialog(invite, answer).send('BYE');
  const relayed = await pbx.next('BYE');
  expect([relayed.callId, relayed.fromTag]).toEqual([received.callId, received.fromTag]);
  pbx.reply(relayed, 200);
  expect((await carrier.final(bye)).status).toBe(200);
  await clock.advance(1000);
  const record = () => api(`/api/calls/${idOf('standing')}`);
  await vi.waitFor(async () => expect((await record()).call.duration).toBe(70_000), PATIENCE);

  // Nobody has said that a person answered.
  const once = { known: null, vouching: 'A', vouchedCalls: { calls: 1, bad: 0 }, otherCalls: null };
  expect(await learnedOf(site, numberOf('standing'))).toMatchObject(once);
  expect((await restart()).status().activeCalls).toBe(1);
  expect((await carrier.final(carrier.dialog(invite, answer).send('BYE', { sequence: 200 }))).status).toBe(481);
  expect(await learnedOf(site, numberOf('standing'))).toMatchObject(once);
});

test('the standing call that passed a challenge keeps the SDP session that its caller knows', async () => {
  const site = await openSite();
  const { carrier, pbx } = site;
  const { invite, answer, rejoin } = standingCall('joined-call.json');
  const dialog = carrier.dialog(invite, answer);
  const offer = dialog.send('INVITE', { sequence: 200, body: invite.body });
  pbx.reply(await pbx.next('INVITE'), 200, { body: sdp('127.0.0.1', ...g711(5002)) });
  const originOf = ({ body }) => /^o=(\S+ \S+) (\d+)/m.exec(body).slice(1);
  const [session, version] = originOf(rejoin);
  expect(originOf(await carrier.final(offer))).toEqual([session, String(Number(version) + 1)]);
  dialog.ack(offer);
  await pbx.next('ACK');
  const bye = dialog.send('BYE', { sequence: 201 });
  pbx.reply(await pbx.next('BYE'), 200);
  expect((await carrier.final(bye)).status).toBe(200);
  expect(await learnedOf(site, numberOf('passed'))).toMatchObject({ known: 'passed', otherCalls: { calls: 1 } });
});
