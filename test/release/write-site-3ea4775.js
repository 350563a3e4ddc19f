// Wrote site-3ea4775. It runs in a checkout of that commit, and its imports are that commit's: see README.md.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { signMessage } from '../../src/identity/signing/signer.js';
import { startService } from '../../src/service/service.js';
import { loadSettings } from '../../src/settings/settings.js';
import { startRedis } from '../interop/support/redis.js';
import { test } from '../interop/support/test.js';
import { g711, RtpSource, sdp } from '../media/support.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { answeredCall, Peer } from '../support/peer.js';
import { dumpRedis, json, jsonRows, publishPki, SITE, START, startNode, write } from './writer.js';

const HERE = '127.0.0.1';
const [OFFICE, DESK, GUARDED, GONE, TRAP] = ['99', '98', '97', '80', '70'].map((last) => `+120255501${last}`);

const SETTINGS = `listen: udp://127.0.0.1:12060
trunks:
  carrier: { sources: [127.0.0.1/32], target: "udp://127.0.0.1:12080", numbers: ["+12025550*"] }
pbx:
  targets: ["udp://127.0.0.1:12070"]
  probe-every: 0s
country: US
trust:
  anchors: certs
  administrator: administrator
  ca-list: https://127.0.0.1:12443/ca-list
  crls: https://127.0.0.1:12443/crl
fetch: { ca: repository-root.pem, allow: 127.0.0.1, ports: 12443 }
signing:
  - numbers: ["+1202555019*"]
    key: signing/key.pem
    certificate: signing/chain.pem
    x5u: https://127.0.0.1:12443/office.pem
    attest: A
feeds:
  head-office: { url: "https://127.0.0.1:12443/pests.txt" }
  daily: { url: "https://127.0.0.1:12443/{date}.csv", keep: 3d }
spam: { report-code: "*77", traps: ["${TRAP}"] }
challenge: { digit: 5, tries: 1, wait: 1s, remember: 30d, ports: 12100-12109 }
policies: policies
data: data
http: { listen: "127.0.0.1:0" }
`;

const RULES = `on: { bad-credential: reject }
rules:
  - { name: allowed callers, if: { caller-in: lists/allowed.csv }, then: allow }
  - { name: blocked callers, if: { caller-in: lists/blocked.csv }, then: reject }
  - { name: fed, if: { caller-in: [feeds/head-office, feeds/daily] }, then: { action: divert, to: "7000" } }
  - { name: replays, if: { replayed: true }, then: { action: label, text: "Copy?" } }
  - { name: we called, if: { we-called: 30d }, then: { action: label, text: Called } }
  - { name: regulars, if: { known: true }, then: { action: label, text: Known } }
  - { name: bursts, if: { rate: { per: caller, over: 2, within: 1h } }, then: { action: reject, code: 486 } }
  - { name: ask, if: { called: "${GUARDED}" }, then: challenge }
  - { name: likely spam, if: { score: { over: 70 } }, then: { action: label, text: "Spam?" } }
tests:
  - { name: a third call is busy, call: { caller: +13035550150, rate: 3 }, expect: { action: reject, code: 486 } }
`;

/** Each area code is a block of its own, so that no caller's story touches another's. */
const number = (area, last = 10) => `+1${area}55501${last}`;
const CALLERS = {
  'talked, signed': number(212),
  'talked, unsigned': number(213),
  dialled: number(214),
  wanted: number(215),
  passed: number(216),
  failed: number(217),
  'reported twice': number(218),
  'reported by code': number(219),
  'reported, signed': number(224),
  cancelled: number(225),
  misdialled: number(228),
  'timed out': number(229),
  declined: number(231),
  trapped: number(234),
  queried: number(239),
  revoked: number(240),
  standing: number(248),
  'erased here': number(251),
  'erased elsewhere': number(252),
  'talked, in Master.csv': number(253),
  'dialled, in Master.csv': number(254),
  'wanted, in calls.csv': number(256),
  'reported, in calls.csv': number(401),
  'in the bad block': number(702, 20),
};
const ELSEWHERE = {
  talked: number(601),
  reported: number(602),
  wanted: number(603),
  dialled: number(605),
  passed: number(606),
  failed: number(607),
  erased: CALLERS['erased elsewhere'],
};
const NEXT_CALLS = [
  { name: 'a stranger', caller: number(801) },
  { name: 'a signed stranger', caller: number(802), signer: 'good' },
  { name: 'a reported caller', caller: CALLERS['reported twice'] },
  { name: 'the bad signer', caller: number(803), signer: 'shady' },
  { name: 'the bad block', caller: number(702, 77) },
  { name: 'a regular', caller: CALLERS['talked, signed'], signer: 'good' },
  { name: "a regular's number, unsigned", caller: CALLERS['talked, signed'] },
];

