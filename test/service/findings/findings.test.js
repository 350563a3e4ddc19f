import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { createCrl, createLabPki, createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { CALLER, DESK, intermediate, office, passport, repository, root } from '../../support/office.js';
import { answeredCall, Peer } from '../../support/peer.js';
import { webSource } from '../../support/web-source.js';
import { watched } from './support.js';

const signed = (claims) => () => ({ headers: { Identity: passport(claims) } });
const published = (name, signer) => ({ url: repository.publish(name, signer.chain), privateKey: signer.privateKey });
const eventually = (check) => vi.waitFor(check, { timeout: 20_000 });

test('a healthy site has no finding, whatever is busy, unanswered, unsigned, or forged now and then', async () => {
  const { calls, service } = await watched();
  const forger = published('forger', (await createLabPki()).signer);
  for (const answer of [486, 480, 408, 603, 600, 487]) await calls(2, signed(), answer);
  await calls(1, signed({ by: forger }));
  await calls(1, signed({ age: 600_000 }));
  await calls(1, signed({ dest: '+14155550111' }));
  await calls(1, signed(), 404);
  await calls(4);
  expect(service.findings()).toEqual([]);
});

describe('from the calls', () => {
  test('pbx-refuses names the number that has no route, fades to a warning, and clears', async () => {
    const { calls, expectFinding, finding, clock } = await watched();
    await calls(12, signed());
    await calls(6, () => ({ called: '+12025550142' }), 404);
    expectFinding('pbx-refuses', 'error', '6 of the last 18 calls', 'inbound route for +12025550142');
    await clock.advance(16 * 60_000);
    expect(finding('pbx-refuses').level).toBe('warning');
    await calls(18);
    expect(finding('pbx-refuses')).toBeUndefined();
  });

  test('pbx-refuses clears once a PBX that said 503 is back, and asks a route only for what got 404', async () => {
    const { calls, expectFinding, finding } = await watched();
    await calls(5, () => ({}), 500);
    expectFinding('pbx-refuses', 'error', '500 (5)', 'why it answers 500');
    await calls(6, () => ({ called: '+12025550142' }), 404);
    expectFinding('pbx-refuses', 'error', '404 (6)', 'route for +12025550142,');
    await calls(20, () => ({}), 503);
    await calls(2);
    expect(finding('pbx-refuses')).toBeUndefined();
  });

  const sweeping = (index) => ({ caller: `+1303${2345678 + index * 104729}`, called: `+120255501${10 + index}` });

  test('a sweep of numbers that are not in use is no fault of a PBX that takes calls', async () => {
    const { calls, call, finding } = await watched();
    await calls(1, signed());
    for (let index = 0; index < 24; index++) {
      await call(sweeping(index), 404);
      expect(finding('pbx-refuses')).toBeUndefined();
    }
  });

  test('pbx-refuses shows a PBX that knows no number, although its 404s raise every score', async () => {
    const fresh = await watched();
    await fresh.calls(6, sweeping, 404);
    fresh.expectFinding('pbx-refuses', 'warning', '6 of the last 6', 'inbound route');
    await fresh.calls(3, (index) => ({ ...sweeping(index), called: '+12025550142' }), 404);
    fresh.expectFinding('pbx-refuses', 'error', 'with 404', 'inbound route for +12025550142');

    const broken = await watched();
    await broken.calls(6, sweeping);
    await broken.calls(6, sweeping, 404);
    broken.expectFinding('pbx-refuses', 'error', '6 of the last 12', 'inbound route');
  });

  test('pbx-refuses names the target of a divert that has no route', async () => {
    const { calls, expectFinding } = await watched({ rules: 'rules: [{ then: { action: divert, to: "7000" } }]' });
    await calls(4, sweeping, 404);
    expectFinding('pbx-refuses', 'error', '4 of the last 4', 'inbound route for 7000,');
  });

  test("a rule's rejections are no refusal of the PBX", async () => {
    const { calls, finding } = await watched({ rules: 'on: { no-identity: reject }' });
    await calls(6);
    expect(finding('pbx-refuses')).toBeUndefined();
  });

  test.each([
    [300_000, 'fast'],
    [-300_000, 'slow'],
  ])('clock, where ours is off by %i ms', async (step, word) => {
    const { calls, expectFinding, finding, clock } = await watched();
    await calls(2, signed());
    clock.step(step);
    await calls(5, signed());
    expectFinding('clock', 'error', `seems ${word}`, 'timedatectl');
    clock.step(-step);
    await calls(1, signed());
    expect(finding('clock')).toBeUndefined();
  });

  test('untrusted-issuer names it, and clears once its root is trusted', async () => {
    const { calls, expectFinding, finding, folder, service } = await watched();
    const other = await createRoot({ name: 'Northern Root' });
    const by = published('northern', await createSigner(other, { spc: '9' }));
    await calls(3, signed({ by }));
    expectFinding('untrusted-issuer', 'error', 'Northern Root" (3)', 'trust.anchors');
    writeFileSync(join(folder, 'root.pem'), `${root.certificate}\n${other.certificate}`);
    await service.reload();
    await calls(18, signed({ by }));
    expect(finding('untrusted-issuer')).toBeUndefined();
  });

  test('numbers-missing gives the line for a toll-free number that fails', async () => {
    const { calls, expectFinding, finding } = await watched();
    await calls(3, signed({ dest: '+18005550101' }));
    expectFinding('numbers-missing', 'error', 'signed for +18005550101', 'numbers: ["+18005550101"]');
    await calls(18, signed());
    expect(finding('numbers-missing')).toBeUndefined();
  });

  test('numbers-missing is a note while a trunk lists none', async () => {
    (await watched({ trunk: { numbers: [] } })).expectFinding('numbers-missing', 'note', 'not listed', 'numbers: [');
  });

  test('carrier-verdict-ignored names the header, unless that is believed', async () => {
    const vouched = () => ({ headers: { 'P-Asserted-Identity': `<tel:${CALLER};verstat=TN-Validation-Passed>` } });
    const { calls, expectFinding, finding } = await watched();
    await calls(20, vouched);
    expectFinding('carrier-verdict-ignored', 'warning', '20 of', 'carrier-verdict: [P-Asserted-Identity]');
    await calls(18, signed());
    expect(finding('carrier-verdict-ignored')).toBeUndefined();

    const believing = await watched({ trunk: { 'carrier-verdict': ['P-Asserted-Identity'] } });
    await believing.calls(20, vouched);
    expect(believing.service.findings()).toEqual([]);
  });

  test('carrier-verdict-ignored says when the header that is believed holds no verstat', async () => {
    const { calls, expectFinding } = await watched({ trunk: { 'carrier-verdict': ['X-Verstat'] } });
    await calls(20, () => ({ headers: { 'X-Verstat': 'pass' } }));
    expectFinding('carrier-verdict-ignored', 'warning', 'such as "pass"', 'TN-Validation-Passed');
  });

  test('no-signatures', async () => {
    const { calls, expectFinding, finding } = await watched();
    await calls(20);
    expectFinding('no-signatures', 'note', 'None of the last 20', 'Identity header');
    await calls(1, signed());
    expect(finding('no-signatures')).toBeUndefined();
  });
});

describe('refused-source', () => {
  async function knock(site, address, called) {
    const stranger = await Peer.open('udp', { address });
    const invite = stranger.send(stranger.invite({ called }), site.carrier.remote);
    expect((await stranger.final(invite)).status).toBe(403);
  }

  test('is an error while calls to us are refused, lists each address, and clears', async () => {
    const site = await watched();
    for (const address of ['127.0.0.9', '127.0.0.9', '127.0.0.8']) await knock(site, address, '2025550199');
    const counts = '127.0.0.9 (calls: 2, all requests: 2), 127.0.0.8 (calls: 1';
    site.expectFinding(
      'refused-source',
      'error',
      counts,
      "127.0.0.9 is your carrier's, add it to trunks.carrier.sources",
    );
    await site.clock.advance(16 * 60_000);
    expect(site.finding('refused-source')).toBeUndefined();
  });

  test('is a note for scanners, of which it keeps the busiest fifty', async () => {
    const site = await watched();
    await site.calls(1, signed());
    for (const last of [1, 1, ...Array(60).keys()]) await knock(site, `127.0.1.${last + 1}`, '9011442079460000');
    site.expectFinding('refused-source', 'note', '127.0.1.2 (calls: 3', 'scanner');
    expect(site.finding('refused-source').text.match(/127\./g)).toHaveLength(50);
  });
});

describe('from the SIP side', () => {
  test('pbx-down, whose 503s are not laid to the PBX', async () => {
    const { pbx, carrier, clock, expectFinding, finding } = await watched({
      pbx: { 'probe-every': '5s' },
      http: { listen: 0 },
    });
    pbx.answersProbes = false;
    await eventually(() =>
      clock.advance(1000).then(() => expectFinding('pbx-down', 'error', `${pbx.port}`, 'pbx.targets')),
    );
    const invites = [1, 2, 3, 4].map(() => carrier.send(carrier.invite()));
    for (const _ of invites) await carrier.next(100);
    await clock.advance(5000);
    for (const invite of invites) expect((await carrier.final(invite)).status).toBe(503);
    pbx.answersProbes = true;
    await eventually(() => clock.advance(1000).then(() => expect(finding('pbx-down')).toBeUndefined()));
    expect(finding('pbx-refuses')).toBeUndefined();
  });

  test('not-registered', async () => {
    const trunk = { register: true, username: 'office', password: 'wrong' };
    const { carrier, clock, expectFinding, finding } = await watched({ trunk });
    carrier.reply(await carrier.next('REGISTER'), 403);
    await eventually(() => expectFinding('not-registered', 'error', '403', 'password'));
    await clock.advance(5000);
    carrier.reply(await carrier.next('REGISTER'), 200);
    await eventually(() => expect(finding('not-registered')).toBeUndefined());
  });

  test('flood is an error while calls get 503', async () => {
    const { carrier, pbx, clock, expectFinding, finding } = await watched({ limits: { calls: 1 } });
    await answeredCall(carrier, pbx);
    expect((await carrier.final(carrier.send(carrier.invite()))).status).toBe(503);
    expectFinding('flood', 'error', '503', 'limits.calls');
    await clock.advance(61_000);
    expect(finding('flood')).toBeUndefined();
  });

  test('flood is a warning at ten times the usual rate', async () => {
    const { calls, clock, expectFinding, finding } = await watched();
    await clock.advance(11 * 60_000);
    await calls(100);
    expectFinding('flood', 'warning', '100 calls came in a minute', 'rate');
    await clock.advance(120_000);
    expect(finding('flood')).toBeUndefined();
  });
});

describe('from the files', () => {
  test('no-roots shows in the API and the metrics, until a root is put in place', async () => {
    const site = await watched({ trust: { anchors: 'certs' }, files: { 'certs/README.md': '' }, http: { listen: 0 } });
    const headers = { authorization: `Bearer ${readFileSync(join(site.folder, 'data/token'), 'utf8').trim()}` };
    const get = (path, options) => fetch(new URL(path, site.service.httpUrl), options);
    site.expectFinding('no-roots', 'warning', 'No root', 'countries: [US]');
    expect(await (await get('/api/findings', { headers })).json()).toEqual({ findings: site.service.findings() });
    expect((await get('/api/findings')).status).toBe(401);
    const metrics = await (await get('/metrics')).text();
    expect(metrics).toContain('stirgate_findings{level="warning"} 2\n');
    expect(metrics).toContain('stirgate_finding{id="no-roots"} 1\n');
    writeFileSync(join(site.folder, 'certs/root.pem'), root.certificate);
    await site.service.reload();
    expect(site.service.findings()).toEqual([]);
    expect(await (await get('/metrics')).text()).not.toContain('id="no-roots"');
  });

  test('revocation-unchecked, for a CRL that is out of date', async () => {
    const old = createCrl(intermediate, { nextUpdate: Date.now() - 1000 });
    const trust = { anchors: 'root.pem', intermediates: 'ca.pem', crls: ['list.crl'] };
    const site = await watched({ trust, files: { 'ca.pem': intermediate.certificate, 'list.crl': old.der } });
    site.expectFinding('revocation-unchecked', 'warning', 'list.crl is out of date', 'trust.crls');
    const fresh = createCrl(intermediate);
    writeFileSync(join(site.folder, 'list.crl'), fresh.der);
    await site.service.reload();
    expect(site.finding('revocation-unchecked')).toBeUndefined();
  });

  test('revocation-unchecked, for want of an administrator', async () => {
    const crlIssuer = await createRoot({ name: 'Administrator' });
    const crlUrl = repository.publish('administrator.crl', createCrl(crlIssuer, { indirect: true }).der);
    const by = published('revocable', await createSigner(intermediate, { spc: '7', crlUrl, crlIssuer }));
    const site = await watched({ trust: { anchors: 'root.pem', administrator: 'pa' }, files: { 'pa/README.md': '' } });
    await site.calls(1, signed({ by }));
    site.expectFinding('revocation-unchecked', 'warning', 'no administrator', 'countries: [US]');
    writeFileSync(join(site.folder, 'pa/root.pem'), crlIssuer.certificate);
    await site.service.reload();
    await site.calls(1, signed({ by }));
    expect(site.finding('revocation-unchecked')).toBeUndefined();
  });

  test('bad-file names the line', async () => {
    const { folder, service, expectFinding, finding } = await watched({ rules: 'mode: enforce\n' });
    writeFileSync(join(folder, 'policies/default.yaml'), 'mode: enforce\nfreshnes: 60s\n');
    await service.reload();
    expectFinding('bad-file', 'warning', 'old rules', 'default.yaml:2');
    writeFileSync(join(folder, 'policies/default.yaml'), 'mode: monitor\n');
    await service.reload();
    expect(finding('bad-file')).toBeUndefined();
  });

  test('stale-feed', async () => {
    const source = await webSource({ '/list.csv': 500 });
    const { clock, expectFinding, finding } = await watched({ feeds: { spam: { url: source.url('/list.csv') } } });
    await eventually(() => expectFinding('stale-feed', 'warning', 'answered 500', 'feeds'));
    source.pages['/list.csv'] = CALLER;
    await clock.leap(86_400_000);
    await eventually(() => expect(finding('stale-feed')).toBeUndefined());
  });

  test('store-failing', async () => {
    const { folder, clock, expectFinding, finding } = await watched();
    const file = join(folder, 'data/dialogs.jsonl');
    await eventually(() => rmSync(file) ?? mkdirSync(file));
    await eventually(() =>
      clock
        .advance(1000)
        .then(() => expectFinding('store-failing', 'warning', file, 'remove whatever else is in the way')),
    );
    rmSync(file, { recursive: true });
    await eventually(() => clock.advance(1000).then(() => expect(finding('store-failing')).toBeUndefined()));
  });
});

test('a called number that is only in P-Preferred-Identity is read as that, and reaches the PBX', async () => {
  const { call } = await watched();
  const options = (number) => ({
    called: 'acct',
    headers: { Identity: passport(), 'P-Preferred-Identity': `<sip:${number}@carrier.example>` },
  });
  const ours = await call(options(DESK));
  expect([ours.logged.called, ours.verdict]).toEqual([DESK, expect.stringMatching(/^verified/)]);
  expect(ours.received.get('p-preferred-identity')).toContain(DESK);
  // Where the Request-URI has the number, one of ours there is a forged caller.
  const forged = await call({ ...options('+12025550150'), called: DESK });
  expect(forged.received.get('p-preferred-identity')).toBeUndefined();
  const many = [1, 2, 3, 4].map((last) => `<tel:+1415555010${last}>`).concat(`<tel:${DESK}>`);
  const headers = { Identity: passport(), To: `<tel:${DESK}>`, 'P-Preferred-Identity': many };
  expect((await call({ called: 'acct', headers })).received.all('p-preferred-identity')).toEqual([]);
});

test('a good signature for either of two accounts at one address is verified', async () => {
  const carrier = await Peer.open();
  const account = (name, number) => ({
    sources: [carrier.address],
    target: carrier.url,
    'register-as': name,
    numbers: [number],
  });
  const { call } = await office({
    carrier,
    trunks: { one: account('one', DESK), two: account('two', '+13125550199') },
  });
  for (const [called, dest] of [
    ['one', DESK],
    ['two', '+13125550199'],
  ]) {
    const { logged, verdict } = await call({ called, headers: { Identity: passport({ dest }) } });
    expect([logged.trunk, verdict]).toEqual([called, expect.stringMatching(/^verified;attest=A;spc=\d+$/)]);
  }
});
