import { describe, expect, test } from 'vitest';
import { drain } from '../../src/b2bua/drain.js';
import { answeredCall } from '../support/peer.js';
import { CARRIER, exchange, PBX, ringingCall, simulated } from './simulated.js';

const statusOf = async (peer, request) => (await peer.final(peer.send(request))).status;

describe('who may call', () => {
  test('a stranger gets 403 for anything, is counted, and leaves no state', async () => {
    const { peerAt, pbx, gate } = await simulated();
    const stranger = peerAt('203.0.113.1');
    for (const method of ['INVITE', 'OPTIONS', 'REGISTER'])
      expect(await statusOf(stranger, stranger.request(method))).toBe(403);
    expect([await pbx.heard(), gate.counts.forbidden, gate.layer.size]).toEqual([[], 3, 0]);
  });

  test('a call from a trunk goes to the PBX whatever it names', async () => {
    const trunks = {
      carrier: { sources: CARRIER, target: `udp://${CARRIER}` },
      other: { sources: '198.51.100.2', target: 'udp://198.51.100.2' },
    };
    const { carrier, pbx, peerAt } = await simulated({ settings: { trunks } });
    const other = peerAt('198.51.100.2');
    carrier.send(
      carrier.invite({ uri: 'sip:900@198.51.100.2;maddr=198.51.100.2', headers: { Route: '<sip:198.51.100.2;lr>' } }),
    );
    expect([(await pbx.next('INVITE')).uri, await other.heard()]).toEqual([`sip:900@${PBX}`, []]);
  });

  test.each([
    ['its own address inside a wide trunk network', '0.0.0.0/0', PBX, 40000, 'pbx'],
    ['an address that a trunk names too, from another port', PBX, PBX, 40000, 'trunk'],
    ['an address that a trunk names too, from the target’s port', PBX, PBX, 5060, 'pbx'],
  ])('the PBX is told from a trunk at %s', async (_, sources, address, port, kind) => {
    const { gate } = await simulated({ settings: { trunk: { sources } } });
    expect(gate.directory.identify({ transport: 'tcp', address, port }).kind).toBe(kind);
  });

  test('the narrowest source picks the trunk', async () => {
    const trunks = { wide: { sources: '198.51.100.0/24' }, narrow: { sources: CARRIER } };
    const { carrier, pbx, seen } = await simulated({ settings: { trunks } });
    await answeredCall(carrier, pbx);
    expect(seen.inbound[0].decision.trunk).toBe('narrow');
  });
});

describe('requests that are answered here', () => {
  test.each([
    ['OPTIONS', {}, 200],
    ['REGISTER', {}, 405],
    ['SUBSCRIBE', {}, 405],
    ['BYE', {}, 481],
    ['INVITE', { uri: 'mailto:a@b.example' }, 416],
    ['INVITE', { headers: { 'Max-Forwards': 0 } }, 483],
    ['INVITE', { headers: { To: '<sip:a@b>;tag=unknown' } }, 481],
    ['INVITE', { headers: { CSeq: 'one INVITE' } }, 400],
    ['INVITE', { headers: { 'X-Many': Array(300).fill('x') } }, 400],
  ])('%s with %j gets %i', async (method, options, status) => {
    const { carrier, pbx } = await simulated();
    carrier.send(carrier.request(method, options));
    expect([await carrier.heard(), await pbx.heard()]).toEqual([[status], []]);
  });

  test('option tags pass only where they will work', async () => {
    const { carrier, pbx } = await simulated();
    const refused = await carrier.final(carrier.send(carrier.invite({ headers: { Require: 'timer, sec-agree' } })));
    expect([refused.status, refused.get('unsupported')]).toEqual([420, 'sec-agree']);
    carrier.send(carrier.invite({ headers: { Supported: ['100rel, gruu, timer', 'path'] } }));
    expect((await pbx.next('INVITE')).all('supported')).toEqual(['100rel, timer']);
  });

  test('an INVITE that comes back unchanged, or by a second path, gets 482; a spiral passes', async () => {
    const { carrier, pbx } = await simulated();
    const { invite, received } = await ringingCall(carrier, pbx);
    const via = (peer, branch) => `SIP/2.0/UDP ${peer.hostPort};branch=z9hG4bK${branch}`;
    expect(await statusOf(carrier, invite.clone().set('Via', via(carrier, 'other')))).toBe(482);
    const back = (branch) => received.clone().set('Via', `${via(pbx, branch)}, ${received.get('via')}`);
    expect(await statusOf(pbx, back('loop'))).toBe(482);
    pbx.send(Object.assign(back('spiral'), { uri: 'sip:+12025550111@carrier.example' }));
    expect((await carrier.next('INVITE')).uri).toBe('sip:+12025550111@carrier.example');
  });

  test('MESSAGE outside a call is relayed without forged verdicts', async () => {
    const { carrier, pbx } = await simulated();
    const headers = { From: '<sip:1@a.example;verstat=TN-Validation-Passed>;tag=m', 'X-Stirgate-Verdict': 'verified' };
    const message = carrier.send(carrier.request('MESSAGE', { headers, body: 'hello' }));
    const received = await pbx.next('MESSAGE');
    expect([received.body, /verstat|stirgate/i.test(received.wire)]).toEqual(['hello', false]);
    pbx.reply(received, 202);
    expect((await carrier.final(message)).status).toBe(202);
  });
});

