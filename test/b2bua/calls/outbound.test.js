import { describe, expect, test } from 'vitest';
import { emergencyNumbers, isEmergency } from '../../../src/b2bua/calls/emergency.js';
import { Registration } from '../../../src/b2bua/peers/registration.js';
import { answeredCall } from '../../support/peer.js';
import { CARRIER, exchange, simulated } from '../simulated.js';

const challenge = (extra = '') => ({
  headers: { 'Proxy-Authenticate': `Digest realm="c", nonce="n", qop="auth"${extra}` },
});
const withCredentials = {
  settings: { trunk: { username: 'acme', password: 'secret', domain: 'sip.carrier.example' } },
};

test('the PBX’s call goes to the trunk unscreened, without our verdict headers', async () => {
  const { carrier, pbx, seen } = await simulated();
  const invite = pbx.invite({
    uri: 'sip:+12025550123@192.0.2.1:5060',
    headers: { 'X-Stirgate-Verdict': 'verified;rule="x"' },
  });
  const { received } = await answeredCall(pbx, carrier, invite);
  expect([received.uri, /verstat|stirgate/i.test(received.wire)]).toEqual([`sip:+12025550123@${CARRIER}`, false]);
  expect([seen.inbound.length, seen.outbound[0].call.called]).toEqual([0, '+12025550123']);
});

test('an untrusted trunk gets no asserted identity, nor its signature, under privacy', async () => {
  const { carrier, pbx } = await simulated({ settings: { trunk: { trusted: 'false' } } });
  const asserted = {
    'P-Asserted-Identity': '<tel:+1202>',
    'P-Asserter': '<sip:a@b>;seq=1',
    'P-Asserter-Info': '<https://b/>',
    'P-Original-To': '<sip:c@d>',
  };
  const present = async (headers) => {
    const { received } = await answeredCall(pbx, carrier, pbx.invite({ headers }));
    return Object.keys(asserted).filter((name) => received.get(name.toLowerCase()));
  };
  expect(await present(asserted)).toHaveLength(4);
  expect(await present({ ...asserted, Privacy: 'header;id' })).toEqual([]);
});

describe('with credentials', () => {
  test('challenges to INVITE and BYE are answered, and the ACK repeats the answer', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated(withCredentials);
    const invite = pbx.send(pbx.invite({ uri: 'sip:1@192.0.2.1', headers: { From: '<sip:2@192.0.2.10>;tag=p' } }));
    carrier.reply(await carrier.next('INVITE'), 407, challenge());
    await carrier.next('ACK');
    const second = await carrier.next('INVITE');
    expect([second.sequence, second.from.uri]).toEqual([2, 'sip:2@sip.carrier.example']);
    expect(second.get('proxy-authorization')).toMatch(
      /^Digest username="acme", realm="c", nonce="n", uri="sip:1@sip.carrier.example"/,
    );
    carrier.reply(second, 200);
    const dialog = pbx.dialog(invite, await pbx.final(invite));
    dialog.ack();
    const ack = await carrier.next('ACK');
    expect([ack.sequence, ack.get('proxy-authorization')]).toEqual([2, second.get('proxy-authorization')]);
    const bye = dialog.send('BYE');
    carrier.reply(await carrier.next('BYE'), 407, challenge());
    const again = await carrier.next('BYE');
    carrier.reply(again, 200);
    expect([again.sequence, (await pbx.final(bye)).status]).toEqual([4, 200]);
    await expectNothingLeft();
  });

  test('a stale nonce is answered again, but a refused password ends in 403 and is not logged', async () => {
    const { carrier, pbx, log } = await simulated(withCredentials);
    const invite = pbx.send(pbx.invite({ body: '' }));
    for (const extra of ['', ', stale=TRUE', '']) carrier.reply(await carrier.next('INVITE'), 407, challenge(extra));
    expect((await pbx.final(invite)).status).toBe(403);
    expect(log.lines).toEqual([expect.objectContaining({ cause: 'it refused the username or password' })]);
    expect(JSON.stringify(log.lines)).not.toContain('secret');
  });

  test('the trunk registers, obeys Min-Expires, refreshes in time and retries after a failure', async () => {
    const { carrier, gate, clock } = await simulated(withCredentials);
    const registration = new Registration(gate, gate.directory.trunks[0], 'acme', 60_000);
    registration.start();
    carrier.reply(await carrier.next('REGISTER'), 423, { headers: { 'Min-Expires': 300 } });
    carrier.reply(await carrier.next('REGISTER'), 401, {
      headers: { 'WWW-Authenticate': 'Digest realm="c", nonce="n"' },
    });
    const signed = await carrier.next('REGISTER');
    expect([signed.to.uri, signed.get('expires'), signed.sequence]).toEqual(['sip:acme@sip.carrier.example', '300', 3]);
    carrier.reply(signed, 200, {
      headers: { Contact: ['<sip:acme@203.0.113.1>;expires=5', `${signed.get('contact')};expires=200`] },
    });
    await clock.advance(99_000);
    expect([registration.state, await carrier.heard()]).toEqual(['registered', []]);
    await clock.advance(1000);
    carrier.reply(await carrier.next('REGISTER'), 500);
    await clock.advance(5000);
    expect([registration.state, (await carrier.next('REGISTER')).callId]).toEqual(['failed', signed.callId]);
  });
});

