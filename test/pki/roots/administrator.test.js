import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createCrl, createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { offlineDownloader } from '../../../src/pki/fetching/download.js';
import { readCaList } from '../../../src/pki/roots/ca-list.js';
import { COUNTRIES } from '../../../src/pki/roots/countries.js';
import { readAdministrator, readCertificateFiles } from '../../../src/pki/roots/trust-files.js';
import { administratorOn, fingerprintOf, inFrenchForm, signedList } from '../../support/administrator.js';
import { stirgate } from '../../support/cli.js';
import { describeWithData } from '../../support/shared-data.js';
import { DAY, HOUR, NOW, trustLab, until } from '../support.js';

async function american() {
  const lab = await trustLab();
  const pa = await administratorOn(lab.repository, NOW);
  const write = (name, content) => writeFileSync(join(lab.folder, name), content);
  const start = (trust, options) =>
    lab.open({ trust: { anchors: undefined, administrator: pa.fingerprint, ...trust }, ...options });
  const block = () => ['/pa/list.crt', '/pa/crl.crt'].map((path) => lab.repository.publish(path, '', { status: 403 }));
  return { ...lab, pa, write, start, block, url: lab.repository.publish('/leaf', lab.signer.chain) };
}

test('a fingerprint may be typed as OpenSSL prints it, among others, and several lists add up', async () => {
  const { pa, start, repository, root, write } = await american();
  const printed = `SHA256 Fingerprint=${pa.fingerprint.slice(7).toUpperCase().match(/../g).join(':')}`;
  write('more.jwt', pa.list([(await createRoot()).certificate]));
  const lists = [repository.publish('/list', pa.list([root.certificate])), 'more.jwt'];
  const trust = await start({ administrator: [fingerprintOf(root), printed, 'certs'], 'ca-list': lists });
  expect(trust.status().roots).toHaveLength(2);
});

describe('a list and a CRL in files', () => {
  const FILES = { 'ca-list': 'list.jwt', crls: 'pa.crl' };
  async function downloaded() {
    const lab = await american();
    lab.write('list.jwt', lab.pa.list([lab.root.certificate]));
    lab.write('pa.crl', lab.pa.crl([lab.signer]));
    return lab;
  }

  test('are checked against the fingerprint, also after a restart in an outage', async () => {
    const { start, url, block } = await downloaded();
    for (const _ of ['first', 'restarted']) {
      const trust = await start(FILES, { persist: true });
      expect(await trust.ask(url)).toBe('certificate-revoked');
      expect(trust.status()).toMatchObject({ caLists: [{ unchecked: undefined }], crls: [{ unchecked: undefined }] });
      await trust.close();
      block();
    }
  });

  test('a new list takes hold on a reload, and a bad one leaves the last good roots, even when blocked', async () => {
    const { start, write, pa, root, block } = await downloaded();
    const trust = await start(FILES);
    write('list.jwt', pa.list([root.certificate, (await createRoot()).certificate], { sequence: 6 }));
    await trust.reload();
    await until(() => trust.status().roots.length === 2);
    block();
    for (const [content, cause] of [
      [pa.list([root.certificate], { sequence: 7, key: root.privateKey }), 'not signed'],
      ['<html>', 'web page'],
    ]) {
      write('list.jwt', content);
      await trust.reload();
      await until(() => trust.status().caLists[0].error?.includes(cause));
      expect(trust.status().roots).toHaveLength(2);
    }
  });

  test('a forged CRL revokes nothing', async () => {
    const { start, write, pa, signer, root, url, repository } = await downloaded();
    const options = { revoked: [signer], indirect: true, signerUrl: repository.url('/pa/crl.crt') };
    write('pa.crl', createCrl({ ...pa.crlSigner, privateKey: root.privateKey }, options).pem);
    expect(await (await start(FILES)).ask(url)).toBe('ok');
  });

  test('a list that was trusted unchecked goes once its signer shows it to be forged', async () => {
    const { start, write, pa, root, block, repository, jump } = await downloaded();
    write('list.jwt', pa.list([root.certificate], { key: root.privateKey }));
    block();
    const trust = await start(FILES);
    expect(trust.status().caLists).toMatchObject([{ roots: 1, unchecked: expect.stringContaining('403') }]);
    repository.publish('/pa/list.crt', pa.listSigner.certificate + pa.root.certificate);
    await jump(HOUR);
    await until(() => trust.status().roots.length === 0);
  });

  test('a list from a URL is never trusted unchecked', async () => {
    const { start, pa, root, block, repository } = await downloaded();
    block();
    const trust = await start({ 'ca-list': repository.publish('/list', pa.list([root.certificate])) });
    expect(trust.status()).toMatchObject({ roots: [], caLists: [{ error: expect.stringContaining('cannot be had') }] });
  });
});

test('a leaf stays revoked once the signer of the CRL has expired, and the others are in doubt', async () => {
  const { pa, start, repository, signer, intermediate, url, jump, clock } = await american();
  const brief = await createSigner(pa.root, { keyUsage: ['cRLSign'], notAfter: NOW + HOUR });
  const signerUrl = repository.publish('/brief', brief.certificate + pa.root.certificate);
  const crl = createCrl(brief, { revoked: [signer], indirect: true, signerUrl, thisUpdate: NOW });
  const trust = await start({ anchors: 'certs', crls: repository.publish('/crl', crl.der) });
  expect(await trust.ask(url)).toBe('certificate-revoked');
  await jump(DAY);
  expect(await trust.ask(url)).toBe('certificate-revoked');
  const good = repository.publish('/good', (await createSigner(intermediate, { spc: '1' })).chain);
  expect(await trust.get(good, 'number', clock.now())).toMatchObject({
    ok: true,
    detail: expect.stringContaining('a signer that has expired'),
  });
});