/** `minute` counts from 09:00 on the day before the first live call. */
const yesterday = (minute) => new Date(Date.UTC(2026, 0, 14, 9, minute)).toISOString();

function masterCsv() {
  const rows = [
    [CALLERS['talked, in Master.csv'], OFFICE, 'from-trunk', 0, 240],
    [OFFICE, CALLERS['dialled, in Master.csv'], 'from-internal', 10, 30],
    ['101', '102', 'from-internal', 20, 9],
    // The bad block goes through our numbers in order.
    ...[0, 1, 2, 3, 4, 5].map((step) => [number(702, 20 + step), number(202, 40 + step), 'from-trunk', 30 + step, 3]),
  ];
  const lines = rows.map(([from, to, context, minute, seconds], place) => {
    const stamp = (later) => yesterday(minute + later).replace(/T(.{8}).*/, ' $1');
    const channels = `"PJSIP/line-0000001${place}","PJSIP/101-0000002${place}"`;
    const times = `"${stamp(0)}","${stamp(0)}","${stamp(Math.ceil(seconds / 60))}",${seconds},${seconds}`;
    return `"","${from}","${to}","${context}","<${from}>",${channels},"Dial","PJSIP/101",${times},"ANSWERED","DOCUMENTATION"\n`;
  });
  return lines.join('');
}

function namedCsv(firstMinute, rows) {
  const lines = rows.map((cells, place) => `${yesterday(firstMinute + 15 * place)},${cells}\n`);
  return `at,caller,called,direction,attest,spc,duration,report\n${lines.join('')}`;
}

const CALLS_CSV = namedCsv(60, [
  [CALLERS['wanted, in calls.csv'], OFFICE, 'inbound', '', '', 8000, 'wanted'],
  ...[401, 402, 404, 405, 406, 407, 408, 409].flatMap((area) => [
    [number(area), OFFICE, 'inbound', 'A', '9999', 3000, 'spam'],
    [number(area + 100), OFFICE, 'inbound', ...(area % 2 ? ['A', '1234'] : ['', '']), 150_000, ''],
    // Enough honest strangers that one more is not suspected.
    ...[212, 312].map((more) => [number(area + more), OFFICE, 'inbound', '', '', 130_000, '']),
  ]),
]);
const WAITING_CSV = namedCsv(600, [
  [number(701), OFFICE, 'inbound', 'A', '1234', 90_000, ''],
  [number(703), OFFICE, 'inbound', '', '', 4000, 'spam'],
  [OFFICE, number(704), 'outbound', '', '', 20_000, ''],
]);

/** A node, with the further kinds of call that this site needs. */
async function startRicherNode(around, changes) {
  const node = await startNode(around, changes);
  const { carrier, pbx, clock } = around;
  const from = (caller, called = OFFICE, options = {}) => carrier.invite({ caller, called, ...options });
  /** The service has taken in all that was sent before this. */
  const caughtUp = (peer, dialog) => peer.final(dialog.send('OPTIONS'));

  /** Drops the repeats of what was sent while the clock ran. */
  async function settled() {
    for (const peer of [carrier, pbx]) {
      await peer.final(peer.send(peer.request('OPTIONS')));
      peer.inbox.length = 0;
    }
  }

  async function unanswered(invite, status) {
    carrier.send(invite);
    const received = await pbx.next('INVITE');
    if (status === 487) {
      pbx.reply(received, 180);
      await carrier.next(180);
      carrier.cancel(invite);
      pbx.reply(await pbx.next('CANCEL'), 200);
    }
    pbx.reply(received, status);
    await pbx.next('ACK');
    carrier.ackFailure(invite, await carrier.final(invite));
    await clock.advance(1000);
  }

  /** A call that stirgate answers itself. */
  async function answered(peer, options) {
    const rtp = createSocket('udp4').bind(0, HERE);
    onTestFinished(() => rtp.close());
    await once(rtp, 'listening');
    const invite = peer.send(peer.invite({ body: sdp(HERE, ...g711(rtp.address().port)), ...options }));
    const answer = await peer.final(invite);
    const dialog = peer.dialog(invite, answer);
    dialog.ack();
    await caughtUp(peer, dialog);
    return { invite, answer, dialog, rtp };
  }

  /** A caller who presses the right key is put through, and stays on the line. */
  async function challenged(caller, key) {
    const { invite, answer, dialog, rtp } = await answered(carrier, { caller, called: GUARDED });
    const port = Number(/^m=audio (\d+)/m.exec(answer.body)[1]);
    for (const packet of new RtpSource().event(key)) await new Promise((sent) => rtp.send(packet, port, HERE, sent));
    await caughtUp(carrier, dialog);
    await caughtUp(carrier, dialog);
    await clock.advance(key === '5' ? 900 : 4000);
    if (key !== '5') {
      carrier.reply(await carrier.next('BYE'), 200);
      return settled();
    }
    const received = await pbx.next('INVITE');
    pbx.reply(received, 200, { body: sdp(HERE, ...g711(5000)) });
    await pbx.next('ACK');
    const rejoin = await carrier.next('INVITE');
    carrier.reply(rejoin, 200, { body: invite.body });
    await carrier.next('ACK');
    await settled();
    return { invite: invite.toWire(), answer: answer.wire, received: received.wire, rejoin: rejoin.wire };
  }

  async function dialReportCode(caller) {
    await pbx.final((await answered(pbx, { caller, called: '*77' })).dialog.send('BYE'));
  }

  async function learned(callers) {
    const answers = [];
    for (const [who, caller] of Object.entries(callers)) {
      answers.push({ who, ...(await node.api(`/api/learned/${caller}`)) });
    }
    return answers;
  }
  return { ...node, from, unanswered, challenged, dialReportCode, learned };
}

