// What an administrator copies out of a PBX's log or a mirror port.
import { expect, test, vi } from 'vitest';
import { ipv4, pcap, TUNNELS, udp } from '../capture/build.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { settingsFor } from '../support/live-service.js';
import { CALLER, DESK, office, passport, repository, root } from '../support/office.js';
import { Peer } from '../support/peer.js';

const TOKEN = 'the-token-of-the-explain-tests';
const SETTINGS = { trust: { anchors: 'root.pem' }, fetch: { ca: 'web.pem', allow: ['127.0.0.1'] } };

async function site(options) {
  const http = { listen: '127.0.0.1:0', tokens: { desk: { role: 'viewer', token: TOKEN } } };
  const live = await office({ http, ...options });
  async function ask(path, body) {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const sent = body && { method: 'POST', body: JSON.stringify(body) };
    const response = await fetch(new URL(path, live.service.httpUrl), { headers, ...sent });
    return { status: response.status, body: await response.json() };
  }
  return {
    ...live,
    explain: (request, when = 'sent') => ask('/console/api/explain', { request, when }),
    /** The call and its record, once the log has it. */
    async logged(options) {
      const call = await live.call({ called: DESK, ...options });
      const record = await vi.waitUntil(async () => (await ask(`/api/calls/${call.logged.id}`)).body.call, 20_000);
      return { ...call, record };
    },
  };
}

const inPbxLog = (wire) => `<--- Received SIP request (900 bytes) from UDP:127.0.0.1:5060 --->\n${wire}\n`;
const without = (wire, name) => wire.replace(new RegExp(`^${name}.*\r\n`, 'gim'), '');

test.each([
  ['with its signature', ''],
  ['with its signature stripped', 'annotate: { strip-identity: true }\n'],
])("the INVITE that the PBX logged %s gets the call's own verdict", async (_, rules) => {
  const { logged, explain } = await site({ rules });
  const { received, record } = await logged({ headers: { Identity: passport() } });
  const own = { logged: record.id, status: 'verified', attest: 'A', score: record.score, action: 'annotate' };
  for (const when of ['sent', 'now']) expect((await explain(inPbxLog(received.wire), when)).body).toMatchObject(own);
  expect((await explain(received.wire.replaceAll('\r\n', '^M\n'))).body).toMatchObject(own);
});

test("one that has lost stirgate's headers is found by its signature", async () => {
  const { logged, explain } = await site();
  await logged({ headers: { Identity: passport({ origid: 'another call' }) } });
  const { received, record } = await logged({ headers: { Identity: passport() } });
  const { body } = await explain(without(received.wire, 'X-Stirgate'));
  expect(body).toMatchObject({ logged: record.id, status: 'verified' });
});

test('one whose call is not in the log is refused, and not judged again', async () => {
  const { call, explain } = await site({ 'call-log': { enabled: false } });
  const { received } = await call({ called: DESK, headers: { Identity: passport() } });
  const { status, body } = await explain(received.wire);
  expect([status, body.error]).toEqual([422, expect.stringContaining('paste the carrier’s INVITE')]);
});

test('an INVITE that has not come before is judged afresh', async () => {
  const { carrier, explain } = await site();
  const { body } = await explain(
    carrier.invite({ caller: CALLER, called: DESK, headers: { Identity: passport() } }).toWire(),
  );
  expect(body.status).toBe('verified');
  expect(body).not.toHaveProperty('logged');
});

test('verify judges the INVITEs of every kind of mirror', async () => {
  const carrier = await Peer.open();
  carrier.remote = { transport: 'udp', address: '127.0.0.1', port: 5060 };
  const wraps = Object.values(TUNNELS).map(([, wrap]) => wrap);
  const invites = wraps.map(() => carrier.invite({ caller: CALLER, called: DESK, headers: { Identity: passport() } }));
  const packets = wraps.map((wrap, place) => wrap(ipv4(17, udp(invites[place].toWire()))));
  const folder = tempFolder({
    'mirror.pcap': pcap(packets, { start: Date.now() }),
    'stirgate.yaml': settingsFor(carrier, { transport: 'udp', url: 'udp://127.0.0.2:5060' }, SETTINGS),
    'root.pem': root.certificate,
    'web.pem': repository.ca,
  });
  const { code, stdout } = await stirgate(['verify', 'mirror.pcap', '--json'], { cwd: folder });
  expect(stdout.trim().split('\n').map(JSON.parse)).toMatchObject(
    invites.map(({ callId }) => ({ callId, status: 'verified', source: '192.0.2.1:5080' })),
  );
  expect(code).toBe(0);
});
