import { describe, expect, test } from 'vitest';
import { Registration } from '../../../src/b2bua/peers/registration.js';
import { CARRIER, GATE, simulated } from '../simulated.js';

const twoTargets = { target: [`udp://${CARRIER}:5070`, `udp://${CARRIER}:5060`] };
const account = { username: 'acme', password: 'secret' };
const CHALLENGE = { headers: { 'WWW-Authenticate': 'Digest realm="c", nonce="n", qop="auth"' } };

async function registering(trunk) {
  const site = await simulated({ settings: { trunk } });
  const registration = new Registration(site.gate, site.gate.directory.trunks[0], 'acme', 60_000);
  registration.start();
  return { ...site, registration };
}

describe('our own registration', () => {
  test('is renewed in time, again and again, though the first target is dead', async () => {
    const { carrier, clock, registration } = await registering(twoTargets);
    const times = [];
    for (let second = 0; second < 300; second++) {
      await clock.advance(1000);
      const register = carrier.take('REGISTER');
      if (register) times.push(second) && carrier.reply(register, 200);
      if (times.length > 1) expect(registration.state).toBe('registered');
    }
    expect(times[0]).toBeLessThanOrEqual(4);
    expect(times.length).toBeGreaterThan(7);
    expect(Math.max(...times.slice(1).map((time, index) => time - times[index]))).toBeLessThanOrEqual(35);
  });

  test.each([503, 500, 403])('waits as long as a %i asks', async (status) => {
    const { carrier, clock } = await registering();
    carrier.reply(await carrier.next('REGISTER'), status, { headers: { 'Retry-After': '120 (upgrade)' } });
    await clock.advance(119_000);
    expect(await carrier.heard()).toEqual([]);
    await clock.advance(1000);
    expect(await carrier.heard()).toEqual(['REGISTER']);
  });

  test('goes to the next target at once on a 503, and leaves the first alone as it asks', async () => {
    const { carrier, clock, peerAt, gate } = await simulated({ settings: { trunk: twoTargets } });
    const first = peerAt(CARRIER, 5070);
    new Registration(gate, gate.directory.trunks[0], 'acme', 100_000).start();
    first.reply(await first.next('REGISTER'), 503, { headers: { 'Retry-After': 120 } });
    carrier.reply(await carrier.next('REGISTER'), 200);
    await clock.advance(50_000);
    expect([await first.heard(), await carrier.heard()]).toEqual([[], ['REGISTER']]);
  });

  test('is not shown as standing once the binding has run out', async () => {
    const { carrier, clock, registration } = await registering();
    carrier.reply(await carrier.next('REGISTER'), 200, { headers: { Expires: 20 } });
    await clock.advance(19_000);
    expect(registration.state).toBe('registered');
    await clock.advance(1000);
    expect(registration.state).toBe('failed');
  });

  test('tries every half minute through a long outage, but seldom with a refused account', async () => {
    const tries = async (status) => {
      const { carrier, clock } = await registering();
      let count = 0;
      for (let step = 0; step < 7200; step++) {
        await clock.advance(250);
        const register = carrier.take('REGISTER');
        if (register) count += Number(Boolean(carrier.reply(register, status)));
      }
      return count;
    };
    expect([await tries(500), await tries(403)]).toEqual([62, 11]);
  });

  test('counts the uses of a nonce that comes twice', async () => {
    const { carrier, clock } = await registering(account);
    for (const count of ['00000001', '00000002']) {
      carrier.reply(await carrier.next('REGISTER'), 401, CHALLENGE);
      const signed = await carrier.next('REGISTER');
      expect(signed.get('authorization')).toContain(`nc=${count}`);
      carrier.reply(signed, 200);
      await clock.advance(30_000);
    }
  });
});

describe('the PBX’s own registration', () => {
  const register = (pbx, headers) =>
    pbx.send(
      pbx.request('REGISTER', {
        uri: `sip:${GATE.address}`,
        headers: {
          From: `<sip:acme@${GATE.address}>;tag=1`,
          To: `<sip:acme@${GATE.address}>`,
          'Call-ID': 'binding',
          Contact: `<sip:s@${pbx.hostPort};transport=udp;line=qx;rinstance=7>`,
          Expires: 120,
          ...headers,
        },
      }),
    );

  test('keeps its Contact’s parameters, which come back in the Request-URI', async () => {
    const { carrier, pbx } = await simulated();
    const sent = register(pbx);
    const received = await carrier.next('REGISTER');
    expect(received.contact.uri).toBe(`sip:s@${GATE.address}:5060;line=qx;rinstance=7`);
    const older = `<sip:s@${GATE.address}:5060;line=old>;expires=3`;
    carrier.reply(received, 200, { headers: { Contact: [older, `${received.get('contact')};expires=90`] } });
    expect((await pbx.final(sent)).all('contact')).toEqual([older, `${sent.get('contact')};expires=90`]);
    carrier.send(carrier.invite({ uri: received.contact.uri }));
    expect((await pbx.next('INVITE')).uri).toBe(`sip:s@${pbx.address};line=qx;rinstance=7`);
  });

  test.each([
    [{ domain: 'sip.carrier.example' }, 'sip.carrier.example'],
    [{}, CARRIER],
  ])('names the carrier, not us, in From and To (%j)', async (trunk, host) => {
    const { carrier, pbx } = await simulated({ settings: { trunk } });
    register(pbx);
    const { uri, from, to } = await carrier.next('REGISTER');
    expect([uri, from.uri, to.uri]).toEqual([`sip:${host}`, `sip:acme@${host}`, `sip:acme@${host}`]);
  });

  test.each(['503', 'silence'])('fails over on %s, and its answer to the challenge follows', async (fault) => {
    const { carrier, pbx, peerAt, clock } = await simulated({ settings: { trunk: twoTargets } });
    const first = peerAt(CARRIER, 5070);
    const sent = register(pbx);
    if (fault === '503') first.reply(await first.next('REGISTER'), 503);
    else await clock.advance(4000);
    carrier.reply(await carrier.next('REGISTER'), 401, CHALLENGE);
    expect((await pbx.final(sent)).status).toBe(401);
    register(pbx, { CSeq: '102 REGISTER', Authorization: 'Digest x' });
    expect((await carrier.next('REGISTER')).get('authorization')).toBe('Digest x');
  });

  test('has a rising CSeq where we answer the challenges', async () => {
    const { carrier, pbx } = await simulated({ settings: { trunk: account } });
    const numbers = [];
    for (const sequence of [1, 2]) {
      register(pbx, { CSeq: `${sequence} REGISTER` });
      for (const status of [401, 200])
        numbers.push(carrier.reply(await carrier.next('REGISTER'), status, CHALLENGE).sequence);
    }
    expect(numbers).toEqual([1, 2, 3, 4]);
  });

  test('is kept open through NAT for as long as it holds', async () => {
    const { carrier, pbx, network, clock, expectNothingLeft } = await simulated();
    register(pbx);
    carrier.reply(await carrier.next('REGISTER'), 200, { headers: { Expires: 120 } });
    const pings = [];
    network.attach(carrier, (wire) => pings.push(wire));
    await clock.advance(600_000);
    expect(pings).toEqual(Array(4).fill('\r\n\r\n'));
    await expectNothingLeft();
  });
});
