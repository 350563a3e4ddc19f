import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createTlsCertificate } from '../../src/lab/pki/pki.js';
import { startService } from '../../src/service/service.js';
import { loadSettings } from '../../src/settings/settings.js';
import { FakeClock } from '../support/fake-clock.js';
import { aim, memoryLog } from '../support/live-service.js';
import { answeredCall } from '../support/peer.js';
import { between, eventually, peer, root, tlsOf, tlsSettings } from '../support/tls-peers.js';

/** Makes a peer's open connections fail. `used` resolves when something has been written to one. */
function spoil(victim, fault) {
  const sockets = [...victim.sockets.values()];
  victim.sockets.clear();
  onTestFinished(() => sockets.map((socket) => socket.destroy()));
  return new Promise((used) => {
    for (const socket of sockets) {
      socket.removeAllListeners('data').on('data', () => {
        if (fault === 'reset') socket.destroy();
        used();
      });
    }
  });
}

describe.each(['tcp', 'tls'])('over %s', (transport) => {
  describe.each(['silent', 'reset'])('a connection that is %s on use is replaced', (fault) => {
    test('toward the PBX, and the call rings', async () => {
      const clock = new FakeClock(Date.now());
      const { carrier, pbx } = await between(peer('udp'), peer(transport), { clock });
      await answeredCall(carrier, pbx);
      const used = spoil(pbx, fault);
      const call = answeredCall(carrier, pbx);
      await used;
      if (fault === 'silent') await clock.advance(1000);
      expect((await call).answer.status).toBe(200);
      expect((await answeredCall(carrier, pbx)).answer.status, 'the next call does not wait').toBe(200);
    });

    test('toward a carrier that made it, and the BYE arrives', async () => {
      const clock = new FakeClock(Date.now());
      const { carrier, pbx } = await between(peer(transport), peer('udp'), { clock });
      const { b, invite } = await answeredCall(carrier, pbx);
      const used = spoil(carrier, fault);
      b.send('BYE');
      await used;
      if (fault === 'silent') await clock.advance(1000);
      expect((await carrier.next('BYE')).callId).toBe(invite.callId);
    });
  });

  test('a BYE arrives though the carrier’s connection and that of our probes have both gone silent', async () => {
    const clock = new FakeClock(Date.now());
    const settings = { trunk: { 'probe-every': '30s' } };
    const { carrier, pbx } = await between(peer(transport), peer('udp'), { clock, settings });
    const { b, invite } = await answeredCall(carrier, pbx);
    await eventually(() => expect(carrier.sockets.size).toBe(2));
    const used = spoil(carrier, 'silent');
    b.send('BYE');
    await used;
    await clock.advance(2000);
    expect((await carrier.next('BYE')).callId).toBe(invite.callId);
  });

  test('a peer that is only slow, and takes no second connection, keeps its first', async () => {
    const clock = new FakeClock(Date.now());
    const { carrier, pbx } = await between(peer('udp'), peer(transport), { clock });
    const { a } = await answeredCall(carrier, pbx);
    pbx.server.close();
    const info = a.send('INFO');
    const received = await pbx.next('INFO');
    await clock.advance(5000);
    pbx.reply(received, 200);
    expect((await carrier.final(info)).status).toBe(200);
    await clock.advance(60_000);
    a.send('BYE');
    expect((await pbx.next('BYE')).source).toEqual(received.source);
  });
});

