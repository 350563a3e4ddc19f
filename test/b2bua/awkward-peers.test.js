import { describe, expect, test } from 'vitest';
import { Prober } from '../../src/b2bua/peers/health.js';
import { answeredCall } from '../support/peer.js';
import { CARRIER, exchange, GATE, PBX, ringingCall, simulated } from './simulated.js';

const probing = { settings: { http: {} } };

test('a PBX that dies just before a call gives 503 once a probe has found it out', async () => {
  const { carrier, pbx, gate, clock } = await simulated(probing);
  new Prober(gate).start();
  await clock.advance(4000);
  pbx.answersProbes = false;
  const invite = carrier.send(carrier.invite());
  await clock.advance(4000);
  expect((await carrier.final(invite)).status).toBe(503);
});

test('an INVITE that is too large for a UDP PBX gets 513, and the PBX stays up', async () => {
  const { peerAt, gate } = await simulated();
  const carrier = peerAt(CARRIER, 5060, 'tcp');
  const invite = carrier.invite({ headers: { Subject: '' } });
  invite.set('Subject', 'x'.repeat(65_480 - invite.toWire().length));
  expect((await carrier.final(carrier.send(invite))).status).toBe(513);
  expect(gate.directory.pbx.destinations('')[0].up).toBe(true);
});

test('mediasec is left to the two ends', async () => {
  const { carrier, pbx } = await simulated();
  const headers = { Require: 'mediasec', 'Proxy-Require': 'mediasec', 'Security-Client': 'sdes-srtp;mediasec' };
  for (const method of ['REGISTER', 'INVITE']) {
    pbx.send(pbx.request(method, { headers }));
    const received = await carrier.next(method);
    for (const [name, value] of Object.entries(headers)) expect(received.get(name.toLowerCase())).toBe(value);
  }
});

test('our OPTIONS, and our answer to one, have a Contact', async () => {
  const { carrier, pbx, gate } = await simulated(probing);
  pbx.answersProbes = false;
  new Prober(gate).start();
  const messages = [await pbx.next('OPTIONS'), await carrier.final(carrier.send(carrier.request('OPTIONS')))];
  for (const message of messages) expect(message.contact.uri).toBe(`sip:${GATE.address}:5060`);
});

describe('challenges from two realms are both answered', () => {
  const settings = { trunk: { username: 'acme', password: 'secret' } };
  const from = (...realms) => ({
    headers: { 'Proxy-Authenticate': realms.map((realm) => `Digest realm="${realm}", nonce="${realm}", qop="auth"`) },
  });
  const answers = (request) =>
    request.all('proxy-authorization').map((value) => /realm="(\w+)".*nc=0*(\d)/.exec(value).slice(1).join());

  test.each([
    ['one after the other', [['edge'], ['core']], ['edge,2', 'core,1']],
    ['at once', [['edge', 'core']], ['edge,1', 'core,1']],
  ])('%s', async (_, rounds, expected) => {
    const { carrier, pbx } = await simulated({ settings });
    pbx.send(pbx.invite());
    for (const realms of rounds) carrier.reply(await carrier.next('INVITE'), 407, from(...realms));
    expect(answers(await carrier.next('INVITE'))).toEqual(expected);
  });
});

describe('a sips: request', () => {
  test.each(['INVITE', 'MESSAGE'])('is refused rather than sent in the clear: %s', async (method) => {
    const { carrier, pbx, log } = await simulated();
    for (const [sender, receiver] of [
      [pbx, carrier],
      [carrier, pbx],
    ]) {
      const request = sender.send(sender.request(method, { uri: 'sips:+12025550199@x.example' }));
      expect([(await sender.final(request)).status, receiver.take(method)]).toEqual([480, undefined]);
    }
    expect(log.lines).toContainEqual(
      expect.objectContaining({ code: 480, cause: 'A sips: request needs a tls:// target' }),
    );
  });

  test('takes the TLS target, where there is one', async () => {
    const { carrier, pbx, peerAt } = await simulated({
      settings: { pbx: { targets: [`udp://${PBX}`, `tls://${PBX}`] } },
    });
    const secure = peerAt(PBX, 5061, 'tls');
    carrier.send(carrier.invite({ uri: 'sips:+12025550199@x.example' }));
    expect([(await secure.next('INVITE')).uri, await pbx.heard()]).toEqual(['sips:+12025550199@x.example', []]);
  });

  test('for an emergency number goes by any way that there is', async () => {
    const { carrier, pbx } = await simulated();
    pbx.send(pbx.invite({ uri: 'sips:911@x.example' }));
    expect((await carrier.next('INVITE')).uri).toBe('sip:911@x.example');
  });
});

