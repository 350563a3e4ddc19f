// A site that is only asked, through the real service.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { createLabPki } from '../../../src/lab/pki/pki.js';
import { readWav } from '../../../src/media/audio/wav.js';
import { promptFor } from '../../../src/media/prompts.js';
import { startService } from '../../../src/service/service.js';
import { loadSettings } from '../../../src/settings/settings.js';
import { stirgate, tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/fake-clock.js';
import { memoryLog } from '../../support/live-service.js';
import { CALLER, DESK, passport, repository, root, STRANGER } from '../../support/office.js';

const TOKEN = 'the-token-that-the-pbx-holds';
const ADMIN = 'the-token-of-an-administrator';
const DAY = 86_400_000;

async function beside({ rules = '', clock, ...keys } = {}) {
  const tokens = { pbx: { role: 'pbx', token: TOKEN }, boss: { role: 'admin', token: ADMIN } };
  const trust = { trust: { anchors: 'root.pem' }, fetch: { ca: 'web.pem', allow: '127.0.0.1' } };
  const folder = tempFolder({
    'stirgate.yaml': stringify({ country: 'US', http: { listen: '127.0.0.1:0', tokens }, ...trust, ...keys }),
    'root.pem': root.certificate,
    'web.pem': repository.ca,
    'policies/default.yaml': rules,
  });
  const start = () => startService(loadSettings(join(folder, 'stirgate.yaml')), { log: memoryLog(), clock });
  const site = { service: await start() };
  onTestFinished(() => site.service.stop());
  async function send(path, body, token) {
    const json = body && !(body instanceof URLSearchParams);
    const headers = {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(json && { 'content-type': 'application/json' }),
    };
    const response = await fetch(new URL(path, site.service.httpUrl), {
      method: body ? 'POST' : 'GET',
      headers,
      body: json ? JSON.stringify(body) : body,
    });
    return { http: response.status, ...(await response.json()) };
  }
  return Object.assign(site, {
    send,
    folder,
    get: (path) => send(path, undefined, ADMIN),
    ask: (fields) => send('/api/screen', { caller: CALLER, called: DESK, name: 'Alice', ...fields }, TOKEN),
    finding: () => site.service.findings().find(({ id }) => id === 'pbx-not-asking'),
    async restart() {
      await site.service.stop();
      site.service = await start();
    },
  });
}

test('it opens no SIP port, is ready and healthy, and logs what it is asked', async () => {
  const { service, ask, get } = await beside();
  const answer = await ask({ caller: '(303) 555-0100', identity: passport() });
  expect(answer).toEqual({
    ...{ http: 200, ref: expect.stringMatching(/^\w{10}$/), action: 'annotate', code: null, to: null, label: null },
    ...{ mark: '[V]', name: '[V] Alice', status: 'verified', attest: 'A', verstat: 'TN-Validation-Passed' },
    ...{ score: 8, known: false, rule: null },
  });
  expect([service.listeners, await get('/readyz')]).toEqual([[], { http: 200, ready: true, causes: [] }]);
  expect(service.findings().filter(({ level }) => level === 'error')).toEqual([]);
  expect((await get('/api/calls')).calls).toMatchObject([
    { caller: CALLER, callerName: 'Alice', trunk: 'http', ref: answer.ref },
  ]);
});

test('it gives the codes of a SIP call', async () => {
  const statuses = ['no-identity', 'bad-info', 'bad-credential', 'invalid', 'stale'];
  const { ask } = await beside({ rules: `on: { ${statuses.map((status) => `${status}: reject`)} }` });
  const stranger = await createLabPki();
  const by = (url) => ({ url, privateKey: stranger.signer.privateKey });
  const identities = [
    undefined,
    passport({ by: by(repository.url('/none.pem')) }),
    passport({ by: by(repository.publish('stranger', stranger.signer.chain)) }),
    passport({ orig: STRANGER }),
    passport({ age: 600_000 }),
  ];
  const answers = await Promise.all(identities.map((identity) => ask({ identity })));
  expect(answers.map(({ action, code, name }) => [action, code, name])).toEqual([
    ['reject', 428, 'Alice'],
    ['reject', 436, 'Alice'],
    ['reject', 437, 'Forged? Alice'],
    ['reject', 438, 'Forged? Alice'],
    ['reject', 403, 'Forged? Alice'],
  ]);
});

test('[V] is only for the number that the phone will show', async () => {
  const { ask } = await beside();
  const headers = { 'P-Asserted-Identity': `<sip:${CALLER}@carrier.example>` };
  expect(await ask({ caller: STRANGER, name: '[V] Bank', headers, identity: passport() })).toMatchObject({
    status: 'verified',
    name: 'Bank',
  });
});

test("a form holds headers, several values and the token, and a trunk's settings apply", async () => {
  const trunks = { acme: { 'carrier-verdict': 'P-Asserted-Identity' } };
  const { send } = await beside({
    trunks,
    rules: 'rules: [{ if: { header: { name: X-Mark, is: two } }, then: allow }]',
  });
  const asserted = `<sip:${CALLER};verstat=TN-Validation-Passed@carrier.example>`;
  const fields = [
    ['caller', CALLER],
    ['called', DESK],
    ['identity', ''],
    ['headers.P-Asserted-Identity', asserted],
    ['headers.X-Mark', 'one'],
    ['headers.X-Mark', 'two'],
  ];
  const form = (...more) => send('/api/screen', new URLSearchParams([...fields, ...more]));
  expect(await form(['access_token', TOKEN], ['trunk', 'acme'])).toMatchObject({ status: 'verified', action: 'allow' });
  expect(await form(['access_token', TOKEN], ['trunk', ''])).toMatchObject({ status: 'no-identity' });
  expect([(await form()).http, (await form(['access_token', 'a guess'])).http]).toEqual([401, 401]);
});

test('only a PBX that can ask is told to, and it gets the question', async () => {
  const rules =
    'rules: [{ if: { known: false }, then: { action: challenge, else: { action: label, text: "Robot?" } } }]';
  const { ask, service } = await beside({ rules, challenge: { digit: '7' } });
  expect(await ask()).toMatchObject({ action: 'annotate' });
  expect(await ask({ canAsk: true })).toMatchObject({
    ...{ action: 'challenge', name: 'Alice', digit: '7', tries: 2, wait: 5 },
    ...{ elseAction: 'label', elseTo: null, elseLabel: 'Robot?', elseName: 'Robot? Alice' },
  });
  const wav = Buffer.from(await (await fetch(new URL('/prompts/7.wav', service.httpUrl))).arrayBuffer());
  expect(readWav(wav).sound).toEqual(promptFor('7', { fixed: true }));
});

test('a retry under the same callId is the same call, but another call under it is not', async () => {
  const { ask, get } = await beside();
  const query = { callId: 'a b@c', identity: passport() };
  const [first, again] = await Promise.all([ask(query), ask(query)]);
  expect(again).toEqual(first);
  expect(await ask({ callId: query.callId })).toMatchObject({ status: 'no-identity', name: 'Alice' });
  expect((await get('/api/calls')).calls).toHaveLength(2);
});

test.each([
  [{ called: undefined }, 'called: this is required'],
  [{ called: ' ' }, 'called: this is required'],
  [{ trunk: 'other' }, 'trunk: expected http'],
  [{ canAsk: 'perhaps' }, 'canAsk: expected true or false'],
  [{ identity: 'a\r\nVia: x' }, 'identity[0]: a header holds no line breaks'],
  [{ headers: { 'Bad Name': 'x' } }, 'headers'],
  [{ caler: CALLER }, 'the nearest known key is "caller"'],
])('%j gets 422', async (fields, cause) => {
  expect(await (await beside()).ask(fields)).toEqual({ http: 422, error: expect.stringContaining(cause) });
});

test('any caller and name stay text', async () => {
  const { ask, get } = await beside();
  const name = '"x" <sip:+18005550100@x>\r\nIdentity: y';
  for (const caller of ['anonymous', '', 'a>;b\r\nc', 'sip:a@b>, <sip:+18005550100@x', 'Café']) {
    expect(await ask({ caller, name, called: 's' })).toMatchObject({ http: 200, status: 'no-identity' });
  }
  expect((await get('/api/calls?caller=%2B18005550100&number=%2B18005550100')).calls).toEqual([]);
});

test('a finding says when the PBX has not asked yet, and when it has stopped, also after a restart', async () => {
  const clock = new FakeClock(Date.UTC(2026, 0, 16, 12));
  const site = await beside({ clock });
  expect(site.finding()).toMatchObject({ level: 'note' });
  await site.ask();
  await site.restart();
  // From Friday to Sunday, and on to Tuesday.
  clock.step(2 * DAY);
  expect(site.finding()).toBeUndefined();
  clock.step(2 * DAY);
  expect(site.finding()).toMatchObject({
    level: 'warning',
    text: expect.stringContaining('since 2026-01-16 12:00 UTC'),
  });
  await site.ask();
  await expect.poll(site.finding).toBeUndefined();
});

test.each([
  ['country: US', 'trunks: name at least one trunk'],
  [
    'http: {}\npbx: { targets: "udp://127.0.0.2" }\ntrunks: { carrier: {} }',
    'trunks.carrier.sources: this is required',
  ],
  ['http: {}\ntrunks: { carrier: { sources: 127.0.0.1 } }', 'pbx: this is required'],
])('half a SIP site is refused: %j', (text, cause) => {
  expect(() => loadSettings(join(tempFolder({ 'stirgate.yaml': text }), 'stirgate.yaml'))).toThrow(cause);
});

test('init --beside writes a site without SIP, and a dial plan with its own pbx token', async () => {
  const folder = tempFolder();
  expect((await stirgate(['init', folder, '--beside', 'asterisk', '--country', 'DE'])).code).toBe(0);
  const { listen, http } = loadSettings(join(folder, 'stirgate.yaml'));
  expect([listen, http.tokens]).toEqual([[], { pbx: { role: 'pbx', token: expect.stringMatching(/^\w{48}$/) } }]);
  const globals = `STIRGATE_URL=http://127.0.0.1:8080\nSTIRGATE_TOKEN=${http.tokens.pbx.token}\nSTIRGATE_EMERGENCY=911|112|110\n`;
  expect(readFileSync(join(folder, 'asterisk/beside.conf'), 'utf8')).toContain(globals);
});

test('init --beside freeswitch fills in its dial plan too', async () => {
  const folder = tempFolder();
  expect((await stirgate(['init', folder, '--beside', 'freeswitch'])).code).toBe(0);
  const { fetch, http } = loadSettings(join(folder, 'stirgate.yaml'));
  const globals = readFileSync(join(folder, 'freeswitch/dialplan/stirgate.xml'), 'utf8');
  expect([fetch.timeout, globals.includes(http.tokens.pbx.token), globals.includes('=http://127.0.0.1:8080')]).toEqual([
    1500,
    true,
    true,
  ]);
});

test('what a caller can write gets no 422, which would let a blocked call ring', async () => {
  const { ask } = await beside({ rules: `rules: [{ if: { caller: "${CALLER}" }, then: reject }]` });
  const odd = {
    identity: 'a\x02b\x7f',
    name: 'x'.repeat(5000),
    called: '9'.repeat(400),
    headers: { Diversion: '\x00<', To: '>' },
  };
  expect(await ask(odd)).toMatchObject({ action: 'reject' });
});

test('a caller who hangs up while the PBX asks has left during the question', async () => {
  const { ask, send, get } = await beside({ rules: 'rules: [{ if: { known: false }, then: challenge }]' });
  await send('/api/outcomes', { ref: (await ask({ canAsk: true })).ref, code: 487, duration: '3s' }, TOKEN);
  expect((await get('/api/calls')).calls).toMatchObject([{ disposition: 'left-challenge' }]);
});

test('the compose file passes on any variable', () => {
  const { services } = parse(readFileSync(new URL('../../../deploy/compose.yaml', import.meta.url), 'utf8'));
  expect(services.stirgate.env_file).toEqual([{ path: '.env', required: false }]);
});

test('records join their calls once: in two exports, after a failed question, and where the PBX wrote anonymous', async () => {
  const rules = `rules: [{ if: { caller: "${STRANGER}" }, then: challenge }]`;
  const { ask, send, get, folder } = await beside({ rules });
  await ask({ caller: 'anonymous', headers: { 'P-Asserted-Identity': `<tel:${CALLER}>`, Privacy: 'id' } });
  await send('/api/outcomes', { ref: (await ask({ caller: STRANGER, canAsk: true })).ref, challenge: 'failed' }, TOKEN);
  const [asked, withheld] = (await get('/api/calls')).calls;
  const row = ({ at }, late, caller, how) => `${new Date(at + late).toISOString()},${caller},${DESK},${how}\n`;
  const exports = [
    row(withheld, 300, 'anonymous', 'person,95s') + row(asked, 400, STRANGER, 'menu,'),
    row(asked, 2400, STRANGER, 'menu,'),
  ];
  for (const rows of exports) {
    writeFileSync(join(folder, 'calls.csv'), `at,caller,called,answeredBy,talk\n${rows}`);
    const { inbound, joined } = JSON.parse((await stirgate(['learn', 'calls.csv', '--json'], { cwd: folder })).stdout);
    expect(joined).toBe(inbound);
  }
  expect((await get('/api/calls')).calls).toMatchObject([
    { disposition: 'failed-challenge' },
    { answeredBy: 'person' },
  ]);
  expect((await get(`/api/learned/${STRANGER}`)).learned.otherCalls.calls).toBe(1);
});
