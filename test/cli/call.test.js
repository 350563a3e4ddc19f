import { createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { compactVerify } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startPbx } from '../../src/lab/pbx.js';
import { createLabPki, createTlsCertificate } from '../../src/lab/pki/pki.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { liveService } from '../support/live-service.js';
import { Peer } from '../support/peer.js';

async function pbx(options) {
  const invites = [];
  const { url, close } = await startPbx({ onCall: (invite) => invites.push(invite), ...options });
  onTestFinished(close);
  return { url, invites };
}

/** A peer whose `react` gets each request's method, a way to answer it, and the socket. */
async function peer(react) {
  const methods = [];
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (data) => {
        for (const [request, method] of String(data).matchAll(/^([A-Z]+) sip:.*?\r\n\r\n/gms)) {
          const copied = request
            .match(/^(Via|From|To|Call-ID|CSeq):[^\r]*/gim)
            .map((line) => line.replace(/^To:.*>$/, '$&;tag=peer'));
          const answer = (status, ...more) =>
            [`SIP/2.0 ${status}`, ...copied, ...more, 'Content-Length: 0', '', ''].join('\r\n');
          methods.push(method);
          if (method !== 'ACK') react(method, answer, socket);
        }
      }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { url: `tcp://127.0.0.1:${server.address().port}`, methods, server };
}

describe('stirgate call', () => {
  test('places an unsigned call and hangs up', async () => {
    const { url, invites } = await pbx();
    const parties = ['--from', '+1 (202) 555-0142', '--to', '100@pbx.example', '--name', 'Café "9"'];
    const { code, stdout, stderr } = await stirgate(['call', url, ...parties, '-H', 'Subject: test', '--trace']);
    expect(stdout).toMatch(/^answered: 200 OK, after \d+ ms$/m);
    expect(code).toBe(0);
    expect(invites[0]).toMatch(/^INVITE sip:100@pbx.example SIP/);
    expect(invites[0]).toContain('From: "Café \\"9\\"" <sip:+12025550142@');
    expect(invites[0]).toContain('\r\nSubject: test\r\n');
    expect(invites[0]).not.toContain('Identity');
    expect(stderr).toMatch(/--- sent\nACK .*--- sent\nBYE .*--- received\nSIP\/2.0 200/s);
  });

  test('signs for the asserted caller, over TLS', async () => {
    const { root, signer } = await createLabPki();
    const { chain, key } = await createTlsCertificate(root);
    const { url, invites } = await pbx({ tls: { cert: chain, key } });
    const cwd = tempFolder({ 'key.pem': signer.key, 'ca.pem': `\uFEFF${root.certificate.replaceAll('\n', '\r\n  ')}` });
    const signing = ['--key', 'key.pem', '--x5u', 'https://certs.example/a.pem', '--attest', 'B'];
    const asserted = ['-H', 'P-Asserted-Identity: <tel:+12025550111>'];
    const { stdout } = await stirgate(['call', url, '--ca', 'ca.pem', ...signing, ...asserted, '--json'], { cwd });
    expect(JSON.parse(stdout)).toMatchObject({ result: 'answered', code: 200, signed: true, contact: null });
    const { payload } = await compactVerify(/^Identity: ([^;]+)/m.exec(invites[0])[1], createPublicKey(signer.key));
    const claims = { attest: 'B', orig: { tn: '12025550111' }, dest: { tn: ['12025550199'] } };
    expect(JSON.parse(Buffer.from(payload))).toMatchObject(claims);

    const untrusting = await stirgate(['call', url]);
    expect(untrusting).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('not trusted; name its root with --ca'),
    });
  });

  test('reports a rejection with its Reason, as text that cannot drive a terminal, however TCP splits it', async () => {
    const { url } = await peer(async (_, answer, socket) => {
      socket.setNoDelay();
      const text = `\r\n\r\n${answer('100 Trying')}${answer('438 Invalid Identity Header', 'Reason: STIR;text="\u009b2J"')}`;
      for (const byte of Buffer.from(text)) await new Promise((resolve) => socket.write(Buffer.of(byte), resolve));
    });
    const { code, stdout } = await stirgate(['call', url]);
    expect(stdout).toContain('rejected: 438 Invalid Identity Header');
    expect(stdout).toContain('Reason: STIR;text="\\u009b2J"');
    expect(code).toBe(1);
  });

  test('shows a redirect without following it', async () => {
    const contact = '<sip:100@pbx.example;verstat=No-TN-Validation?X-Stirgate-Verdict=no-identity%3Ba%3Db>';
    const { url, methods } = await peer((_, answer, socket) =>
      socket.write(answer('302 Moved', `Contact: ${contact}`)),
    );
    const { code, stdout } = await stirgate(['call', url, '--json']);
    expect(JSON.parse(stdout)).toMatchObject({ result: 'redirected', code: 302, contact });
    expect([code, methods]).toEqual([0, ['INVITE', 'ACK']]);
  });

  test('cancels a call that rings for too long', async () => {
    let answerInvite;
    const { url, methods } = await peer((method, answer, socket) => {
      answerInvite ??= answer;
      socket.write(
        method === 'INVITE'
          ? answer('180 Ringing', 'Contact: <sip:a@127.0.0.1>')
          : answer('200 OK') + answerInvite('487 Terminated'),
      );
    });
    const { code, stdout } = await stirgate(['call', url, '--timeout', '2s']);
    expect(stdout).toContain('unanswered: no final response within 2s');
    expect([code, methods]).toEqual([1, ['INVITE', 'CANCEL', 'ACK']]);
  });

  test('says so when the connection is closed, and when nothing listens', async () => {
    const { url, server } = await peer((_method, _answer, socket) => socket.end());
    expect(await stirgate(['call', url])).toMatchObject({ code: 1, stdout: expect.stringContaining('was closed') });
    await once(server.close(), 'close');
    expect(await stirgate(['call', url])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('nothing listens'),
    });
  });

  test('says so when the port does not speak TLS', async () => {
    const { url } = await peer(() => {});
    const { code, stderr } = await stirgate(['call', url.replace('tcp', 'tls'), '--timeout', '2s']);
    expect([code, stderr]).toEqual([2, expect.stringContaining('no TLS handshake (is this a tcp:// port?) within 2s')]);
  });

  test.for([
    [['--from', 'a b'], '--from takes a number or a SIP URI'],
    [['--to', 'sip:@'], 'is not a SIP URI'],
    [['--name', 'a\r\nVia: x'], '--name takes one line'],
    [['-H', 'A: b\r\nVia: x'], 'on one line'],
    [['-H', 'From: <sip:a@b>'], 'sets this header itself'],
    [['--attest', 'B'], 'needs both --key and --x5u'],
    [['--key', join('no', 'key.pem'), '--x5u', 'https://certs.example/a'], 'key.pem: no such file'],
    [['--timeout', 'soon'], '--timeout takes a length of time'],
    [['--ca', 'ca.pem'], 'need a tls:// target'],
  ])('refuses %j before it calls', async ([args, message]) => {
    const { url, invites } = await pbx();
    const { code, stderr } = await stirgate(['call', url, ...args]);
    expect(stderr).toContain(message);
    expect([code, stderr.split('\n').length, invites]).toEqual([2, 2, []]);
  });
});

