import { describe, expect, onTestFinished, test } from 'vitest';
import { createLabPki, createSigner } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { fragments, ipv4, pcap, pcapng, udp } from '../capture/build.js';
import { checkOf, IAT, identity, invite, NOW, SDP } from '../identity/support.js';
import { stirgate, tempFolder } from '../support/cli.js';

const { root, intermediate, signer } = await createLabPki();
const URL = 'https://certs.example.com/sp.pem';
const line = (claims, url = URL) => identity('shaken', claims, { url, key: signer.privateKey });
const SETTINGS = `trunks: { carrier: { sources: 127.0.0.1 }, partner: { sources: 127.0.0.3 } }
pbx: { targets: "udp://127.0.0.2" }
trust: { anchors: root.pem }
`;
const RULES = `on: { stale: reject }
rules:
  - { name: partner calls, if: { trunk: partner }, then: { action: label, text: Partner } }
`;
const PINNED = ['--cert', `${URL}=sp.pem`, '--offline'];
const folderWith = (files) => tempFolder({ 'root.pem': root.certificate, 'sp.pem': signer.chain, ...files });
const configured = (files) => folderWith({ 'stirgate.yaml': SETTINGS, 'policies/default.yaml': RULES, ...files });

describe('verify', () => {
  const input = invite([line()], { body: SDP }).toWire();

  test('--json has the documented shape, and needs no settings file', async () => {
    const args = ['verify', '-', ...PINNED, '--anchors', 'root.pem', '--at', `${IAT}`, '--json'];
    const { code, stdout } = await stirgate(args, { input, cwd: folderWith() });
    expect(code).toBe(0);
    const names = ['format', 'freshness', 'orig', 'dest', 'credential', 'authority', 'signature'];
    expect(JSON.parse(stdout)).toEqual({
      status: 'verified',
      code: null,
      reason: null,
      detail: 'signed by service provider 1234 with attestation A',
      scheme: 'passport',
      caller: '+12025550100',
      called: '+12025550199',
      attest: 'A',
      spc: '1234',
      verstat: 'TN-Validation-Passed',
      action: 'annotate',
      rule: null,
      checks: names.map((name) => ({ name, ok: true, detail: expect.any(String) })),
      score: 15,
      reasons: [
        { name: 'new-caller', weight: 8, text: 'this number has not called before' },
        { name: 'neighbour', weight: 7, text: 'a caller in the exchange of the called number' },
      ],
    });
  });

  test('a stale request exits with 1 and gives the code, and its signature is still checked', async () => {
    const { code, stdout } = await stirgate(['verify', '-', ...PINNED, '--json'], { input, cwd: configured() });
    const report = JSON.parse(stdout);
    expect(code).toBe(1);
    expect(report).toMatchObject({ status: 'stale', code: 403, action: 'reject' });
    expect([checkOf(report, 'freshness').ok, checkOf(report, 'signature').ok]).toEqual([false, true]);
  });

  test("it fetches the certificate, shows the rules tried, and keeps a caller's text harmless", async () => {
    const repository = await startRepository();
    onTestFinished(() => repository.close());
    const from = '"\x1b[2J" <tel:+12025550100>';
    const cwd = configured({
      'stirgate.yaml': `${SETTINGS}fetch: { ca: web.pem, allow: 127.0.0.1 }`,
      'web.pem': repository.ca,
      'call.txt': invite([line({}, repository.publish('sp', signer.chain))], { from }).toWire(),
    });
    const { code, stdout } = await stirgate(['verify', 'call.txt', '--at', `${IAT}`, '--trunk', 'partner'], { cwd });
    expect(code).toBe(0);
    expect(stdout).toMatch(/MATCH +partner calls \(default.yaml:3\)/);
    expect(stdout).toContain('label as "Partner"');
    expect(stdout).not.toContain('\x1b');
  });

  test('a capture is judged INVITE by INVITE, each once and at its own time', async () => {
    const call = (callId, iat) => udp(invite([line({ iat })], { callId }).toWire());
    const first = call('first', IAT);
    const reInvite = udp(invite([], { to: '<sip:a@b>;tag=2' }).toWire());
    const whole = [first, first, reInvite, call('late', IAT)].map((datagram) => ipv4(17, datagram));
    const input = pcapng([...whole, ...fragments(ipv4, call('third', IAT + 150), 512)], { start: NOW, step: 30_000 });
    const { code, stdout } = await stirgate(['verify', '-', ...PINNED, '--json'], { input, cwd: configured() });
    expect(code).toBe(1);
    expect(
      stdout
        .trim()
        .split('\n')
        .map((text) => JSON.parse(text)),
    ).toMatchObject([
      { callId: 'first', status: 'verified', packet: 1, at: '2026-01-15T12:00:00.000Z' },
      { callId: 'late', status: 'stale' },
      { callId: 'third', status: 'verified', packet: 6 },
    ]);
  });

  test.each([
    [['nothing.txt'], '', 'nothing.txt: no such file'],
    [['-'], '', 'the input is empty'],
    [['-'], 'SIP/2.0 200 OK\r\n\r\n', 'this is a SIP response'],
    [['-'], pcap([]), 'holds no readable INVITE'],
    [['-'], '..abcd;info=<https://a>', 'compact form'],
    [['-', '--cert', 'sp.pem'], input, '--cert takes URL=FILE'],
    [['-', '--trunk', 'other'], input, 'only carrier, partner'],
  ])('unusable input exits with 2 and the cause (case %#)', async (args, input, cause) => {
    const result = await stirgate(['verify', ...args, '--offline'], { input, cwd: configured() });
    expect(result).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(cause) });
  });
});

