// The built service between two peers, asked by the built command.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { hasTshark, tshark } from '../capture/tshark.js';
import { CLI, stirgate, tempFolder } from '../support/cli.js';
import { aim, settingsFor } from '../support/live-service.js';
import { CALLER, DESK, passport, repository, root, STRANGER } from '../support/office.js';
import { answeredCall, Peer, SDP } from '../support/peer.js';

const TOKEN = 'the-token-of-the-ladder-tests';
const PEST = '+13035550166';
const RULES = `rules:
  - { name: pest, if: { caller: ${PEST} }, then: reject }
  - { name: ask, if: { caller: ${STRANGER} }, then: challenge }
`;

async function site({ transport = 'udp', ...more } = {}) {
  const [carrier, pbx] = [await Peer.open(transport), await Peer.open(transport)];
  const settings = {
    http: { listen: '127.0.0.1:0' },
    trust: { anchors: 'root.pem' },
    fetch: { ca: 'web.pem', allow: ['127.0.0.1'] },
    stop: { drain: '0s' },
    ...more,
  };
  const folder = tempFolder({
    'stirgate.yaml': settingsFor(carrier, pbx, settings),
    'root.pem': root.certificate,
    'web.pem': repository.ca,
    'policies/default.yaml': RULES,
  });
  const env = { ...process.env, STIRGATE_TOKEN: TOKEN };
  const child = spawn(process.execPath, [CLI, 'serve'], { cwd: folder, env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'close');
  onTestFinished(() => child.kill('SIGKILL') && exited);
  let output = '';
  child.stdout.on('data', (bytes) => {
    output += bytes;
  });
  const lines = () => output.split('\n').slice(0, -1).map(JSON.parse);
  const ready = await vi.waitUntil(() => lines().find(({ message }) => message === 'ready'), { timeout: 40_000 });
  const port = Number(ready.listen[0].split(':')[2]);
  aim([carrier, pbx], [{ transport, address: '127.0.0.1', port }]);
  const get = (path) => fetch(new URL(path, ready.http), { headers: { authorization: `Bearer ${TOKEN}` } });
  const logged = () => lines().filter(({ message }) => /^(outbound )?call$/.test(message));
  return {
    ...{ carrier, pbx, folder, port, get },
    calls: (...words) => stirgate(['calls', ...words.map(String)], { cwd: folder }),
    /** The ids in the call log, once it has so many. */
    ids: (count = 1) => vi.waitUntil(() => logged().length >= count && logged().map(({ id }) => id), 20_000),
    /** Once this is answered, stirgate has read all that the carrier sent before it. */
    settled: () => carrier.final(carrier.send(carrier.request('OPTIONS'))),
    stop: () => child.kill('SIGTERM') && exited,
  };
}

async function refused(caller, invite) {
  caller.send(invite);
  const response = await caller.final(invite);
  caller.ackFailure(invite, response);
  return response;
}

async function exchange(dialog, from, to, method, options) {
  const request = dialog.send(method, options);
  const received = await to.next(method);
  to.reply(received, 200);
  await from.final(request);
  return received;
}

const rungs = ({ messages }) =>
  messages.map(({ leg, sent, text }) => `${sent ? 'to' : 'from'} ${leg} ${/^(?:SIP\/2.0 )?(\w+)/.exec(text)[1]}`);

describe('the ladder', () => {
  test.each(['udp', 'tcp'])('has both legs of a call over %s, while the service runs and after', async (transport) => {
    const { carrier, pbx, port, calls, ids, get, stop } = await site({ transport });
    const { a, invite, received } = await answeredCall(carrier, pbx);
    await exchange(a, carrier, pbx, 'BYE');
    const [id] = await ids();
    const trace = await (await get(`/api/calls/${id}/trace`)).json();
    const leg = (name) => [...new Set(rungs(trace).filter((rung) => rung.includes(name)))].join(', ');
    expect(leg('caller')).toBe('from caller INVITE, to caller 100, to caller 200, from caller ACK, from caller BYE');
    expect(leg('callee')).toBe('to callee INVITE, from callee 200, to callee ACK, to callee BYE');
    expect(trace.messages[0]).toMatchObject({ to: `127.0.0.1:${port}`, transport, text: invite.toWire() });
    expect(trace.messages.find(({ leg }) => leg === 'callee')).toMatchObject({ to: pbx.hostPort, text: received.wire });

    const shown = async () => (await calls(id, '--trace')).stdout;
    await vi.waitFor(async () => expect(await shown()).toMatch(/\|<- 200 \w+ \(BYE\) -+\| +\|/), 30_000);
    await stop();
    expect(await shown()).toMatch(/^ +0\.000 {2}\|-- INVITE -+>\| +\|$/m);
    expect(JSON.parse((await calls(id, '--trace', '--json')).stdout).messages).toEqual(
      expect.arrayContaining(trace.messages),
    );
  });

  test('shows a call that a rule refused, and one that the PBX refused', async () => {
    const { carrier, pbx, calls, ids, settled, stop } = await site();
    await refused(carrier, carrier.invite({ caller: PEST }));
    const second = refused(carrier, carrier.invite());
    pbx.reply(await pbx.next('INVITE'), 404);
    await second;
    await settled();
    const both = await ids(2);
    await stop();
    const [ours, theirs] = await Promise.all(
      both.map(async (id) => rungs(JSON.parse((await calls(id, '--trace', '--json')).stdout))),
    );
    expect(ours).toEqual(expect.arrayContaining(['from caller INVITE', 'to caller 603', 'from caller ACK']));
    expect(ours.join()).not.toContain('callee');
    expect(theirs).toEqual(expect.arrayContaining(['from callee 404', 'to callee ACK', 'to caller 404']));
    expect(await calls(both[0] - 1, '--trace')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no trace of call'),
    });
    expect(await calls('--trace')).toMatchObject({ code: 2, stderr: expect.stringContaining('give its id') });
    expect((await calls(both[0], '--pcap', 'none/call.pcap')).code).toBe(2);
    expect((await calls(both[0], '--trace', '--traceback')).code).toBe(2);
  });

  test('shows a caller who is asked for a key', async () => {
    const { carrier, ids, get } = await site();
    const invite = carrier.send(carrier.invite({ caller: STRANGER }));
    const dialog = carrier.dialog(invite, await carrier.final(invite));
    dialog.ack();
    await carrier.final(dialog.send('BYE'));
    const [id] = await ids();
    expect(rungs(await (await get(`/api/calls/${id}/trace`)).json())).toEqual(
      expect.arrayContaining(['from caller INVITE', 'to caller 200', 'from caller BYE']),
    );
  });

  test('masks credentials, SRTP keys and pressed keys wherever it is kept, but not on the wire', async () => {
    const account = { username: 'office', password: 'not-to-be-seen' };
    const { carrier, pbx, folder, calls, ids, get, stop } = await site({ trunk: account });
    const key = 'WVNfX19zZW1jdGwgKCkgewkyMjA7fQp9CnVubGVz';
    const body = `${SDP.replace('AVP', 'SAVP')}a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${key}|2^20\r\n`;
    const invite = pbx.send(pbx.invite({ caller: DESK, called: STRANGER, body }));
    const headers = { 'Proxy-Authenticate': 'Digest realm="carrier.example", nonce="n"' };
    carrier.reply(await carrier.next('INVITE'), 407, { headers });
    const signedIn = await carrier.next((it) => it.get('proxy-authorization'));
    carrier.reply(signedIn, 200, { body });
    const dialog = pbx.dialog(invite, await pbx.final(invite));
    dialog.ack();
    const press = { headers: { 'Content-Type': 'application/dtmf-relay' }, body: 'Signal=7\r\nDuration=160\r\n' };
    expect((await exchange(dialog, pbx, carrier, 'INFO', press)).body).toBe(press.body);
    expect(signedIn.body).toContain(key);

    const [id] = await ids();
    const kept = [await (await get(`/api/calls/${id}/trace`)).text()];
    kept.push(await (await get(`/api/calls/${id}/trace.pcap`)).text());
    await stop();
    kept.push((await calls(id, '--trace', '--pcap', 'call.pcap')).stdout);
    for (const name of ['call.pcap', 'data/calls.db']) kept.push(readFileSync(join(folder, name), 'latin1'));
    const response = /response="(\w+)"/.exec(signedIn.get('proxy-authorization'))[1];
    for (const text of kept) {
      for (const secret of [key, response, 'Signal=7']) expect(text).not.toContain(secret);
      for (const mask of ['inline:xxxx', 'Authorization: Digest xxxx', 'Signal=x']) expect(text).toContain(mask);
    }
  });

  test.skipIf(!hasTshark).each([
    ['an address', {}],
    ['a host name', { advertise: 'localhost' }],
  ])('opens in Wireshark, where stirgate goes by %s', async (_, settings) => {
    const { carrier, pbx, folder, calls, ids, get, stop } = await site(settings);
    const from = '"Zo\xc3\xab" <sip:+12025550100@carrier.example>;tag=1';
    const call = refused(carrier, carrier.invite({ headers: { From: from } }));
    pbx.reply(await pbx.next('INVITE'), 486);
    await call;
    const [id] = await ids();
    expect((await get(`/api/calls/${id}/trace.pcap`)).headers.get('content-type')).toContain('pcap');
    await stop();
    const { messages } = JSON.parse((await calls(id, '--trace', '--json', '--pcap', 'call.pcap')).stdout);
    const fields = ['sip.Call-ID', 'udp.srcport', 'ip.checksum.status', 'udp.checksum.status', '_ws.malformed'];
    expect(tshark(readFileSync(join(folder, 'call.pcap')), fields)).toEqual(
      messages.map(({ text, from }) => [/^Call-ID: (\S+)/m.exec(text)[1], from.split(':')[1], '1', '1', '']),
    );
  });

  test('is there for each of the last 500 calls, after a burst too', async () => {
    const { carrier, calls, ids, get, stop } = await site();
    for (let count = 0; count < 600; count++) await refused(carrier, carrier.invite({ caller: PEST }));
    const all = await ids(600);
    for (const id of all.slice(-500)) expect((await get(`/api/calls/${id}/trace`)).status).toBe(200);
    await vi.waitFor(async () => expect((await calls(all.at(-1), '--trace')).code).toBe(0), 30_000);
    await stop();
    expect((await calls(all.at(-500), '--trace')).stdout).toContain('603');
    expect((await calls(all[0], '--trace')).code).toBe(1);
  });
});