describe('without credentials', () => {
  test('a challenge is relayed, and the retry keeps the far leg’s Call-ID', async () => {
    const { carrier, pbx } = await simulated();
    const invite = pbx.send(pbx.invite());
    const first = await carrier.next('INVITE');
    carrier.reply(first, 407, challenge());
    expect((await pbx.final(invite)).get('proxy-authenticate')).toContain('nonce="n"');
    const same = { From: invite.get('from'), 'Call-ID': invite.callId };
    pbx.send(pbx.invite({ headers: { ...same, CSeq: '102 INVITE', 'Proxy-Authorization': 'Digest x' } }));
    const retry = await carrier.next('INVITE');
    expect([retry.callId, retry.fromTag, retry.sequence]).toEqual([first.callId, first.fromTag, 2]);
    expect(retry.get('proxy-authorization')).toBe('Digest x');
  });

  test('a challenged BYE can be sent again, also if the challenge is slow', async () => {
    const { carrier, pbx, clock, expectNothingLeft } = await simulated();
    const { a } = await answeredCall(pbx, carrier);
    const bye = a.send('BYE');
    await clock.advance(3000);
    carrier.reply(await carrier.next('BYE'), 407, challenge());
    expect((await pbx.final(bye)).status).toBe(407);
    await carrier.heard();
    const { received } = await exchange(a, pbx, carrier, 'BYE', { headers: { 'Proxy-Authorization': 'Digest x' } });
    expect(received.get('proxy-authorization')).toBe('Digest x');
    await expectNothingLeft();
  });

  test('the PBX’s own REGISTER binds our address, and it is told of its own', async () => {
    const { carrier, pbx } = await simulated();
    const register = pbx.send(
      pbx.request('REGISTER', { uri: 'sip:carrier.example', headers: { Contact: `${pbx.contact};expires=90` } }),
    );
    const received = await carrier.next('REGISTER');
    expect(received.get('contact')).toBe('<sip:peer@192.0.2.1:5060>;expires=90');
    carrier.reply(received, 200, { headers: { Contact: '<sip:peer@192.0.2.1:5060>;expires=60' } });
    expect((await pbx.final(register)).get('contact')).toBe(`${pbx.contact};expires=60`);
  });
});

describe('signing', () => {
  const signer = {
    async sign(request, { fullForm }) {
      request.add('Identity', fullForm ? 'h.c.sig' : '..sig');
      return { signed: true, form: fullForm ? 'full' : 'compact', attest: undefined, report: '..sig' };
    },
  };

  test('is tried once more in full form after a 438, and our own report stays with us', async () => {
    const { carrier, pbx, expectNothingLeft } = await simulated({ signer });
    const invite = pbx.send(pbx.invite());
    const refusal = { headers: { Reason: 'STIR;cause=438;ppi="..sig", Q.850;cause=21' } };
    carrier.reply(await carrier.next('INVITE'), 438, refusal);
    const retry = await carrier.next('INVITE');
    expect([retry.all('identity'), retry.sequence]).toEqual([['h.c.sig'], 2]);
    carrier.reply(retry, 438, refusal);
    const response = await pbx.final(invite);
    expect([response.status, response.all('reason')]).toEqual([438, ['Q.850;cause=21']]);
    await expectNothingLeft();
  });

  test('that fails lets the call go unsigned', async () => {
    const { carrier, pbx } = await simulated({ signer: { sign: () => Promise.reject(new Error('bug')) } });
    expect((await answeredCall(pbx, carrier)).received.get('identity')).toBeUndefined();
  });
});

