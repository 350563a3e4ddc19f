import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createIntermediate, createSigner } from '../../../src/lab/pki/pki.js';
import { DAY, HOUR, MINUTE, NOW, reasonOf, trustLab, until } from '../support.js';

async function setUp(keys) {
  const lab = await trustLab();
  const url = lab.repository.publish('/a', lab.signer.chain);
  const trust = await lab.open(keys);
  // A promise has neither `ok` nor `reason`, so this is 'ok' only for an answer that came at once.
  const atOnce = (address = url, at = lab.clock.now()) => reasonOf(trust.get(address, 'number', at));
  return { ...lab, url, trust, atOnce };
}

describe('a download', () => {
  test.each([
    ['PEM', ({ signer }) => signer.chain],
    ['CRLF with text around it', ({ signer }) => `subject=x\n${signer.chain}\n`.replaceAll('\n', '\r\n')],
    ['one line', ({ signer }) => signer.chain.replaceAll('\n', '')],
    ['DER', ({ signer, intermediate }) => Buffer.concat([signer.der, intermediate.der])],
    [
      'root first',
      ({ signer, intermediate, root }) => root.certificate + intermediate.certificate + signer.certificate,
    ],
  ])('as %s verifies, and the same from the cache', async (_, form) => {
    const lab = await setUp();
    const url = lab.repository.publish('/form', form(lab));
    const first = await lab.trust.get(url, 'number', NOW);
    expect(first).toMatchObject({ ok: true, credential: { spc: '1234' } });
    expect(lab.trust.get(url, 'number', NOW + 1)).toBe(first);
  });

  test('that holds no certificate, or too many, says so', async () => {
    const { trust, repository, signer } = await setUp();
    const result = (path, body) => trust.get(repository.publish(path, body), 'number', NOW);
    for (const [index, body] of ['<html>', '', signer.der.subarray(0, 200), signer.chain.slice(0, 300)].entries()) {
      expect(await result(`/${index}`, body)).toMatchObject({ status: 'bad-info', reason: 'no-certificate' });
    }
    expect(await result('/long', signer.chain.repeat(6))).toMatchObject({
      status: 'bad-credential',
      reason: 'chain-too-long',
    });
  });

  test.each([
    'constructor',
    '__proto__',
    `https://127.0.0.1/${'a'.repeat(5000)}`,
    'https://u:secret@127.0.0.1/\r\nX: 1',
  ])('from a strange URL is refused in a short, clean sentence (%#)', async (url) => {
    const { trust } = await setUp();
    const { reason, detail } = await trust.get(url, 'number', NOW);
    expect(reason).toBe('url-refused');
    expect(detail).toMatch(/^[ -~]{1,300}$/);
    expect(detail).not.toContain('secret');
    expect(trust.status().cache.chains).toBe(0);
  });
});