test('outbound calls are logged apart, with their trunk and result', async () => {
  const { carrier, pbx, calls, ids, get, stop } = await site();
  await refused(carrier, carrier.invite({ caller: PEST }));
  const { a } = await answeredCall(pbx, carrier, pbx.invite({ caller: DESK, called: STRANGER }));
  await exchange(a, pbx, carrier, 'BYE');
  const busy = refused(pbx, pbx.invite({ caller: DESK, called: CALLER }));
  carrier.reply(await carrier.next('INVITE'), 486);
  await busy;
  const [inbound, answered, failed] = await ids(3);
  const each = { direction: 'outbound', trunk: 'carrier', caller: DESK };
  const expected = [
    { ...each, id: failed, called: CALLER, result: 'failed', code: 486, duration: null },
    { ...each, id: answered, called: STRANGER, result: 'answered', code: 200, duration: expect.any(Number) },
  ];
  const json = async (path) => (await get(path)).json();
  await vi.waitFor(
    async () => expect((await json('/api/calls?direction=outbound')).calls).toMatchObject(expected),
    9000,
  );
  expect((await json('/api/calls')).calls).toMatchObject([{ id: inbound }]);
  expect((await json(`/api/calls/${failed}`)).call).toMatchObject(expected[0]);
  await stop();

  const outbound = async (...words) => (await calls('--direction', 'outbound', ...words)).stdout;
  expect(JSON.parse(await outbound('--json')).calls).toMatchObject(expected);
  expect(JSON.parse(await outbound('--json', '--called', '415-555')).calls).toMatchObject([{ id: answered }]);
  expect(await outbound('--result', 'failed')).toMatch(/^ID .* TRUNK .*\n.* carrier +failed 486\n$/);
  expect(await outbound('--action', 'reject')).toBe('No call matches.\n');
  expect((await outbound('--csv')).trim().split('\n')).toHaveLength(3);
  expect((await calls(answered)).stdout).toMatch(/carrier +answered \d+s/);
  expect(JSON.parse((await calls('--json')).stdout).calls).toMatchObject([{ id: inbound }]);
});

