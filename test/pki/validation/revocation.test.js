import { sign } from 'node:crypto';
import { beforeAll, describe, expect, test } from 'vitest';
import { createCrl, createIntermediate, createLabPki, createRoot, createSigner } from '../../../src/lab/pki/pki.js';
import { decode, encode } from '../../../src/pki/x509/der.js';
import { DAY, judged, NOW } from '../support.js';

let root;
let intermediate;
let signer;
let paRoot;
let paSigner;
beforeAll(async () => {
  ({ root, intermediate, signer } = await createLabPki());
  paRoot = await createRoot();
  paSigner = await createSigner(paRoot, { name: 'STI-PA CRL', keyUsage: ['cRLSign'] });
});

const outcome = async (crls, { leaf = signer, ...rules } = {}) => {
  const { reason, doubt } = await judged([leaf, intermediate], [root], { crls, ...rules });
  return doubt ? `${reason}, ${doubt.reason}` : reason;
};
const withRoots = (...crls) => [createCrl(root), ...crls];

describe("an issuer's own CRL", () => {
  test.each(['01', 'ff00', '80'.repeat(19)])('matches the serial %s as an integer', async (serial) => {
    const leaf = await createSigner(intermediate, { spc: '1234', serial });
    expect(BigInt(`0x${leaf.serial}`)).toBe(BigInt(`0x${serial}`));
    expect(await outcome(withRoots(createCrl(intermediate, { revoked: [{ serial }] })), { leaf })).toBe(
      'certificate-revoked',
    );
    expect(await outcome(withRoots(createCrl(intermediate, { revoked: [{ serial: '7f' }] })), { leaf })).toBe('ok');
  });

  test('matches a serial of zero', async () => {
    // The library will not issue one, so a serial of 1 is rewritten and signed again.
    const [body, algorithm] = decode((await createSigner(intermediate, { spc: '1234', serial: '01' })).der);
    const zeroed = Buffer.from(body.bytes.toString('hex').replace('a003020102020101', 'a003020102020100'), 'hex');
    const signature = encode(0x03, [Buffer.of(0), sign('sha256', zeroed, intermediate.privateKey)]);
    const leaf = { der: encode(0x30, [zeroed, algorithm.bytes, signature]) };
    expect(await outcome([createCrl(intermediate, { revoked: [{ serial: '00' }] })], { leaf })).toBe(
      'certificate-revoked',
    );
  });

  test('revokes an intermediate', async () => {
    expect(await outcome([createCrl(root, { revoked: [intermediate] })])).toBe('certificate-revoked');
  });

  test('does not touch the same serial of another issuer', async () => {
    expect(await outcome([createCrl(root, { revoked: [signer] }), createCrl(intermediate)])).toBe('ok');
  });

  test('holds from the date of revocation', async () => {
    const crls = withRoots(createCrl(intermediate, { revoked: [{ ...signer, revokedAt: NOW }] }));
    expect(await outcome(crls, { at: NOW - 1 })).toBe('ok');
    expect(await outcome(crls, { at: NOW })).toBe('certificate-revoked');
  });

  test('is replaced by a newer one, which may lift a hold', async () => {
    const crls = withRoots(
      createCrl(intermediate, { revoked: [signer] }),
      createCrl(intermediate, { thisUpdate: NOW - DAY }),
    );
    expect(await outcome(crls)).toBe('ok');
  });

  test('still revokes when stale', async () => {
    expect(await outcome([createCrl(intermediate, { revoked: [signer], nextUpdate: NOW - DAY })])).toBe(
      'certificate-revoked',
    );
  });

  test('is reported when missing, stale or forged, and fails the chain only if required', async () => {
    const impostor = { ...intermediate, privateKey: paSigner.privateKey };
    for (const [reason, crls] of Object.entries({
      'crl-missing': withRoots(createCrl(intermediate, { url: 'https://elsewhere.example/part.crl' })),
      'crl-stale': withRoots(createCrl(intermediate, { nextUpdate: NOW - DAY })),
      'crl-invalid': withRoots(createCrl(impostor, { revoked: [signer] })),
    })) {
      expect(await outcome(crls)).toBe(`ok, ${reason}`);
      expect(await outcome(crls, { requireCrl: true })).toBe(reason);
    }
  });
});

describe('an indirect CRL', () => {
  const listing = (by, ...revoked) => [createCrl(by, { indirect: true, revoked, url: 'https://pa.example/crl' })];

  test('from the administrator covers a chain that does not name it, and revokes any part of it', async () => {
    const rules = { administrator: [paRoot, paSigner], requireCrl: true };
    expect(await outcome(listing(paSigner, { ...signer, issuerDer: root.subjectDer }), rules)).toBe('ok');
    for (const victim of [signer, intermediate, root]) {
      expect(await outcome(listing(paSigner, victim), rules)).toBe('certificate-revoked');
    }
  });

  test("needs the administrator's root, and a signer with cRLSign", async () => {
    const other = await createSigner(paRoot, { name: 'STI-PA CA List' });
    expect(await outcome(listing(other, signer), { administrator: [paRoot, other] })).toBe('ok, crl-missing');
    expect(await outcome(listing(paSigner, signer), { administrator: [await createRoot(), paSigner] })).toBe(
      'ok, crl-missing',
    );
  });

  test('from another CA counts only if the certificate names that CA', async () => {
    const other = await createIntermediate(root);
    const leaf = await createSigner(intermediate, { spc: '1', crlUrl: 'https://pa.example/crl', crlIssuer: other });
    const crls = listing(other, signer, leaf);
    expect(await outcome(crls, { pool: [other] })).toBe('ok, crl-missing');
    expect(await outcome(crls, { pool: [other], leaf })).toBe('certificate-revoked');
  });
});
