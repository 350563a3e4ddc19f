import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { connect as connectTls } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createRoot, createTlsCertificate } from '../../src/lab/pki/pki.js';
import { FakeClock } from '../support/fake-clock.js';
import { answeredCall, SDP } from '../support/peer.js';
import { between, eventually, own, peer, root, tlsOf, tlsSettings } from '../support/tls-peers.js';

async function hangUp(dialog, sender, receiver) {
  const bye = dialog.send('BYE');
  receiver.reply(await receiver.next('BYE'), 200);
  return (await sender.final(bye)).status;
}

/** A bare connection that keeps what it reads. */
function raw({ address, port }, open = connect, options = {}) {
  const socket = open({ host: address, port, ...options });
  socket.text = '';
  socket
    .on('error', () => {})
    .on('data', (bytes) => {
      socket.text += bytes;
    });
  socket.ended = new Promise((resolve) => socket.once('close', resolve));
  onTestFinished(() => socket.destroy());
  return socket;
}

const TRANSPORTS = ['udp', 'tcp', 'tls'];

test.each(TRANSPORTS.flatMap((from) => TRANSPORTS.map((to) => [from, to])))(
  'a call from %s to %s, of several KB',
  async (from, to) => {
    // On a slow machine, a real clock would repeat the first INVITE, and the PBX would take it for the second.
    const { carrier, pbx, service } = await between(peer(from), peer(to), { clock: new FakeClock() });
    const body = SDP + 'a=x:\xe9\r\n'.repeat(900);
    const first = await answeredCall(carrier, pbx, carrier.invite({ body }));
    const second = await answeredCall(carrier, pbx);
    expect([first.received.body, first.received.get('via').slice(8, 11)]).toEqual([body, to.toUpperCase()]);
    expect([await hangUp(first.b, pbx, carrier), await hangUp(second.a, carrier, pbx)]).toEqual([200, 200]);
    expect(service.status()).toMatchObject({
      activeCalls: 0,
      connections: [from, to].filter((it) => it !== 'udp').length,
    });
  },
);

const hasIpv6 = Object.values(networkInterfaces()).some((entries) => entries.some(({ address }) => address === '::1'));
if (!hasIpv6) process.stderr.write('SKIPPED the IPv6 calls: this machine has no ::1\n');

test.skipIf(!hasIpv6).each(['udp', 'tcp'])('a call from IPv6 to IPv4 over %s', async (transport) => {
  const settings = { listen: [`${transport}://[::1]:0`, `${transport}://127.0.0.1:0`] };
  const { carrier, pbx } = await between(peer(transport, { address: '::1' }), peer(transport), { settings });
  const { answer, b } = await answeredCall(carrier, pbx);
  expect(answer.get('contact')).toContain('@[::1]:');
  expect(await hangUp(b, pbx, carrier)).toBe(200);
});

test('a UDP target is reached although nothing listens on UDP', async () => {
  const { carrier, pbx } = await between(peer('tcp'), peer('udp'), { settings: { listen: 'tcp://127.0.0.1:0' } });
  expect(await hangUp((await answeredCall(carrier, pbx)).b, pbx, carrier)).toBe(200);
});

test('advertise sets Via and Contact, for each party', async () => {
  const settings = { advertise: 'sbc.example:5090', pbx: { advertise: 'inside.example' } };
  const { carrier, pbx } = await between(peer('udp'), peer('udp'), { settings });
  const { answer, received } = await answeredCall(carrier, pbx, carrier.invite({ uri: 'sip:1@sbc.example' }));
  expect(answer.get('contact')).toBe('<sip:peer@sbc.example:5090>');
  expect(received.get('via')).toContain(`inside.example:${pbx.remote.port};`);
  expect(received.uri).toBe(`sip:1@${pbx.hostPort}`);
});