/** Returns what a second node, which starts once the site's own has stopped, says of the callers that it took. */
async function teachFromElsewhere(around) {
  const { carrier, pbx } = around;
  const { service, api, talk, from, challenged, learned } = await startRicherNode(around, { data: tempFolder() });
  await talk(carrier, pbx, from(ELSEWHERE.talked), 65);
  await talk(carrier, pbx, from(ELSEWHERE.reported), 2);
  await api('/api/reports', { number: ELSEWHERE.reported, as: 'spam' });
  await api('/api/reports', { number: ELSEWHERE.wanted, as: 'wanted' });
  await talk(pbx, carrier, pbx.invite({ caller: OFFICE, called: ELSEWHERE.dialled }));
  await challenged(ELSEWHERE.failed, '7');
  await challenged(ELSEWHERE.passed, '5');
  await api(`/api/learned/${ELSEWHERE.erased}`, undefined, 'DELETE');
  const answers = await learned(ELSEWHERE);
  await service.stop();
  return answers;
}

test('write the site', async ({ rig }) => {
  mkdirSync(SITE);
  const run = (...words) => stirgate(words, { cwd: SITE, env: { TZ: 'UTC' } });
  expect((await run('init')).code).toBe(0);
  // Nothing loads these.
  for (const name of ['examples', 'policies/schema.json']) rmSync(join(SITE, name), { recursive: true });
  const pki = await publishPki(12443, { good: '1234', revoked: '6666', shady: '9999' });
  pki.repository.publish('/pests.txt', `${number(901)}\n`);
  pki.repository.publish('/2026-01-13.csv', `Company_Phone_Number\n9025550110\n`);
  pki.repository.publish('/2026-01-14.csv', `Company_Phone_Number\n9035550110\n0000\n`);
  write({
    'stirgate.yaml': SETTINGS,
    'policies/default.yaml': RULES,
    'outside/Master.csv': masterCsv(),
    'outside/calls.csv': CALLS_CSV,
    'outside/waiting.csv': WAITING_CSV,
  });
  expect(await run('learn', 'outside/Master.csv', 'outside/calls.csv')).toMatchObject({ code: 0, stderr: '' });

  const redis = await startRedis(rig);
  const carrier = await Peer.open('udp', { port: 12080 });
  const pbx = await Peer.open('udp', { port: 12070 });
  const clock = new FakeClock(START);
  const around = { code: { loadSettings, signMessage, startService }, ...pki, redis, carrier, pbx, clock };
  const node = await startRicherNode(around);
  const { service, api, signed, talk, refused, from, unanswered, challenged } = node;
  await vi.waitUntil(() => service.feeds().every(({ state }) => state === 'current'), { timeout: 20_000 });

  await api('/api/lists/blocked.csv/entries', { number: number(904), note: 'card services, café', expires: '30d' });
  await api('/api/lists/blocked.csv/entries', { number: number(905), expires: '1h' });
  await api('/api/lists/blocked.csv/entries', { number: number(906), note: 'for good' });
  await api('/api/lists/allowed.csv/entries', { number: number(907), note: 'the bank' });

  await talk(carrier, pbx, await signed(from(CALLERS['talked, signed']), 'good', { name: 'Alice Ltd' }), 75);
  await talk(carrier, pbx, from(CALLERS['talked, unsigned']), 65);
  await talk(pbx, carrier, pbx.invite({ caller: OFFICE, called: CALLERS.dialled }));
  await talk(pbx, carrier, pbx.invite({ caller: DESK, called: '911' }));
  await talk(carrier, pbx, from(CALLERS.wanted), 5);
  await unanswered(from(CALLERS['reported twice']), 607);
  await talk(carrier, pbx, from(CALLERS['reported twice']), 2);
  await talk(carrier, pbx, from(CALLERS['reported by code']), 3);
  await node.dialReportCode(OFFICE);
  await talk(carrier, pbx, await signed(from(CALLERS['reported, signed']), 'shady'), 2);
  await unanswered(from(CALLERS.cancelled), 487);
  await unanswered(from(CALLERS.misdialled, GONE), 404);
  await unanswered(from(CALLERS['timed out']), 408);
  await unanswered(from(CALLERS.declined), 603);
  await talk(carrier, pbx, from(CALLERS.trapped, TRAP));
  await talk(carrier, pbx, from(number(901)));
  await refused(from(number(904)));
  await refused(await signed(from(CALLERS.revoked), 'revoked'));
  await talk(carrier, pbx, from(CALLERS['erased here']));
  await talk(carrier, pbx, from(CALLERS['erased elsewhere']));
  await api(`/api/learned/${CALLERS['erased here']}`, undefined, 'DELETE');
  await challenged(CALLERS.failed, '7');
  const identity = (await signed(from(CALLERS.queried), 'good', { attest: 'B' })).get('identity');
  const parties = { from: { tn: CALLERS.queried.slice(1) }, to: { tn: [OFFICE.slice(1)] } };
  await api('/stir/v1/verification', { verificationRequest: { ...parties, time: clock.now() / 1000, identity } });

  await clock.advance(START + 290_000 - clock.now());
  const joined = await challenged(CALLERS.passed, '5');
  await clock.advance(START + 300_000 - clock.now());
  const standing = await answeredCall(carrier, pbx, await signed(from(CALLERS.standing), 'good'));
  await clock.advance(1000);

  const logged = async () => (await api('/api/calls')).calls;
  await vi.waitUntil(async () => (await logged()).length === 21, { timeout: 20_000 });
  const calls = await logged();
  const idOf = (who) => calls.find(({ caller }) => caller === CALLERS[who]).id;
  await api('/api/reports', { call: idOf('wanted'), as: 'wanted' });
  await api('/api/reports', { call: idOf('reported, signed'), as: 'spam' });
  await api('/api/reports', { number: CALLERS['reported twice'], as: 'spam' });

  // The clock stands still from here on, so the service never looks for this file.
  expect((await run('learn', 'outside/waiting.csv')).stderr).toContain('they wait for it here');
  const scores = [];
  for (const call of NEXT_CALLS) {
    const invite = call.signer ? await signed(from(call.caller), call.signer) : from(call.caller);
    const { score, reasons } = await api('/console/api/explain', { request: invite.toWire(), when: 'now' });
    scores.push({ ...call, score, reasons });
  }
  const wires = { invite: standing.invite.toWire(), answer: standing.answer.wire, received: standing.received.wire };
  write({
    'outside/calls.json': jsonRows(await Promise.all(calls.map(({ id }) => api(`/api/calls/${id}`)))),
    'outside/learned.json': jsonRows(await node.learned(CALLERS)),
    'outside/scores.json': jsonRows(scores),
    'outside/standing-call.json': json(wires),
    'outside/joined-call.json': json(joined),
  });
  await service.stop();
  expect(node.warnings()).toEqual([expect.stringContaining('made an access token'), 'outbound emergency call']);

  const stream = async () => (await dumpRedis(redis)).find(({ type }) => type === 'stream').value;
  const read = await stream();
  expect(readFileSync(join(SITE, 'data/learned.jsonl'), 'utf8')).toContain(read.at(-1)[0].replace('-', ','));
  write({ 'outside/learned-elsewhere.json': jsonRows(await teachFromElsewhere(around)) });
  const unread = (await stream()).slice(read.length).flatMap(([, [, text]]) => JSON.parse(text)[2]);
  const types = ['arrived', 'reached', 'ended', 'challenged', 'reported', 'dialled', 'erased'];
  expect(new Set(unread.map(({ type }) => type))).toEqual(new Set(types));
  write({ 'outside/redis.json': jsonRows(await dumpRedis(redis)) });
});
