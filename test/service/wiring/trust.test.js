import { createPublicKey } from 'node:crypto';
import { mkdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../../src/base/input-error.js';
import { element, integer, sequence, toPem } from '../../../src/lab/pki/der.js';
import { createCrl, createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { NOW, trustLab } from '../../pki/support.js';

describe('start-up', () => {
  test.each([
    [{ anchors: 'absent' }, /^trust\.anchors: .*absent: no such file or folder; put it there/],
    [{ anchors: 'bare' }, /^trust\.anchors: .*bare holds no certificate; add the roots/],
    [{ anchors: 'cut' }, /root\.pem:3: a CERTIFICATE block lacks its BEGIN or END line/],
    [{ anchors: 'damaged' }, /root\.pem:1: this certificate is damaged/],
    [{ anchors: 'page' }, /root\.crt: the file holds no certificate/],
    [{ 'domain-anchors': 'bare' }, /^trust\.domain-anchors: /],
    [{ administrator: 'bare' }, /^trust\.administrator: .*no root/],
    [{ administrator: 'sha256:0ed6' }, /64 hexadecimal digits/],
    [{ countries: 'CA' }, /US or FR .*trust\.anchors/],
    [{ countries: 'FR' }, /no fingerprint is known for FR.*trust\.administrator/],
    [{ crls: 'page/root.crt' }, /it is a web page/],
    [{ crls: ['absent.crl'] }, /^trust\.crls\.0: .*no such file/],
    [{ 'ca-list': 'https://127.0.0.1/list' }, /set trust\.administrator too/],
    [{ crls: 'http://127.0.0.1/a.crl' }, /^trust\.crls\.0: .*fetch\.permit/],
    [{ cache: { lifetime: '0s' } }, /at least 1s/],
  ])('stops with cause and cure for %j', async (trust, message) => {
    const { open } = await trustLab({
      'bare/README.md': 'Roots go here.',
      'cut/root.pem': 'a\nb\n-----BEGIN CERTIFICATE-----\nMIIB',
      'damaged/root.pem': toPem('CERTIFICATE', Buffer.from('junk')),
      'page/root.crt': '<html>',
    });
    const error = await open({ trust, offline: true }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
  });

  test('warns if no roots are set at all', async () => {
    const { open, logged, repository, signer } = await trustLab();
    const trust = await open({ trust: { anchors: undefined } });
    expect(logged.join()).toContain('no signed call can be verified');
    expect(await trust.ask(repository.publish('/a', signer.chain))).toBe('no-roots');
    expect(await trust.ask(repository.url('/absent'))).toBe('no-roots');
  });

  test('reads roots as people save them, and none that they set aside', async () => {
    const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
    const signedData = element(0x06, Buffer.from('2a864886f70d010702', 'hex'));
    const forms = {
      'a.pem': ({ certificate }) => `\uFEFF${certificate.replaceAll('\n', '\r\n')}`,
      'b.CER': ({ der }) => der,
      'c.txt': ({ certificate }) => utf16(certificate),
      'd.crt': ({ certificate }) => utf16(certificate).swap16(),
      'e f': ({ certificate, key }) => `Bag: é\n${key}${certificate.replace(/^/gm, '  ')}`,
      'g.p7b': ({ der }) => sequence(signedData, element(0xa0, sequence(integer(1n), element(0xa0, der)))),
      '../linked.pem': ({ certificate }) => certificate,
    };
    const files = { 'roots/notes.txt': 'Ask the carrier.' };
    for (const [name, form] of Object.entries(forms))
      files[`roots/${name}`] = form(await createRoot({ name: 'wanted' }));
    const unwanted = (await createRoot({ name: 'unwanted' })).certificate;
    for (const name of ['README.md', 'x.pem.bak', 'x.pem~', '.x.pem', 'old/x.pem']) files[`roots/${name}`] = unwanted;
    const { open, folder } = await trustLab(files);
    symlinkSync('../linked.pem', join(folder, 'roots/link.0'));
    const { roots } = (await open({ trust: { anchors: 'roots' } })).status();
    expect(roots.map(({ subject }) => subject)).toEqual(Array(7).fill('CN=wanted'));
  });
});

test('a reload is one snapshot, cached results follow it, and a bad one changes nothing', async () => {
  const { open, folder, repository, signer, intermediate } = await trustLab();
  const path = (name) => join(folder, name);
  mkdirSync(path('crls'));
  const trust = await open({ trust: { crls: 'crls' } });
  expect(trust.watchedPaths).toEqual([path('certs'), path('web.pem'), path('crls')]);
  const url = repository.publish('/a', signer.chain);
  expect(await trust.ask(url)).toBe('ok');

  writeFileSync(path('crls/a.crl'), createCrl(intermediate, { revoked: [signer] }).der);
  const roots = await trust.read();
  expect(await trust.ask(url)).toBe('ok');
  trust.use(roots);
  expect(await trust.ask(url)).toBe('certificate-revoked');

  writeFileSync(path('crls/a.crl'), createCrl(intermediate).pem);
  writeFileSync(path('certs/new.pem'), '');
  await expect(trust.reload()).rejects.toThrow('new.pem');
  expect(await trust.ask(url)).toBe('certificate-revoked');

  writeFileSync(path('certs/new.pem'), (await createRoot()).certificate);
  await trust.reload();
  expect(await trust.ask(url)).toBe('ok');
  renameSync(path('certs/root.pem'), path('certs/root.pem.old'));
  await trust.reload();
  expect(await trust.ask(url)).toBe('certificate-untrusted');
  expect(repository.requests).toEqual(['/a']);
});

test('roots for domains never vouch for a number, nor the other way round', async () => {
  const webRoot = await createRoot();
  const { open, repository, root } = await trustLab({ 'domains/root.pem': webRoot.certificate });
  const trust = await open({ trust: { 'domain-anchors': 'domains' } });
  const both = { spc: '1234', domains: ['example.com'] };
  const byDomain = repository.publish('/d', (await createSigner(webRoot, both)).chain);
  const byNumber = repository.publish('/n', (await createSigner(root, both)).chain);
  expect(await trust.get(byDomain, 'domain', NOW)).toMatchObject({
    ok: true,
    credential: { domains: ['example.com'], spc: undefined, numbers: undefined },
  });
  expect(await trust.ask(byDomain, 'number')).toBe('certificate-untrusted');
  expect(await trust.get(byNumber, 'number', NOW)).toMatchObject({ ok: true, credential: { domains: [] } });
  expect(await trust.ask(byNumber, 'domain')).toBe('certificate-untrusted');
});

test('a credential tells its wildcard names apart, and names its organization', async () => {
  const { open, repository, root } = await trustLab();
  const trust = await open({ trust: { 'domain-anchors': 'certs' } });
  const dnsNames = ['*.Example.com', 'example.net', 'a*.example.org', '*.*.example.org'];
  const leaf = await createSigner(root, { name: `CN=Web, O=${'o'.repeat(99)}`, dnsNames, spc: '1234' });
  const url = repository.publish('/w', leaf.chain);
  expect((await trust.get(url, 'domain', NOW)).credential).toMatchObject({
    domains: ['example.net'],
    wildcardDomains: ['example.com'],
    organization: 'o'.repeat(64),
  });
  expect((await trust.get(url, 'number', NOW)).credential.wildcardDomains).toEqual([]);
});

test('offline, only pinned URLs are known and nothing is sent', async () => {
  const { open, repository, intermediate } = await trustLab();
  const leaf = await createSigner(intermediate, { spc: '1234', crlUrl: repository.url('/crl') });
  const key = createPublicKey(leaf.privateKey);
  const pinned = new Map([
    ['http://pinned.example/a?b', Buffer.from(leaf.chain)],
    ['key', Buffer.from(key.export({ type: 'spki', format: 'pem' }))],
  ]);
  const trust = await open({ offline: true, pinned });
  expect(await trust.ask('http://pinned.example/a?b')).toBe('ok');
  const bare = await trust.get('key', 'number', NOW);
  expect([bare.reason, bare.credential.publicKey.equals(key)]).toEqual(['bare-key', true]);
  const url = repository.publish('/a', leaf.chain);
  expect([await trust.ask(url), (await trust.content(url)).reason]).toEqual(['fetch-offline', 'fetch-offline']);
  expect(repository.requests).toEqual([]);
});

test('content is fetched under the same limits, and kept briefly', async () => {
  const { open, repository, jump } = await trustLab();
  const trust = await open();
  const url = repository.publish('/logo', 'first');
  expect(`${(await trust.content(url)).bytes}`).toBe('first');
  repository.publish('/logo', 'second');
  expect(`${(await trust.content(url)).bytes}`).toBe('first');
  await jump(300_000);
  expect(`${(await trust.content(url)).bytes}`).toBe('second');
  expect((await trust.content(repository.publish('/large', Buffer.alloc(70_000)))).reason).toBe('fetch-too-large');
  expect((await trust.content(`${url}?a`)).reason).toBe('url-refused');
});