describe('connections', () => {
  test('a caller whose connection is gone is reached where it listens', async () => {
    const { carrier, pbx, service } = await between(peer('tcp'), peer('udp'));
    const { b } = await answeredCall(carrier, pbx);
    carrier.dropConnections();
    await eventually(() => expect(service.status().connections).toBe(0));
    expect(await hangUp(b, pbx, carrier)).toBe(200);
  });

  test('a target that refuses connections is passed over at once', async () => {
    const [dead, live] = [await peer('tcp'), await peer('tcp')];
    dead.close();
    const { carrier } = await between(peer('udp'), live, {
      settings: { pbx: { targets: [dead.url, live.url] } },
      clock: new FakeClock(),
    });
    expect((await answeredCall(carrier, live)).answer.status).toBe(200);
  });

  test('a ping gets a pong, and a broken length a 400 and the end', async () => {
    const { carrier, service } = await between(peer('tcp'), peer('udp'));
    const socket = raw(carrier.remote);
    socket.write('\r\n\r\n');
    await eventually(() => expect(socket.text).toBe('\r\n'));
    socket.write(
      carrier
        .invite()
        .toWire()
        .replace(/Length: \d+/, 'Length: -1'),
    );
    await socket.ended;
    expect([socket.text.slice(2, 13), service.status().counts.malformed]).toEqual(['SIP/2.0 400', 1]);
  });

  test('a slow sender and an idle peer are dropped, but not the connection of a quiet call', async () => {
    const clock = new FakeClock();
    const { carrier, pbx, service } = await between(peer('tcp'), peer('udp'), { clock });
    await answeredCall(carrier, pbx);
    const [slow, idle] = [raw(carrier.remote), raw(carrier.remote)];
    slow.write('\r\n\r\nINVITE sip:');
    await eventually(() => expect([slow.text, service.status().connections]).toEqual(['\r\n', 3]));
    await clock.advance(10_000);
    await slow.ended;
    expect(service.status().connections).toBeGreaterThan(1);
    await clock.advance(16 * 60_000);
    await idle.ended;
    expect(carrier.sockets.size).toBe(1);
  });

  test('past the limit, new connections are closed', async () => {
    const { carrier, pbx } = await between(peer('tcp'), peer('udp'), { settings: { limits: { connections: 1 } } });
    const { a } = await answeredCall(carrier, pbx);
    await raw(carrier.remote).ended;
    expect(await hangUp(a, carrier, pbx)).toBe(200);
  });

  test('a peer that sends but never reads is dropped, and other calls go on', async () => {
    const clock = new FakeClock();
    const { carrier, pbx } = await between(peer('tcp'), peer('udp'), { clock });
    const deaf = raw(carrier.remote).pause();
    const ping = carrier.request('OPTIONS', { headers: { From: `"${'x'.repeat(60_000)}" <sip:a@b>;tag=1` } }).toWire();
    deaf.write(ping.repeat(600));
    await eventually(async () => {
      await clock.advance(10_000);
      expect(deaf.destroyed).toBe(true);
    });
    expect((await answeredCall(carrier, pbx)).answer.status).toBe(200);
  });
});

describe('TLS', () => {
  test.each([
    ['from an unknown root', async () => createTlsCertificate(await createRoot())],
    ['for another name', () => createTlsCertificate(root, { hosts: ['other.example'] })],
  ])('a PBX with a certificate %s gets no call', async (_, make) => {
    const { carrier, pbx, log } = await between(peer('udp'), peer('tls', { tls: tlsOf(await make()) }));
    expect((await carrier.final(carrier.send(carrier.invite()))).status).toBe(503);
    expect([pbx.inbox, log.lines.some(({ message }) => message === 'TLS failed')]).toEqual([[], true]);
  });

  test.each([
    ['required', 'ours', true],
    ['required', 'none', false],
    ['optional', 'none', true],
    ['optional', 'foreign', false],
    ['optional', 'serverAuth', true],
    ['required', 'serverAuth', false],
  ])('with client certificates %s, a peer with %s is served: %s', async (mode, kind, served) => {
    const { carrier } = await between(peer('tls'), peer('udp'), {
      settings: tlsSettings({ 'client-certificates': mode }),
    });
    const serverOnly = { extendedKeyUsage: ['1.3.6.1.5.5.7.3.1'] };
    const certificate = {
      ours: own,
      foreign: await createTlsCertificate(await createRoot()),
      serverAuth: await createTlsCertificate(root, serverOnly),
    }[kind];
    const socket = raw(carrier.remote, connectTls, tlsOf(certificate));
    socket.write(carrier.request('OPTIONS').toWire());
    await new Promise((resolve) => socket.once('data', resolve).once('close', resolve));
    expect(socket.text.startsWith('SIP/2.0 200')).toBe(served);
  });

  test('a renewed certificate is taken up, a half-renewed pair is not, and standing calls go on', async () => {
    const { carrier, pbx, service, folder } = await between(peer('tls'), peer('udp'));
    const { a } = await answeredCall(carrier, pbx);
    const renewed = await createTlsCertificate(root);
    const serialAfter = async (file, content) => {
      writeFileSync(join(folder, file), content);
      await service.reload();
      const socket = raw(carrier.remote, connectTls, tlsOf());
      await once(socket, 'secureConnect');
      return socket.getPeerCertificate().serialNumber.toLowerCase();
    };
    expect(await serialAfter('cert.pem', renewed.chain)).toBe(own.serial);
    expect(await serialAfter('key.pem', renewed.key)).toBe(renewed.serial);
    expect(await hangUp(a, carrier, pbx)).toBe(200);
  });
});
