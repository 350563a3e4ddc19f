import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CompactSign } from 'jose';
import { expect, test } from 'vitest';
import { createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { DAY, HOUR, MINUTE, NOW, trustLab, until } from '../support.js';

async function setUp() {
  const paRoot = await createRoot();
  const paSigner = await createSigner(paRoot);
  const lab = await trustLab({ 'pa/root.pem': paRoot.certificate });
  const { repository } = lab;
  const publish = async (claims, by = paSigner, key = by.privateKey) => {
    const payload = {
      version: '1.0',
      sequence: 5,
      exp: (NOW + DAY) / 1000,
      trustList: [lab.root.certificate],
      ...claims,
    };
    const caList = await new CompactSign(Buffer.from(JSON.stringify(payload)))
      .setProtectedHeader({ alg: 'ES256', typ: 'JWT', x5u: repository.publish('/pa.crt', by.certificate) })
      .sign(key);
    repository.publish('/list', JSON.stringify({ status: 'success', caList }));
  };
  const trust = { anchors: undefined, administrator: 'pa', 'ca-list': repository.url('/list') };
  const url = repository.publish('/leaf', lab.signer.chain);
  return { ...lab, paRoot, paSigner, publish, url, start: () => lab.open({ trust, persist: true }) };
}

test('its CAs are trusted from the start, whatever else it lists', async () => {
  const { publish, start, url, root, signer } = await setUp();
  await publish({ trustList: ['junk', signer.certificate, root.certificate.replaceAll('\n', '\n\n')] });
  const trust = await start();
  expect(trust.status().caLists[0]).toMatchObject({ sequence: 5, roots: 1, expiresAt: NOW + DAY, error: undefined });
  expect(await trust.ask(url)).toBe('ok');
});

test("the administrator's own root vouches for no number", async () => {
  const { publish, start, repository, paRoot } = await setUp();
  await publish();
  const { chain } = await createSigner(paRoot, { spc: '1234' });
  expect(await (await start()).ask(repository.publish('/pa-leaf', chain))).toBe('certificate-untrusted');
});

test.each([
  ['a stranger signed it', ({ publish, signer }) => publish({}, signer), 'not signed'],
  ['another key signed it', ({ publish, signer, paSigner }) => publish({}, paSigner, signer.privateKey), 'not signed'],
  ['it has expired', ({ publish }) => publish({ exp: NOW / 1000 }), 'expired'],
  ['it is empty', ({ publish }) => publish({ trustList: [] }), 'no CA'],
  ['it has no sequence', ({ publish }) => publish({ sequence: null }), 'lacks'],
  ['it is a web page', ({ repository }) => repository.publish('/list', '<html>'), 'no signed CA list'],
])('it is refused if %s, and tried again', async (_, spoil, cause) => {
  const lab = await setUp();
  await spoil(lab);
  const trust = await lab.start();
  expect(trust.status().caLists[0].error).toContain(cause);
  expect(await trust.ask(lab.url)).toBe('no-roots');
  await lab.publish();
  await lab.jump(MINUTE);
  await until(async () => (await trust.ask(lab.url)) === 'ok');
});

test('it is refreshed before exp, and never rolled back, even over a restart', async () => {
  const { publish, start, url, jump } = await setUp();
  await publish({ exp: (NOW + 10 * MINUTE) / 1000 });
  const trust = await start();
  expect(await trust.ask(url)).toBe('ok');
  await publish({ sequence: 6, trustList: [(await createRoot()).certificate] });
  await jump(5 * MINUTE);
  await until(async () => (await trust.ask(url)) === 'certificate-untrusted');

  await publish({ sequence: 5 });
  await jump(HOUR);
  await until(() => trust.status().caLists[0].error?.includes('sequence 5 after 6'));
  await trust.close();
  const restarted = await start();
  await until(() => restarted.status().caLists[0].error?.includes('sequence 5 after 6'));
  expect(await restarted.ask(url)).toBe('certificate-untrusted');
});

test('a restart in an outage still verifies', async () => {
  const { publish, start, url, jump, repository } = await setUp();
  await publish();
  const first = await start();
  await first.ask(url);
  await first.close();
  await repository.close();
  await jump(2 * DAY);
  expect(await (await start()).ask(url)).toBe('ok');
});

test("it goes with the administrator's root", async () => {
  const { publish, start, url, folder } = await setUp();
  await publish();
  const trust = await start();
  await trust.reload();
  expect(await trust.ask(url)).toBe('ok');
  writeFileSync(join(folder, 'pa/root.pem'), (await createRoot()).certificate);
  await trust.reload();
  expect(await trust.ask(url)).toBe('no-roots');
});