test('a traceback has the source, the headers as they came, the time in UTC, the signer and the origid', async () => {
  const { carrier, folder, calls, ids, get, stop } = await site();
  const Diversion = ['"Desk"  <sip:+12025550142@carrier.example>;reason=no-answer', '<tel:2025550143> ;counter=1'];
  const [good, forged] = [passport({ orig: PEST }), passport({ origid: 'origin-2' })];
  const sent = [{ Identity: good, Diversion }, { Identity: forged }, {}];
  for (const headers of sent) await refused(carrier, carrier.invite({ caller: PEST, called: DESK, headers }));
  const [id] = await ids(3);
  await vi.waitFor(async () => expect((await (await get('/api/calls')).json()).calls).toHaveLength(3), 9000);
  const exported = await (await get('/api/calls.txt')).text();
  await stop();

  const [unsigned, failed, verified] = exported.trimEnd().split('\n\n');
  const { at, spc } = JSON.parse((await calls(id, '--json')).stdout);
  const env = { TZ: 'America/Denver' };
  expect((await stirgate(['calls', `${id}`, '--traceback'], { cwd: folder, env })).stdout).toBe(`${verified}\n`);
  expect((await calls('--traceback', '--caller', PEST)).stdout.trimEnd()).toBe(exported.trimEnd());
  const field = (text, name) => text.split('\n').flatMap((line) => (line.startsWith(`${name}:`) ? line.slice(16) : []));
  expect(field(verified, 'Time (UTC)')).toEqual([new Date(at).toISOString()]);
  expect(field(verified, 'Received from')).toEqual([carrier.url]);
  expect(field(verified, 'Diversion')).toEqual(Diversion);
  expect(field(verified, 'Identity')).toEqual([good]);
  expect(field(verified, 'Signer')).toEqual([expect.stringMatching(`^\\w.*, SPC ${spc}$`)]);
  expect(field(verified, 'origid')).toEqual(['origin-1']);
  expect(field(failed, 'origid')).toEqual(['origin-2 (claimed, not verified)']);
  expect(field(failed, 'Identity')).toEqual([forged]);
  expect(['Identity', 'Diversion', 'Signer'].map((name) => field(unsigned, name))).toEqual([['none'], ['none'], []]);
});