describe('the cache', () => {
  test('makes one fetch for many calls', async () => {
    const { trust, url, fetchesOf } = await setUp();
    expect(new Set(await Promise.all(Array.from({ length: 50 }, () => trust.ask(url))))).toEqual(new Set(['ok']));
    expect(fetchesOf('/a')).toBe(1);
  });

  test('respects the time asked about', async () => {
    const { trust, repository, intermediate, atOnce } = await setUp();
    const leaf = await createSigner(intermediate, { spc: '1', notBefore: NOW - HOUR, notAfter: NOW + HOUR });
    const url = repository.publish('/brief', leaf.chain);
    await trust.ask(url);
    const times = [NOW + 2 * HOUR, NOW, NOW - 2 * HOUR, NOW + HOUR];
    expect(times.map((at) => atOnce(url, at))).toEqual([
      'certificate-expired',
      'ok',
      'certificate-not-yet-valid',
      'ok',
    ]);
  });

  test('fetches the successor of an expired certificate', async () => {
    const { trust, repository, intermediate, signer, jump } = await setUp();
    const url = repository.publish(
      '/b',
      (await createSigner(intermediate, { spc: '1', notAfter: NOW + 20_000 })).chain,
    );
    await trust.ask(url);
    repository.publish('/b', signer.chain);
    await jump(21_000);
    expect(await trust.ask(url)).toBe('ok');
  });

  test('refreshes a chain in use before it lapses, and keeps a new one as long', async () => {
    const { trust, url, jump, fetchesOf, atOnce, repository, intermediate, clock } = await setUp();
    await trust.ask(url);
    await jump(19 * HOUR);
    expect([atOnce(), fetchesOf('/a')]).toEqual(['ok', 1]);
    repository.publish('/a', (await createSigner(intermediate, { spc: 'NEW' })).chain);
    await jump(HOUR);
    await until(() => trust.get(url, 'number', clock.now()).credential?.spc === 'NEW');
    await jump(10 * HOUR);
    expect([atOnce(), fetchesOf('/a')]).toEqual(['ok', 2]);
  });

  test.each([
    ['max-age=10', 7000, 4000],
    ['no-store', 40_000, 21_000],
    ['max-age=259200', 2 * DAY, DAY + 1],
  ])('follows Cache-Control: %s', async (control, within, further) => {
    const { trust, repository, signer, jump, fetchesOf, atOnce } = await setUp();
    const url = repository.publish('/b', signer.chain, { headers: { 'cache-control': control } });
    await trust.ask(url);
    await jump(within);
    expect([atOnce(url), fetchesOf('/b')]).toEqual(['ok', 1]);
    await jump(further);
    expect([await trust.ask(url), fetchesOf('/b')]).toEqual(['ok', 2]);
  });

  test('uses the last good chain, without delay, while the repository is down', async () => {
    const { trust, url, repository, jump, atOnce, logged } = await setUp();
    await trust.ask(url);
    repository.publish('/a', '', { status: 503 });
    await jump(2 * DAY);
    expect(await trust.ask(url)).toBe('ok');
    expect(logged.join()).toContain('last good chain');
    await jump(5 * DAY);
    expect(atOnce()).toBe('ok');
    await until(() => trust.status().fetches.failed === 2);
    await jump(DAY + MINUTE);
    expect(await trust.ask(url)).toBe('fetch-status');
  });

  test('remembers a failure briefly', async () => {
    const { trust, repository, signer, jump, atOnce } = await setUp();
    const url = repository.url('/late');
    expect(await trust.ask(url)).toBe('fetch-status');
    repository.publish('/late', signer.chain);
    expect(atOnce(url)).toBe('fetch-status');
    await jump(30_000);
    expect(await trust.ask(url)).toBe('ok');
  });

  test('looks again when a key does not fit, but not within a minute', async () => {
    const { trust, url, jump, fetchesOf } = await setUp();
    await trust.ask(url);
    trust.recheck(url);
    await jump(MINUTE);
    trust.recheck(url);
    trust.recheck(url);
    await until(() => trust.status().fetches.ok >= 2);
    expect(fetchesOf('/a')).toBe(2);
  });

  test('evicts the least recently used when full, and fails no call', async () => {
    const { trust, url, repository, intermediate, jump, atOnce } = await setUp({ trust: { cache: { size: '3' } } });
    await trust.ask(url);
    for (let index = 0; index < 6; index++) {
      await jump(10);
      expect(atOnce()).toBe('ok');
      await jump(10);
      const { chain } = await createSigner(intermediate, { spc: `${index}` });
      expect(await trust.ask(repository.publish(`/${index}`, chain))).toBe('ok');
    }
    expect(trust.status().cache).toMatchObject({ chains: 3, evictions: 4 });
  });

  test('keeps an idle good chain through a flood of bad URLs and of copies of a real chain', async () => {
    const { trust, url, repository, intermediate, jump, atOnce } = await setUp({ trust: { cache: { size: '5' } } });
    await trust.ask(url);
    await jump(10);
    const { chain } = await createSigner(intermediate, { spc: 'COPY' });
    for (let index = 0; index < 20; index++) await trust.ask(repository.publish(`/${index}`, chain));
    for (let index = 0; index < 1200; index++) await trust.ask(`refused:${index}`);
    expect(atOnce()).toBe('ok');
    expect(trust.status().cache).toMatchObject({ chains: 5, failures: 1000 });
  });
});