describe('through stirgate, a 403', () => {
  async function refusal({ rules = '', source = '127.0.0.3' }) {
    const [carrier, phones] = [await Peer.open('tcp', { address: '127.0.0.3' }), await Peer.open()];
    const files = { 'policies/default.yaml': rules };
    await liveService({ carrier, pbx: phones, files });
    phones.deliver = (wire, from) => {
      Peer.prototype.deliver.call(phones, wire, from);
      const invite = phones.take('INVITE');
      if (invite) phones.reply(invite, 403);
    };
    const { stdout } = await stirgate(['call', `tcp://127.0.0.1:${carrier.remote.port}`, '--source', source]);
    expect(stdout).toContain('rejected: 403');
    return stdout.trim().split('\n').at(-1);
  }

  test('of the PBX is laid to the PBX', async () => expect(await refusal({})).toMatch(/^The PBX refused it/));

  test('of a rule is laid to the rule', async () => {
    const rules = 'rules: [{ name: all, if: { status: no-identity }, then: { action: reject, code: 403 } }]';
    expect(await refusal({ rules })).toBe('stirgate refused it. A rule rejects it.');
  });

  test('for an unknown address names "sources"', async () => {
    expect(await refusal({ source: '127.0.0.9' })).toMatch(/^stirgate refused it.*"sources"/);
  });
});

test('through stirgate, a PBX that is down is named, with the setting to check', async () => {
  const [carrier, phones] = [await Peer.open('tcp', { address: '127.0.0.3' }), await Peer.open('tcp')];
  await liveService({ carrier, pbx: phones });
  phones.close();
  const { stdout } = await stirgate(['call', `tcp://127.0.0.1:${carrier.remote.port}`, '--source', '127.0.0.3']);
  expect(stdout).toMatch(/rejected: 503 .*\nThe PBX did not answer stirgate.*"pbx.targets"/);
});