describe('with roots but no administrator', () => {
  test('no call waits for its CRL, and one warning names the key', async () => {
    const { pa, open, repository, intermediate, logged } = await american();
    const crlUrl = repository.handle('/crl', () => {});
    const trust = await open();
    for (const spc of ['1', '2']) {
      const leaf = await createSigner(intermediate, { spc, crlUrl, crlIssuer: pa.crlSigner });
      expect(await trust.ask(repository.publish(spc, leaf.chain))).toBe('ok');
    }
    expect(logged.filter((line) => line.includes('trust.administrator'))).toHaveLength(1);
    expect(trust.status().lacksAdministrator).toBe(true);
  });

  test("the US administrator's CRL is not even asked for", async () => {
    const { open, intermediate, logged } = await american();
    const crlUrl = 'https://authenticate-api.iconectiv.com/download/v1/crl';
    const leaf = await createSigner(intermediate, { spc: '1', crlUrl });
    const trust = await open({ offline: true, pinned: new Map([['leaf', Buffer.from(leaf.chain)]]) });
    expect([await trust.ask('leaf'), trust.status().crls]).toEqual(['ok', []]);
    expect(logged.join()).toContain('trust.administrator');
  });
});

describe('the French forms', () => {
  async function french() {
    const lab = await trustLab();
    const { root, intermediate, repository } = lab;
    const pa = await createSigner(root, { keyUsage: ['digitalSignature', 'cRLSign'] });
    const publish = (path, claims, by = pa) => {
      const x5u = repository.publish(`/certs/${by.serial}`, by.chain);
      return repository.publish(path, inFrenchForm(signedList(claims, { x5u, key: by.privateKey, now: NOW })));
    };
    const lists = [
      publish('/ca', { trustList: [root.certificate] }),
      publish('/ca/certs', { certList: [intermediate.certificate] }),
    ];
    const trust = { anchors: undefined, administrator: fingerprintOf(root), 'ca-list': lists };
    const alone = ({ serial, certificate }) => repository.publish(serial, certificate);
    return { ...lab, pa, publish, alone, start: () => lab.open({ trust }) };
  }

  test('a leaf alone is verified, and revoked by a CRL that is not marked indirect', async () => {
    const { start, alone, pa, intermediate, repository, logged } = await french();
    const named = { spc: 'OPC000', crlUrl: repository.url('/crl'), crlIssuer: pa };
    const [good, bad] = [await createSigner(intermediate, named), await createSigner(intermediate, named)];
    repository.publish('/crl', createCrl(pa, { revoked: [bad] }).der);
    const trust = await start();
    expect((await trust.get(alone(good), 'number', NOW)).detail).toContain('It is not revoked');
    expect(await trust.ask(alone(bad))).toBe('certificate-revoked');
    expect(logged.join()).not.toContain('cannot');
  });

  test('a leaf is revoked by a CRL of the second certificate in /pa/certs', async () => {
    const { open, publish, alone, pa, root, intermediate, repository } = await french();
    const second = await createSigner(root, { name: 'PA2', keyUsage: ['digitalSignature', 'cRLSign'] });
    const bad = await createSigner(intermediate, { spc: 'OPC000', crlUrl: repository.url('/crl'), crlIssuer: second });
    repository.publish('/crl', createCrl(second, { revoked: [bad] }).der);
    publish('/pa/certs', { certList: [pa.certificate, second.certificate] });
    const lists = COUNTRIES.get('FR').caLists.map((url) => repository.url(new URL(url).pathname));
    const trust = await open({ trust: { anchors: undefined, administrator: fingerprintOf(root), 'ca-list': lists } });
    expect(await trust.ask(alone(bad))).toBe('certificate-revoked');
  });

  test('what certList holds is never a root', async () => {
    const { start, publish, alone } = await french();
    const stray = await createRoot();
    publish('/ca/certs', { certList: [stray.certificate] });
    const trust = await start();
    expect(trust.status().caLists[1]).toMatchObject({ roots: 0, intermediates: 1 });
    expect(await trust.ask(alone(await createSigner(stray, { spc: '1' })))).toBe('certificate-untrusted');
  });

  test("a carrier under the administrator's root cannot sign a list", async () => {
    const { start, publish, signer, root } = await french();
    publish('/ca', { trustList: [root.certificate] }, signer);
    expect((await start()).status().caLists[0]).toMatchObject({ roots: 0, error: expect.stringContaining('carrier') });
  });
});

describeWithData('france-example', "the French authority's own examples", (data) => {
  const at = (name) => join(data, name);

  test('its list verifies under the fingerprint of its root', async () => {
    const [root] = await readCertificateFiles(at('BPCO-R1-SHAKEN-Root.pem'));
    const administrator = await readAdministrator([fingerprintOf(root), at('BPCO-PA1.pem')]);
    const rules = { administrator, at: Date.UTC(2022, 6, 10), known: [], downloader: offlineDownloader, isFile: false };
    expect(await readCaList(readFileSync(at('ca-list.json')), rules)).toMatchObject({ list: { roots: [root] } });
  });

  test('its CRL covers its leaf', async () => {
    const flags = ['--anchors', at('BPCO-R1-SHAKEN-Root.pem'), '--intermediates', data, '--administrator', data];
    const { stdout } = await stirgate([
      'cert',
      at('SHAKEN-OPC000.pem'),
      ...flags,
      '--crl',
      at('crl.der'),
      '--at',
      '2022-07-10',
    ]);
    expect(stdout).toMatch(/: valid, SPC OPC000\n.*It is not revoked/);
  });
});