describe('an answer that lacks the intermediate', () => {
  async function afterOne(answerOf) {
    const lab = await setUp({ persist: true });
    await lab.trust.ask(lab.url);
    lab.repository.publish('/a', await answerOf(lab));
    await lab.jump(2 * DAY);
    return lab;
  }
  const ofNewIssuer = async ({ root }) =>
    (await createSigner(await createIntermediate(root), { spc: 'NEW' })).certificate;

  test.each([
    ['of the same leaf', ({ signer }) => signer.certificate, 'ok'],
    ['of a new leaf', ofNewIssuer, 'certificate-untrusted'],
  ])('%s leaves the last good chain for an outage, and for a restart in it', async (_, answerOf, meanwhile) => {
    const { trust, url, repository, jump, open, clock } = await afterOne(answerOf);
    expect(await trust.ask(url)).toBe(meanwhile);
    repository.publish('/a', '', { status: 503 });
    await jump(2 * DAY);
    const good = { ok: true, credential: { spc: '1234' } };
    expect(await trust.get(url, 'number', clock.now())).toMatchObject(good);
    expect(trust.get(url, 'number', clock.now())).toMatchObject(good);
    await trust.close();
    expect(await (await open()).get(url, 'number', clock.now())).toMatchObject(good);
  });

  test('does not lengthen the life of the last good chain', async () => {
    const { trust, url, repository, jump } = await afterOne(ofNewIssuer);
    await trust.ask(url);
    repository.publish('/a', '', { status: 503 });
    await jump(6 * DAY + MINUTE);
    expect(await trust.ask(url)).toBe('fetch-status');
  });
});

describe.each([
  ['back', -2 * DAY],
  ['forward', 2 * DAY],
])('with the clock set %s', (_, step) => {
  test.each([
    ['a chain', (trust, url) => trust.ask(url)],
    ['content', async (trust, url) => reasonOf(await trust.content(url))],
  ])('the failure to fetch %s is remembered as long as ever', async (_, ask) => {
    const { trust, repository, signer, jump, clock } = await setUp();
    const url = repository.url('/late');
    await ask(trust, url);
    repository.publish('/late', signer.chain);
    clock.step(step);
    expect(await ask(trust, url)).toBe('fetch-status');
    await jump(30_000);
    expect(await ask(trust, url)).toBe('ok');
  });

  test('a chain is kept as long as ever', async () => {
    const { trust, url, jump, clock, atOnce, fetchesOf } = await setUp();
    await trust.ask(url);
    clock.step(step);
    expect([atOnce(), fetchesOf('/a')]).toEqual(['ok', 1]);
    await jump(DAY);
    expect([await trust.ask(url), fetchesOf('/a')]).toEqual(['ok', 2]);
  });
});

describe('saved chains', () => {
  async function saved() {
    const lab = await setUp({ persist: true });
    await lab.trust.ask(lab.url);
    await lab.trust.close();
    const chains = join(lab.folder, 'data/trust/chains');
    return { ...lab, file: join(chains, readdirSync(chains)[0]) };
  }

  test('verify after a restart in an outage, and are judged anew', async () => {
    const { open, url, repository, jump } = await saved();
    await repository.close();
    await jump(2 * DAY);
    expect(await (await open()).ask(url)).toBe('ok');
    expect(await (await open({ trust: { anchors: 'web.pem' } })).ask(url)).toBe('certificate-untrusted');
  });

  test('that seem to come from the future last no longer than new ones', async () => {
    const { open, url, clock, jump, fetchesOf } = await saved();
    clock.step(-30 * DAY);
    const trust = await open();
    expect([await trust.ask(url), fetchesOf('/a')]).toEqual(['ok', 1]);
    await jump(DAY);
    expect([await trust.ask(url), fetchesOf('/a')]).toEqual(['ok', 2]);
  });

  test('are replaced if damaged', async () => {
    const { open, url, file } = await saved();
    writeFileSync(file, '{"version":1,');
    const trust = await open({ persist: true });
    expect(await trust.ask(url)).toBe('ok');
    await trust.close();
    expect(JSON.parse(readFileSync(file, 'utf8'))).toMatchObject({ version: 1, url });
  });

  test('are left alone if a newer version wrote them', async () => {
    const { open, url, file, logged } = await saved();
    writeFileSync(file, '{"version":2}\n');
    const trust = await open({ persist: true });
    expect(await trust.ask(url)).toBe('ok');
    await trust.close();
    expect(readFileSync(file, 'utf8')).toBe('{"version":2}\n');
    expect(logged.join()).toContain('newer stirgate');
  });

  test('fail no call if they cannot be written', async () => {
    const { open, repository, signer, logged } = await trustLab({ data: 'a file where the folder belongs' });
    const trust = await open({ persist: true });
    expect(await trust.ask(repository.publish('/a', signer.chain))).toBe('ok');
    await trust.close();
    expect(logged.join()).toContain('cannot be written');
  });

  test('are written only if asked for', async () => {
    const { trust, url, folder } = await setUp();
    await trust.ask(url);
    await trust.close();
    expect(existsSync(join(folder, 'data'))).toBe(false);
  });
});