describe.each(['tcp', 'tls'])('a trunk that registers over %s', (transport) => {
  async function registered() {
    const clock = new FakeClock(Date.now());
    const settings = { trunk: { register: true, 'register-as': 'acme' }, http: { listen: '127.0.0.1:0' } };
    const site = await between(peer(transport), peer('udp'), { clock, settings });
    const state = () => site.service.status().trunks[0].registration;
    const accept = async () => {
      site.carrier.reply(await site.carrier.next('REGISTER'), 200);
      await eventually(() => expect(state()).toBe('registered'));
    };
    const noticed = async () => {
      await eventually(() => expect(state()).toBe('registering'));
      await clock.advance(0);
    };
    await accept();
    return { ...site, clock, state, accept, noticed };
  }

  test('registers again at once when the registrar hangs up, and is not ready meanwhile', async () => {
    const { carrier, service, accept, noticed } = await registered();
    const readiness = async () => (await fetch(`${service.httpUrl}/readyz`)).text();
    carrier.dropConnections();
    await noticed();
    expect(await readiness()).toContain('no trunk is registered');
    await accept();
    expect(await readiness()).not.toContain('no trunk is registered');
  });

  test('does not hammer a registrar that hangs up after every answer', async () => {
    const { carrier, service, clock, state, accept, noticed } = await registered();
    for (let round = 0; round < 3; round++) {
      carrier.dropConnections();
      await noticed();
      await accept();
    }
    carrier.dropConnections();
    await eventually(() => expect(service.status().connections).toBe(0));
    await clock.advance(200_000);
    expect([state(), service.status().connections]).toEqual(['registered', 0]);
  });

  test('notices that a registrar has stopped answering pings', async () => {
    const { carrier, clock, accept, noticed } = await registered();
    const [socket] = carrier.sockets.values();
    const pinged = new Promise((resolve) => socket.once('data', resolve));
    await clock.advance(25_000);
    await pinged;
    await new Promise((resolve) => socket.write('\r\n', resolve));
    // The service is in this process, and reads the pong within two turns.
    await clock.advance(0);
    await clock.advance(0);
    void spoil(carrier, 'silent');
    await clock.advance(36_000);
    await noticed();
    await accept();
  });
});

test('after a restart, a BYE reaches a TLS carrier whose certificate holds only its name', async () => {
  const certificate = await createTlsCertificate(root, { hosts: ['sip.carrier.example'] });
  const carrier = await peer('tls', { tls: tlsOf(certificate) });
  const dns = { addresses: async () => ['127.0.0.1'], services: async () => [] };
  const trunk = { target: `tls://sip.carrier.example:${carrier.port}` };
  const { pbx, service, folder } = await between(carrier, peer('udp'), { dns, settings: { trunk } });
  const { b, invite } = await answeredCall(carrier, pbx);
  await service.stop();
  const next = await startService(loadSettings(join(folder, 'stirgate.yaml')), { log: memoryLog(), dns });
  onTestFinished(() => next.stop());
  aim([pbx], next.listeners);
  pbx.send(b.build('BYE'));
  expect((await carrier.next('BYE')).callId).toBe(invite.callId);
});

describe('a refused connection is logged and counted', () => {
  test('for an expired client certificate', async () => {
    const expired = await createTlsCertificate(root, { notBefore: new Date(0), notAfter: new Date(86_400_000) });
    const settings = tlsSettings({ 'client-certificates': 'required' });
    const { carrier, service, log } = await between(peer('tls', { tls: tlsOf(expired) }), peer('udp'), { settings });
    carrier.send(carrier.invite());
    await eventually(() => expect(service.status().refusals).toEqual({ tls: 1 }));
    expect(log.lines.at(-1)).toMatchObject({ peer: '127.0.0.1', cause: 'client certificate: CERT_HAS_EXPIRED' });
    expect(service.status().counts.inbound).toBe(0);
  });

  test('past limits.connections', async () => {
    const { carrier, service, log } = await between(peer('tcp'), peer('udp'), {
      settings: { limits: { connections: 1 } },
    });
    await carrier.final(carrier.send(carrier.request('OPTIONS')));
    const second = connect(carrier.remote.port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => second.destroy());
    await eventually(() => expect(service.status().refusals).toEqual({ 'connection-limit': 1 }));
    expect(log.lines.at(-1)).toMatchObject({ peer: '127.0.0.1', cause: 'limits.connections (1) is reached' });
  });
});