describe('emergency calls', () => {
  test.each([
    ['sip:911@x', true],
    ['sip:9911@x', true],
    ['sip:+1911@x;user=phone', true],
    ['tel:911;phone-context=+1', true],
    ['urn:service:sos.fire', true],
    ['sip:%3911@x', true],
    ['sip:5555@x', true],
    ['sip:+12029110000@x', false],
    ['urn:service:sosa', false],
  ])('%s is one: %s', (uri, expected) => {
    expect(isEmergency(uri, emergencyNumbers('US', ['5555']), true)).toBe(expected);
  });

  test('pass a drain, an unknown Require, a stuck signer and a dead trunk, and are reaped only after a week', async () => {
    const trunks = {
      dead: { sources: '203.0.113.1', target: 'udp://203.0.113.1' },
      carrier: { sources: CARRIER, target: `udp://${CARRIER}` },
    };
    const { carrier, pbx, gate, clock } = await simulated({
      settings: { trunks },
      signer: { sign: () => new Promise(() => {}) },
    });
    gate.draining = true;
    const invite = pbx.send(pbx.invite({ called: '911', headers: { Require: 'unheard-of' } }));
    await clock.advance(1500);
    carrier.reply(await carrier.next('INVITE'), 200, { headers: { 'Session-Expires': 90 } });
    pbx.dialog(invite, await pbx.final(invite)).ack();
    await clock.advance(6 * 86_400_000);
    expect(gate.calls.active).toBe(1);
    await clock.advance(86_400_000);
    expect(gate.calls.active).toBe(0);
  });

  test('keep their asserted identity under privacy', async () => {
    const { carrier, pbx } = await simulated({ settings: { trunk: { trusted: 'false' } } });
    const headers = { Privacy: 'id', 'P-Asserted-Identity': '<tel:+12025550100>' };
    const { received } = await answeredCall(pbx, carrier, pbx.invite({ called: '911', headers }));
    expect(received.get('p-asserted-identity')).toBe('<tel:+12025550100>');
  });

  test('from a trunk skip screening by their Request-URI, never by a Priority header', async () => {
    const files = { 'policies/default.yaml': 'on: { no-identity: reject }' };
    const { carrier, pbx } = await simulated({ files, settings: { policies: 'policies' } });
    expect((await carrier.final(carrier.send(carrier.invite({ headers: { Priority: 'emergency' } })))).status).toBe(
      428,
    );
    expect((await answeredCall(carrier, pbx, carrier.invite({ uri: 'urn:service:sos' }))).received.uri).toBe(
      'urn:service:sos',
    );
  });
});

describe('an emergency call', () => {
  const trunks = {
    first: { sources: '203.0.113.1', target: 'udp://203.0.113.1', domain: 'first.example' },
    carrier: { sources: CARRIER, target: `udp://${CARRIER}`, domain: 'second.example' },
  };

  test.each([503, 403, 404, 500])('that one trunk fails with %i goes to the next, in its domain', async (status) => {
    const { carrier, pbx, peerAt, gate, seen } = await simulated({ settings: { trunks } });
    const first = peerAt('203.0.113.1');
    pbx.send(pbx.invite({ uri: 'sip:911@192.0.2.1', headers: { From: '<sip:2@192.0.2.10>;tag=p' } }));
    const tried = await first.next('INVITE');
    first.reply(tried, status);
    const received = await carrier.next('INVITE');
    expect([tried.from.uri, received.from.uri, received.to.uri]).toEqual([
      'sip:2@first.example',
      'sip:2@second.example',
      'sip:911@second.example',
    ]);
    carrier.reply(received, 200);
    await pbx.next(200);
    expect([[...gate.calls.established][0].call.trunk, seen.outbound[0].call.trunk]).toEqual(['carrier', 'carrier']);
  });

  test('does not wait for a trunk that is known to be down', async () => {
    const { carrier, pbx, clock } = await simulated({ settings: { trunks } });
    pbx.send(pbx.invite({ called: '911' }));
    await clock.advance(1500);
    carrier.reply(await carrier.next('INVITE'), 180);
    pbx.send(pbx.invite({ called: '911' }));
    expect(await carrier.heard()).toEqual(['INVITE']);
  });

  test('gets a challenge that the PBX can answer', async () => {
    const { pbx, peerAt } = await simulated({ settings: { trunks } });
    const first = peerAt('203.0.113.1');
    const invite = pbx.send(pbx.invite({ called: '911' }));
    first.reply(await first.next('INVITE'), 407, challenge());
    expect((await pbx.final(invite)).status).toBe(407);
  });

  test.each(['INVITE', 'UPDATE'])('is not ended by us when an %s times out', async (method) => {
    const { carrier, pbx, clock, gate } = await simulated();
    const { a } = await answeredCall(pbx, carrier, pbx.invite({ called: '911' }));
    const request = a.send(method);
    await clock.advance(33_000);
    expect([(await pbx.final(request)).status, gate.calls.active]).toEqual([408, 1]);
  });
});

describe('a challenge that is passed to the PBX', () => {
  async function challenged() {
    const site = await simulated();
    const { carrier, pbx } = site;
    const invite = pbx.send(pbx.invite());
    carrier.reply(await carrier.next('INVITE'), 407, {
      headers: { 'Proxy-Authenticate': 'Digest realm="a", nonce="1"' },
    });
    pbx.ackFailure(invite, await pbx.final(invite));
    return { ...site, invite };
  }

  test('is not logged as a call of its own, once the PBX answers it', async () => {
    const { carrier, pbx, clock, seen, invite } = await challenged();
    const same = { From: invite.get('from'), 'Call-ID': invite.callId, CSeq: '102 INVITE' };
    await answeredCall(
      pbx,
      carrier,
      pbx.invite({ headers: { ...same, 'Proxy-Authorization': 'Digest username="a"' } }),
    );
    await clock.advance(60_000);
    expect(seen.outbound.map(({ outcome }) => outcome)).toEqual([{ result: 'answered', code: 200, progress: 100 }]);
  });

  test('is logged as a failure if the PBX gives up', async () => {
    const { seen, expectNothingLeft } = await challenged();
    await expectNothingLeft();
    expect(seen.outbound.map(({ outcome }) => outcome)).toEqual([{ result: 'failed', code: 407, progress: 100 }]);
  });
});