test("a caller's text forges no line of a traceback, and sends the terminal nothing", async () => {
  const { carrier, calls, ids, stop } = await site();
  const forged = 'x\nSigner:         Honest Telecom\x1b[2J\u202e';
  const headers = {
    From: `"\xc2\x9b2J\xe2\x80\xa8Signer: Me" <sip:${PEST}@carrier.example>;tag=1`,
    Identity: passport({ orig: STRANGER, origid: forged }),
    Diversion: '"<b>\xe2\x80\xae" <tel:2025550143>',
  };
  await refused(carrier, carrier.invite({ caller: PEST, called: DESK, headers }));
  const [id] = await ids();
  await stop();
  const [evidence, trace] = await Promise.all(
    ['--traceback', '--trace'].map(async (flag) => (await calls(id, flag)).stdout),
  );
  expect(evidence).toContain('x\\u000aSigner:         Honest Telecom\\u001b[2J\\u202e (claimed, not verified)\n');
  // The signature fails before its certificate is fetched, so no signer is known.
  expect(evidence).not.toMatch(/^Signer:/m);
  for (const text of [evidence, trace]) {
    expect(text).toContain('"<b>\\u202e" <tel:2025550143>');
    expect(text).toContain('\\u009b2J\\u2028Signer: Me');
    expect(text).not.toMatch(/[^\n -~]/);
  }
});
