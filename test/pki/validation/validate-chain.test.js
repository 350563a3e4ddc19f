import { beforeAll, describe, expect, test } from 'vitest';
import { createIntermediate, createLabPki, createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { credentialResult } from '../../../src/pki/validation/validate-chain.js';
import { DAY, judged, NOW, read } from '../support.js';

let root;
let intermediate;
let signer;
beforeAll(async () => {
  ({ root, intermediate, signer } = await createLabPki());
});

const EMPTY = Buffer.from('3000', 'hex');
const under = async (issuer, options, rules) =>
  judged([await createSigner(issuer, { spc: '1234', ...options }), issuer], [root], rules);

describe('a path', () => {
  test('needs only its root trusted', async () => {
    expect((await judged([signer, intermediate], [root])).path).toHaveLength(3);
    expect((await judged([signer], [root], { pool: [intermediate] })).reason).toBe('ok');
    expect((await judged([signer], [root])).reason).toBe('certificate-untrusted');
  });

  test('gains nothing from a root that comes with it', async () => {
    const { fault } = await judged([signer, intermediate, root], [await createRoot()]);
    expect(fault.detail).toContain('is self-signed and is not a trusted root');
  });

  test('is not trusted for bearing the name of a root', async () => {
    const real = await createRoot({ name: 'Twin' });
    const forged = await createSigner(await createRoot({ name: 'Twin' }), { spc: '1234' });
    expect((await judged([forged], [real])).reason).toBe('certificate-untrusted');
  });

  test('fails when the leaf was altered', async () => {
    const der = Buffer.from(signer.der.toString('latin1').replaceAll('1234', '9999'), 'latin1');
    expect((await judged([{ der }, intermediate], [root])).reason).toBe('certificate-signature');
  });

  test.each([
    [{ notAfter: NOW - 1000 }, 'certificate-expired'],
    [{ notAfter: NOW }, 'ok'],
    [{ notBefore: NOW }, 'ok'],
    [{ notBefore: NOW + 1000 }, 'certificate-not-yet-valid'],
    [{ keyUsage: ['keyEncipherment'] }, 'certificate-usage'],
    [{ keyUsage: [] }, 'ok'],
    [{ hash: 'SHA-1' }, 'certificate-algorithm'],
    [{ hash: 'SHA-384' }, 'ok'],
    [{ spc: undefined }, 'tnauthlist-missing'],
    [{ spc: undefined, extensions: [{ oid: '1.3.6.1.5.5.7.1.26', value: EMPTY }] }, 'tnauthlist-malformed'],
    [{ extensions: [{ oid: '1.2.3.4', value: EMPTY, critical: true }] }, 'certificate-unsupported'],
    [{ extensions: [{ oid: '1.2.3.4', value: EMPTY }] }, 'ok'],
    [{ extensions: [{ oid: '2.5.29.31', value: Buffer.from('junk') }] }, 'ok'],
  ])('with a leaf of %j is %s', async (options, reason) => {
    expect((await under(intermediate, options)).reason).toBe(reason);
  });

  test.each([
    [{ notAfter: NOW - DAY }, 'certificate-expired'],
    [{ keyUsage: ['cRLSign'] }, 'certificate-usage'],
    [{ keyType: 'rsa' }, 'ok'],
    [{ keyType: 'p384' }, 'ok'],
    [{ extensions: [{ oid: '2.5.29.30', value: EMPTY }] }, 'certificate-unsupported'],
  ])('with an issuer of %j is %s', async (options, reason) => {
    expect((await under(await createIntermediate(root, options))).reason).toBe(reason);
  });

  test('cannot pass through an end entity, even a trusted one', async () => {
    const forged = await createSigner(signer, { spc: '1234' });
    expect((await judged([forged, signer, intermediate], [root])).reason).toBe('certificate-not-ca');
    expect((await judged([forged], [signer])).reason).toBe('certificate-not-ca');
    expect((await judged([signer], [signer])).reason).toBe('ok');
  });

  test('keeps to the path length', async () => {
    const upper = await createIntermediate(root, { pathLength: 0 });
    expect((await under(upper)).reason).toBe('ok');
    expect((await under(await createIntermediate(upper), {}, { pool: [upper] })).reason).toBe(
      'certificate-path-length',
    );
  });

  test('goes through the valid twin of an expired issuer', async () => {
    const old = await createIntermediate(root, { name: 'Twin', notAfter: NOW - DAY });
    const renewed = await createIntermediate(root, { name: 'Twin', privateKey: old.privateKey });
    expect((await under(old, {}, { pool: [renewed] })).reason).toBe('ok');
  });

  test('tells "expired" rather than "unknown issuer", with the date', async () => {
    const expired = await createSigner(intermediate, { spc: '1234', notAfter: Date.UTC(2025, 5, 1) });
    expect((await judged([expired], [root])).fault).toEqual({
      reason: 'certificate-expired',
      detail: '"CN=SHAKEN 1234" expired at 2025-06-01T00:00:00Z.',
    });
  });

  test('gives up on certificates that all name each other', async () => {
    const knot = await Promise.all(Array.from({ length: 9 }, () => createRoot({ name: 'Knot' })));
    const leaf = await createSigner(knot[0], { spc: '1234' });
    expect((await judged([leaf, ...knot], [root])).reason).toBe('certificate-path-too-complex');
  });

  test('says for how long its judgement holds', async () => {
    const brief = await createIntermediate(root, { notAfter: NOW + DAY });
    expect(await under(brief, { notBefore: NOW - DAY })).toMatchObject({ from: NOW - DAY, until: NOW + DAY + 1000 });
  });
});

describe('a delegate certificate', () => {
  const block = { numbers: [{ start: '12125551000', count: 1000 }] };
  test.each([
    [block, { numbers: [{ start: '12125551500', count: 500 }, '12125551000'] }, 'ok'],
    [block, { numbers: [{ start: '12125551500', count: 501 }] }, 'delegation-out-of-scope'],
    [block, { numbers: ['012125551500'] }, 'delegation-out-of-scope'],
    [block, { spc: '1234' }, 'delegation-out-of-scope'],
    [{ spc: '1234' }, block, 'ok'],
    [{ spc: '1234' }, { spc: '9999' }, 'delegation-out-of-scope'],
  ])('under %j with %j is %s', async (parent, child, reason) => {
    expect((await under(await createIntermediate(root, parent), { spc: undefined, ...child })).reason).toBe(reason);
  });

  test('cannot escape through a CA without a list', async () => {
    const parent = await createIntermediate(root, block);
    const { reason } = await under(await createIntermediate(parent), {}, { pool: [parent] });
    expect(reason).toBe('delegation-out-of-scope');
  });

  test("carries its provider's code and the constraints of the whole path", async () => {
    const parent = await createIntermediate(root, { spc: '777J', constraints: { mustExclude: ['rph'] } });
    const constraints = { mustInclude: ['rcd'], permittedValues: { attest: ['B', 'C'] } };
    const leaf = await createSigner(parent, { numbers: ['12125551000'], constraints });
    const { credential } = credentialResult([read(leaf)], await judged([leaf, parent], [root]), 'number');
    expect(credential).toMatchObject({
      spc: '777J',
      numbers: { spcs: [], ranges: [{ start: '12125551000', count: 1 }] },
    });
    expect(credential.constraints).toEqual([
      { mustInclude: ['rcd'], mustExclude: [], permittedValues: new Map([['attest', ['B', 'C']]]) },
      { mustInclude: [], mustExclude: ['rph'], permittedValues: new Map() },
    ]);
  });

  test('ignores constraints that exclude a baseline claim', async () => {
    expect(read(await createSigner(root, { constraints: { mustExclude: ['iat', 'rph'] } })).constraints).toEqual([]);
  });

  test('may list thousands of numbers', async () => {
    const numbers = Array.from({ length: 2500 }, (_, index) => String(12125550000 + 2 * index));
    const parent = await createIntermediate(root, { numbers });
    expect((await under(parent, { spc: undefined, numbers: numbers.toReversed() })).reason).toBe('ok');
  });
});

describe('the domains of a certificate', () => {
  test.each([
    [{ domains: ['Example.com:5061;transport=tls'], dnsNames: ['other.example'] }, ['example.com']],
    [{ domains: ['alice@example.com'], dnsNames: ['other.example'] }, ['other.example']],
    [{ name: 'cn.example', dnsNames: ['*.example.com'] }, []],
    [{ name: 'CN.example' }, ['cn.example']],
    [{ name: 'Not a domain' }, []],
  ])('with %j are %j', async (options, domains) => {
    expect(read(await createSigner(root, options)).domains).toEqual(domains);
  });

  test('are not for calls if it is only for e-mail', async () => {
    const options = { domains: ['example.com'], extendedKeyUsage: ['1.3.6.1.5.5.7.3.4'] };
    expect((await under(intermediate, options, { profile: 'domain' })).reason).toBe('certificate-usage');
  });
});