describe('sign', async () => {
  const rsa = await createSigner(intermediate, { keyType: 'rsa', numbers: ['12025550100'] });
  const domain = await createSigner(intermediate, { keyType: 'rsa', domains: ['example.com'] });
  const input = invite([], { body: SDP }).toWire();
  const sign = (args, cwd, text = input) =>
    stirgate(['sign', '-', '--key', 'key.pem', '--x5u', URL, ...args], { input: text, cwd });

  test.each([
    ['passport', signer, ['--attest', 'B', '--name', 'Jo'], 'TN-Validation-Passed-B'],
    ['rfc4474', domain, [], 'No-TN-Validation'],
    ['draft-06', rsa, ['--canon'], 'TN-Validation-Passed'],
    ['p-asserter', domain, ['--asserter', 'example.com'], 'No-TN-Validation'],
  ])('what it signs under %s is verified', async (scheme, { key, chain }, args, verstat) => {
    const cwd = configured({
      'stirgate.yaml': SETTINGS.replace('root.pem', 'root.pem, domain-anchors: root.pem'),
      'policies/default.yaml': `schemes: [${scheme}]`,
      'key.pem': `\ufeff${key.replaceAll('\n', '\r\n  ')}`,
      'sp.pem': chain,
    });
    const signed = await sign(['--scheme', scheme, ...args], cwd);
    expect(signed).toMatchObject({ code: 0, stderr: '' });
    const { stdout } = await stirgate(['verify', '-', ...PINNED, '--json'], { input: signed.stdout, cwd });
    expect(JSON.parse(stdout)).toMatchObject({ status: 'verified', scheme, verstat });
  });

  test('an old Date is refused unless --at replaces it', async () => {
    const cwd = folderWith({ 'key.pem': signer.key });
    const old = invite(['Date: Thu, 21 Feb 2002 13:02:03 GMT']).toWire();
    expect(await sign([], cwd, old)).toMatchObject({ code: 2, stderr: expect.stringContaining('give --at now') });
    expect((await sign(['--at', `${IAT}`], cwd, old)).stdout).toContain('Date: Thu, 15 Jan 2026 12:00:00 GMT\r\n');
  });

  test('no error repeats the key', async () => {
    const secret = signer.key.split('\n')[2];
    const cwd = folderWith({ 'key.pem': signer.key.replace(/\n.{9}/, '\n') });
    for (const args of [[], [`--key=${signer.key}`]]) {
      const { code, stderr } = await sign(args, cwd);
      expect(code).toBe(2);
      expect(stderr).toMatch(/no private key|not the key itself/);
      expect(stderr).not.toContain(secret);
    }
  });
});