test.each(['INVITE', 'MESSAGE', 'REFER in the call'])('Target-Dialog names the far leg: %s', async (kind) => {
  const { carrier, pbx } = await simulated();
  const { invite, answer, received, a } = await answeredCall(carrier, pbx);
  const headers = {
    Require: 'tdialog',
    'Target-Dialog': `${invite.callId};local-tag=${answer.toTag};remote-tag=${invite.fromTag}`,
  };
  const [method, inCall] = kind.split(' ');
  if (inCall) a.send(method, { headers });
  else carrier.send(carrier.request(method, { headers }));
  expect((await pbx.next(method)).get('target-dialog')).toBe(
    `${received.callId};local-tag=callee;remote-tag=${received.fromTag}`,
  );
});

describe('a CANCEL with another sent-by', () => {
  const elsewhere = (invite) => ({ Via: invite.get('via').replace(/ \S+;/, ' 10.0.0.9:5099;') });

  test('cancels the call, and its ACK ends the transaction', async () => {
    const { carrier, pbx, clock } = await simulated();
    const { invite } = await ringingCall(carrier, pbx);
    expect((await carrier.final(carrier.cancel(invite, elsewhere(invite)))).status).toBe(200);
    const refusal = await carrier.final(invite);
    expect([refusal.status, await pbx.heard()]).toEqual([487, ['CANCEL']]);
    carrier.ackFailure(invite.clone().set('Via', elsewhere(invite).Via), refusal);
    await clock.advance(10_000);
    expect(await carrier.heard()).toEqual([]);
  });

  test('counts only from the party that is calling', async () => {
    const { carrier, pbx } = await simulated();
    const { invite } = await ringingCall(carrier, pbx);
    expect((await pbx.final(pbx.cancel(invite, elsewhere(invite)))).status).toBe(481);
  });
});

describe.each([-3_600_000, 86_400_000])('when the clock is set by %i ms', (step) => {
  test('a call keeps its length, its session timer and its right to stand', async () => {
    const { carrier, pbx, clock, seen } = await simulated();
    const { a } = await answeredCall(carrier, pbx);
    clock.step(step);
    await exchange(a, carrier, pbx, 'UPDATE', { reply: { headers: { 'Session-Expires': 90 } } });
    await clock.advance(94_000);
    expect(await pbx.heard()).toEqual([]);
    await clock.advance(1000);
    expect([await pbx.heard(), seen.ended[0].duration]).toEqual([['BYE'], 95_000]);
  });

  test('probes go on, and overload ends', async () => {
    const { pbx, gate, clock } = await simulated(probing);
    new Prober(gate).start();
    gate.load.shed('a test');
    await clock.advance(0);
    clock.step(step);
    pbx.answersProbes = false;
    await clock.advance(8000);
    expect([gate.directory.pbx.destinations('')[0].up, gate.load.overloaded]).toEqual([false, false]);
  });
});

test('each refusal of our own is counted and logged, but a flood of them is one line', async () => {
  const { carrier, gate, log } = await simulated();
  const requests = [
    ...Array.from({ length: 3 }, () => carrier.request('SUBSCRIBE')),
    carrier.invite({ headers: { Require: 'unheard-of' } }),
    carrier.invite({ headers: { 'Max-Forwards': 0 } }),
    carrier.request('BYE', { headers: { To: '<sip:a@b>;tag=gone' } }),
    carrier.invite({ uri: 'mailto:a@b.example' }),
  ];
  for (const request of requests) await carrier.final(carrier.send(request));
  expect(gate.refusals.counts).toEqual({ 405: 3, 416: 1, 420: 1, 481: 1, 483: 1 });
  expect(log.lines.map(({ code }) => code)).toEqual([405, 420, 483, 481, 416]);
});