describe('load and stopping', () => {
  test('past the number of calls, new ones get 503 while standing and emergency calls work', async () => {
    const { carrier, pbx, gate } = await simulated({ settings: { limits: { calls: '1' } } });
    const { a } = await answeredCall(carrier, pbx);
    const refused = await carrier.final(carrier.send(carrier.invite()));
    expect([refused.status, refused.get('retry-after'), gate.counts.shed]).toEqual([503, '1', 1]);
    expect((await answeredCall(pbx, carrier, pbx.invite({ called: '911' }))).answer.status).toBe(200);
    expect((await exchange(a, carrier, pbx, 'INFO')).response.status).toBe(200);
  });

  test('a repeat of a refused INVITE is refused again, although there is room by then', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated({ settings: { limits: { calls: '1' } } });
    const { a } = await answeredCall(carrier, pbx);
    const invite = carrier.send(carrier.invite());
    const refused = await carrier.final(invite);
    await exchange(a, carrier, pbx, 'BYE');
    expect((await carrier.final(carrier.send(invite))).wire).toBe(refused.wire);
    carrier.ackFailure(invite, refused);
    await expectNothingLeft();
    expect(await pbx.heard()).toEqual([]);
  });

  test('a drain refuses new calls and probes, ends ringing ones at its limit, and leaves answered ones', async () => {
    const { carrier, pbx, gate, clock } = await simulated();
    await answeredCall(carrier, pbx);
    const { invite } = await ringingCall(carrier, pbx);
    const drained = drain(gate, 8000, false);
    expect([await statusOf(carrier, carrier.invite()), await statusOf(carrier, carrier.request('OPTIONS'))]).toEqual([
      503, 503,
    ]);
    await clock.advance(9000);
    await drained;
    expect((await carrier.final(invite)).status).toBe(503);
    expect([new Set(await pbx.heard()), gate.calls.active]).toEqual([new Set(['CANCEL']), 1]);
  });

  test('a drain that is told to hang up spares an emergency call', async () => {
    const { carrier, pbx, gate, clock } = await simulated();
    await answeredCall(carrier, pbx);
    await answeredCall(pbx, carrier, pbx.invite({ called: '911' }));
    const drained = drain(gate, 0, true);
    await clock.advance(1000);
    await drained;
    expect((await pbx.next('BYE')).get('reason')).toBe('SIP;cause=503;text="stirgate is stopping"');
    expect([...gate.calls.established].map(({ call }) => call.emergency)).toEqual([true]);
  });
});

describe.each([
  ['throws', () => JSON.parse('')],
  ['rejects', () => Promise.reject(new Error('bug'))],
  ['never ends', () => new Promise(() => {})],
])('screening that %s', (_, screen) => {
  test('fails open, logged and counted', async () => {
    const { carrier, pbx, gate, log, clock } = await simulated({ wrapScreen: () => ({ screen }) });
    carrier.send(carrier.invite());
    await clock.advance(20_000);
    const received = await pbx.next('INVITE');
    expect(received.from.uri).toMatch(/;verstat=No-TN-Validation$/);
    expect(received.get('x-stirgate-verdict')).toContain('reason=screening-error');
    expect([gate.counts.screeningErrors, log.lines[0].message]).toEqual([1, 'internal error in screening']);
  });

  test('fails closed if the settings say so', async () => {
    const settings = { 'screening-errors': 'fail-closed' };
    const { carrier, pbx, clock } = await simulated({ settings, wrapScreen: () => ({ screen }) });
    const invite = carrier.send(carrier.invite());
    await clock.advance(20_000);
    expect([(await carrier.final(invite)).status, await pbx.heard()]).toEqual([500, []]);
  });
});

test('the PBX can call its own number through a carrier that is a proxy', async () => {
  const { carrier, pbx } = await simulated();
  pbx.send(pbx.invite());
  const out = await carrier.next('INVITE');
  carrier.send(out.clone().set('Via', `SIP/2.0/UDP ${carrier.hostPort};branch=z9hG4bKback, ${out.get('via')}`));
  expect((await pbx.next('INVITE')).uri).toBe(out.uri);
});

test.each([
  ['a wide trunk network', { trunk: { sources: '192.0.2.0/24' } }, 5080, 'trunk'],
  ['a wide trunk network, from any port', { trunk: { sources: '192.0.2.0/24' } }, 40000, 'trunk'],
  ['narrower PBX sources', { trunk: { sources: '192.0.2.0/24' }, pbx: { sources: PBX } }, 5080, 'trunk'],
  ['sources that leave it out', {}, 5080, undefined],
])('a trunk on the PBX’s machine is not taken for the PBX, with %s', async (_, { trunk, pbx }, port, kind) => {
  const { gate } = await simulated({ settings: { pbx, trunk: { ...trunk, target: `udp://${PBX}:5080` } } });
  expect(gate.directory.identify({ transport: 'udp', address: PBX, port })?.kind).toBe(kind);
  expect(gate.directory.identify({ transport: 'udp', address: PBX, port: 5060 }).kind).toBe('pbx');
});
