import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tnAuthList } from '../../../src/lab/pki/der.js';
import { createCrl, createLabPki } from '../../../src/lab/pki/pki.js';
import { readCertificate } from '../../../src/pki/x509/certificate.js';
import { readCrl } from '../../../src/pki/x509/crl.js';
import { readBundle } from '../../../src/pki/x509/pem.js';
import { firstOutside, readTnAuthList } from '../../../src/pki/x509/tn-auth-list.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

test('reads codes, ranges and numbers', () => {
  expect(readTnAuthList(hex('3019 a006160431323334 a109 3007 16023130 02015a a204 16022a39'))).toEqual({
    ok: true,
    scope: {
      spcs: ['1234'],
      ranges: [
        { start: '10', count: 90 },
        { start: '*9', count: 1 },
      ],
    },
  });
});

test.each([
  ['an empty list', '3000'],
  ['an implicit tag', '3006 800431323334'],
  ['a PrintableString', '3008 a006 130431323334'],
  ['a line break in a code', '3008 a006 1604310d0a34'],
  ['surplus bytes', '3008 a006160431323334 00'],
  ['a length beyond the end', '3009 a006160431323334'],
  ['a range that grows a digit', '300b a109 3007 16023130 02015b'],
  ['a negative count', '300b a109 3007 16023130 0201ff'],
  ['a range from a star', '300b a109 3007 16022a30 020102'],
  ['a plus sign', '3006 a204 16022b31'],
])('refuses %s', (_, text) => {
  expect(readTnAuthList(hex(text)).ok).toBe(false);
});

test('a delegate is in scope exactly when each of its numbers is', () => {
  const range = fc.record({
    start: fc.integer({ min: 100, max: 140 }).map(String),
    count: fc.integer({ min: 1, max: 12 }),
  });
  const scope = (maxLength) =>
    fc.array(range, { minLength: 1, maxLength }).map((ranges) => readTnAuthList(tnAuthList([], ranges)).scope);
  const each = ({ ranges }) =>
    ranges.flatMap(({ start, count }) => Array.from({ length: count }, (_, i) => +start + i));
  fc.assert(
    fc.property(scope(2), scope(12), (child, parent) => {
      expect(firstOutside(child, parent) === undefined).toBe(each(child).every((one) => each(parent).includes(one)));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('damage anywhere in a certificate or CRL is a value, not a throw', async () => {
  const options = { spc: '1', numbers: ['12'], domains: ['a.example'], crlUrl: 'https://a.example/' };
  const { signer, intermediate } = await createLabPki({ ...options, constraints: { permittedValues: { a: ['b'] } } });
  const crl = createCrl(intermediate, { revoked: [signer], indirect: true, url: options.crlUrl });
  for (const [{ der }, reader] of [
    [signer, readCertificate],
    [crl, readCrl],
  ]) {
    const outcomes = new Set();
    for (let at = 0; at < der.length; at++) {
      const damaged = Buffer.from(der);
      damaged[at] ^= [0xff, 0x01, 0x20][at % 3];
      readBundle(damaged);
      outcomes.add((await reader(damaged)).ok);
      expect((await reader(der.subarray(0, at))).ok).toBe(false);
    }
    expect(outcomes).toEqual(new Set([true, false]));
  }
});
