// The signer, or anyone who can place a call, chooses what a URL serves and when that changes.
import { describe, expect, test } from 'vitest';
import { element, pointName, sequence } from '../../../src/lab/pki/der.js';
import { createCrl, createIntermediate, createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { CertificatePool } from '../../../src/pki/validation/pool.js';
import { validateChain } from '../../../src/pki/validation/validate-chain.js';
import { readCertificate } from '../../../src/pki/x509/certificate.js';
import { readCrl } from '../../../src/pki/x509/crl.js';
import { decode, itemsOf } from '../../../src/pki/x509/der.js';
import { DAY, HOUR, MINUTE, NOW, read, trustLab } from '../support.js';

describe('a cached chain that has gone bad', () => {
  async function revokedLab() {
    const lab = await trustLab();
    const crl = await createCrl(lab.intermediate, {
      revoked: [lab.signer],
      thisUpdate: NOW - HOUR,
      nextUpdate: NOW + DAY,
    });
    const trust = await lab.open({ trust: { crls: [lab.repository.publish('/crl', crl.der)] } });
    const url = lab.repository.publish('/a', lab.signer.chain);
    expect(await trust.ask(url)).toBe('certificate-revoked');
    return { ...lab, trust, url };
  }

  test('gives way to the successor of a revoked certificate at the same URL', async () => {
    const { trust, url, repository, intermediate, jump } = await revokedLab();
    repository.publish('/a', (await createSigner(intermediate, { spc: '1234' })).chain);
    await jump(MINUTE);
    expect(await trust.ask(url)).toBe('ok');
  });

  test('is fetched again only once a minute, and stays revoked if the answer is the same or useless', async () => {
    const { trust, url, repository, jump, fetchesOf } = await revokedLab();
    const askThrice = () => Promise.all([url, url, url].map((each) => trust.ask(each)));
    for (const fetches of [2, 3]) {
      await jump(MINUTE);
      for (const _ of [1, 2]) expect(await askThrice()).toEqual(Array(3).fill('certificate-revoked'));
      expect(fetchesOf('/a')).toBe(fetches);
      repository.publish('/a', '<html>');
    }
  });

  test('gives way to a renewed issuer, without failing a call', async () => {
    const { open, root, repository, jump } = await trustLab();
    const old = await createIntermediate(root, { name: 'Issuer', notAfter: NOW + HOUR });
    const renewed = await createIntermediate(root, { name: 'Issuer', privateKey: old.privateKey });
    const signer = await createSigner(old, { spc: '1234' });
    const trust = await open();
    const url = repository.publish('/a', signer.chain);
    expect(await trust.ask(url)).toBe('ok');
    repository.publish('/a', signer.certificate + renewed.certificate);
    await jump(2 * HOUR);
    expect(await trust.ask(url)).toBe('ok');
  });
});

test("decoys in a revoked signer's download cannot hide the signer of the CRL", async () => {
  const [root, paRoot] = await Promise.all([createRoot(), createRoot()]);
  const signer = await createSigner(root, { spc: '1234' });
  const paIssuer = await createIntermediate(paRoot, { name: 'PA issuer' });
  const crlSigner = await createSigner(paIssuer, { keyUsage: ['cRLSign'] });
  const crl = await createCrl(crlSigner, {
    indirect: true,
    revoked: [signer],
    thisUpdate: NOW - HOUR,
    nextUpdate: NOW + DAY,
  });
  const { crl: list } = await readCrl(crl.der);
  const decoys = await Promise.all(Array.from({ length: 8 }, () => createRoot({ name: 'PA issuer' })));
  // Key identifiers are the decoys' own to choose.
  const disguised = decoys.map((decoy) => ({ ...read(decoy), keyId: read(paIssuer).keyId }));
  const { fault } = validateChain([read(signer), ...disguised], NOW, {
    profile: 'number',
    anchors: new CertificatePool([read(root)]),
    intermediates: new CertificatePool(),
    administrator: { anchors: new CertificatePool([read(paRoot)]), signers: new CertificatePool() },
    requireCrl: false,
    crlsFor: () => ({ crls: [list], signers: [crlSigner, paIssuer].map(read) }),
  });
  expect(fault?.reason).toBe('certificate-revoked');
});

describe('a certificate built to stall its reader', () => {
  const [SUBJECT, KEY] = [5, 6];
  const oid = (hex) => element(0x06, Buffer.from(hex, 'hex'));
  const name = (type, text) => sequence(element(0x31, sequence(type, element(0x0c, Buffer.from(text)))));
  const key = (algorithm, bits) => sequence(algorithm, element(0x03, Buffer.concat([Buffer.of(0), bits])));
  const manyArcs = (count) => element(0x06, Buffer.alloc(count, 1));

  async function readWith(place, field) {
    const [body, ...rest] = itemsOf(decode((await createRoot()).der));
    const fields = itemsOf(body).map(({ bytes }, index) => (index === place ? field : bytes));
    return readCertificate(sequence(sequence(...fields), ...rest.map(({ bytes }) => bytes)));
  }

  test('has no key if the exponent is huge', async () => {
    const number = (size) => element(0x02, Buffer.alloc(size, 0x7f));
    const rsa = sequence(oid('2a864886f70d010101'), element(0x05, Buffer.alloc(0)));
    const typeWith = async (size) =>
      (await readWith(KEY, key(rsa, sequence(number(256), number(size))))).certificate.publicKey?.asymmetricKeyType;
    expect(await typeWith(3)).toBe('rsa');
    expect(await typeWith(60_000)).toBeUndefined();
  });

  test.each([
    ['marks to be reordered', name(oid('550403'), `a${'\u0301'.repeat(15_000)}${'\u0316'.repeat(15_000)}`)],
    ['an endless identifier', name(manyArcs(60_000), 'x')],
  ])('is refused for a name with %s', async (_, subject) => {
    expect((await readWith(SUBJECT, subject)).detail).toMatch(/more than 2048 bytes/);
  });

  test('keeps the distribution points that are of a sane size', async () => {
    const url = 'https://crl.example.com/a';
    const bloated = sequence(element(0xa2, element(0xa4, name(manyArcs(1900), 'x'))));
    const value = sequence(sequence(pointName(url)), bloated, bloated, bloated);
    const { distributionPoints } = read(await createRoot({ extensions: [{ oid: '2.5.29.31', value }] }));
    expect(distributionPoints.map(({ urls }) => urls)).toEqual([[url], []]);
  });
});
