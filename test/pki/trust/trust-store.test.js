import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { createLabPki, createSigner } from '../../../src/lab/pki/pki.js';
import { SavedFolder } from '../../../src/pki/fetching/saved.js';
import { UntrustedIssuers } from '../../../src/pki/trust/issuers.js';
import { DAY, trustLab } from '../support.js';

test('a leaf that is served alone verifies once another chain has shown its issuer, also after a restart', async () => {
  const { open, repository, signer, intermediate } = await trustLab();
  const alone = repository.publish('/alone', (await createSigner(intermediate, { spc: '5678' })).certificate);
  const trust = await open({ persist: true });
  expect(await trust.ask(alone)).toBe('certificate-untrusted');
  expect(await trust.ask(repository.publish('/whole', signer.chain))).toBe('ok');
  expect(await trust.ask(alone)).toBe('ok');
  await trust.close();
  expect(await (await open()).ask(alone)).toBe('ok');
  expect(await (await open({ trust: { anchors: 'web.pem' } })).ask(alone)).toBe('certificate-untrusted');
});

test.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['br', brotliCompressSync],
])('an answer in %s is read, and its limit holds after inflation', async (coding, compress) => {
  const { open, repository, signer } = await trustLab();
  const trust = await open();
  const ask = (path, body) => trust.ask(repository.publish(path, body, { headers: { 'content-encoding': coding } }));
  expect(await ask('/chain', compress(signer.chain))).toBe('ok');
  expect(await ask('/large', compress(signer.chain + ' '.repeat(1_000_000)))).toBe('fetch-too-large');
  expect(await ask('/cut', compress(signer.chain).subarray(0, 99))).toBe('fetch-failed');
});

test('untrusted issuers are counted across a restart, and forgotten after a month', async () => {
  const { open, repository, jump } = await trustLab();
  const url = repository.publish('/stranger', (await createLabPki()).signer.chain);
  for (const calls of [1, 2]) {
    const trust = await open({ persist: true });
    await trust.ask(url);
    expect(trust.status().untrustedIssuers).toMatchObject([{ issuer: expect.stringContaining('lab Root'), calls }]);
    await trust.close();
  }
  await jump(31 * DAY);
  expect((await open()).status().untrustedIssuers).toEqual([]);
});

test('a flood of made-up issuers does not push out one that is often named', async () => {
  const { clock, folder } = await trustLab();
  const issuers = new UntrustedIssuers(clock, await SavedFolder.open(folder, false, {}));
  for (const name of ['real', 'real', ...Array(500).keys()]) issuers.count(`${name}`);
  expect([issuers.all.length, issuers.all[0].issuer]).toEqual([100, 'real']);
});
