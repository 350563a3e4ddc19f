import { expect, test } from 'vitest';
import { createCrl, createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { DAY, HOUR, MINUTE, NOW, trustLab, until } from '../support.js';

async function setUp(files) {
  const lab = await trustLab(files);
  const leaf = await createSigner(lab.root, { spc: '1234', crlUrl: lab.repository.url('/crl') });
  const publish = (options, by = lab.root) =>
    lab.repository.publish('/crl', createCrl(by, { thisUpdate: lab.clock.now(), ...options }).pem);
  return { ...lab, leaf, publish, url: lab.repository.publish('/leaf', leaf.chain) };
}

test('the first call waits for the CRL, and later ones do not', async () => {
  const { open, publish, leaf, url, fetchesOf } = await setUp();
  publish({ revoked: [leaf] });
  const trust = await open();
  expect(await trust.ask(url)).toBe('certificate-revoked');
  expect(trust.get(url, 'number', NOW)).toMatchObject({ status: 'bad-credential', reason: 'certificate-revoked' });
  expect(fetchesOf('/crl')).toBe(1);
  expect(trust.status().crls).toMatchObject([{ state: 'current', entries: 1 }]);
});

test('no CRL is fetched for a chain that reaches no anchor', async () => {
  const { open, url, repository } = await setUp();
  const trust = await open({ trust: { anchors: 'web.pem' } });
  expect(await trust.ask(url)).toBe('certificate-untrusted');
  expect([repository.requests, trust.status().crls]).toEqual([['/leaf'], []]);
});

test('a slow CRL holds up a call for the deadline only, and counts once it comes', async () => {
  const { open, url, repository, jump, root, leaf } = await setUp();
  let reply;
  repository.handle('/crl', (_, response) => {
    reply = response;
  });
  const trust = await open();
  const answer = trust.get(url, 'number', NOW);
  await until(() => reply);
  await jump(2000);
  expect(await answer).toMatchObject({ ok: true, detail: expect.stringContaining('has not arrived yet') });
  reply.end(createCrl(root, { revoked: [leaf] }).der);
  await until(async () => (await trust.ask(url)) === 'certificate-revoked');
});

test('a missing CRL fails the call only if required, and is tried again', async () => {
  const { open, url, publish, jump } = await setUp();
  expect((await (await open()).get(url, 'number', NOW)).detail).toMatch(/Revocation is unchecked.*answered 404/);
  const strict = await open({ trust: { 'require-crl': 'true' } });
  expect(await strict.ask(url)).toBe('crl-missing');
  publish();
  await jump(MINUTE);
  await until(async () => (await strict.ask(url)) === 'ok');
});

test('it is refreshed ahead of nextUpdate, and cached results follow', async () => {
  const { open, url, publish, jump, leaf } = await setUp();
  publish({ nextUpdate: NOW + 10 * MINUTE });
  const trust = await open();
  expect(await trust.ask(url)).toBe('ok');
  publish({ revoked: [leaf], thisUpdate: NOW + MINUTE });
  await jump(5 * MINUTE);
  await until(async () => (await trust.ask(url)) === 'certificate-revoked');
});

test('neither an older nor a forged CRL undoes a revocation', async () => {
  const { open, url, publish, jump, leaf, root } = await setUp();
  publish({ revoked: [leaf] });
  const trust = await open();
  await trust.ask(url);
  publish({ thisUpdate: NOW - DAY });
  await jump(HOUR);
  await until(() => trust.status().crls[0].error?.includes('older'));
  expect(await trust.ask(url)).toBe('certificate-revoked');
  publish({}, { ...root, privateKey: leaf.privateKey });
  await jump(MINUTE);
  await until(() => trust.status().crls[0].error === undefined);
  expect(await trust.ask(url)).toBe('certificate-revoked');
});

test("the administrator's CRL is believed with a signer that it points to, also after a restart in an outage", async () => {
  const paRoot = await createRoot();
  const paSigner = await createSigner(paRoot, { keyUsage: ['cRLSign'] });
  const { open, url, publish, leaf, repository } = await setUp({ 'pa/root.pem': paRoot.certificate });
  publish({ revoked: [leaf], indirect: true, signerUrl: repository.publish('/signer', paSigner.der) }, paSigner);
  const keys = { trust: { administrator: 'pa' }, persist: true };
  const first = await open(keys);
  expect(await first.ask(url)).toBe('certificate-revoked');
  await first.close();
  await repository.close();
  expect(await (await open(keys)).ask(url)).toBe('certificate-revoked');
});

test('a URL in trust.crls covers certificates that name no CRL', async () => {
  const { open, publish, repository, signer, intermediate } = await setUp();
  const trust = await open({ trust: { crls: publish({ revoked: [intermediate] }) } });
  expect(await trust.ask(repository.publish('/other', signer.chain))).toBe('certificate-revoked');
});

test('a 4 MB CRL is indexed once, while other calls are answered', async () => {
  const { open, url, repository, root, leaf, signer, fetchesOf } = await setUp();
  const revoked = Array.from({ length: 120_000 }, (_, index) => ({ serial: `ab${`${index}`.padStart(30, '0')}` }));
  const { der, pem } = createCrl(root, { revoked: [...revoked, leaf] });
  expect(der.length).toBeGreaterThan(4 * 2 ** 20);
  repository.publish('/crl', pem);
  const trust = await open();
  const known = repository.publish('/known', signer.chain);
  await trust.ask(known);

  const answer = trust.ask(url);
  let turns = 0;
  while (!trust.status().crls[0]?.entries) {
    await new Promise(setImmediate);
    if (trust.status().fetches.ok === 3 && trust.get(known, 'number', NOW).ok) turns++;
  }
  expect(turns).toBeGreaterThan(8);
  expect([await answer, fetchesOf('/crl')]).toEqual(['certificate-revoked', 1]);
});
