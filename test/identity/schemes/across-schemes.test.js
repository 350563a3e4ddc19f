// What one scheme enforces must not be escaped through another.
import { expect, test } from 'vitest';
import { asReplayed, verifyMessage } from '../../../src/identity/verifying/verifier.js';
import {
  CALLER,
  credentialSource,
  domain,
  edited,
  identity,
  invite,
  NOW,
  PASSED,
  rsaDomain,
  rsaOwner,
  SETTINGS,
  signed,
  signerWith,
  stranger,
  verify,
} from '../support.js';

const rsaKeys = { keys: { privateKey: rsaOwner.key, publicKey: rsaOwner.publicKey } };

test('a replayed RFC 4474 identity proves no domain, even beside a valid PASSporT', async () => {
  const request = await signed(invite([identity('shaken', { attest: 'C' })]), rsaDomain, { scheme: 'rfc4474' });
  const verdict = await verify(request);
  expect(verdict).toMatchObject({ scheme: 'passport', provenDomain: 'example.com' });
  expect(asReplayed(verdict)).toMatchObject({ status: 'verified', replayed: true, provenDomain: undefined });
});

test('a forked PASSporT still proves its domain', async () => {
  const verdict = await verify(await signed(invite([], { from: '<sip:alice@example.com>' }), domain));
  expect(asReplayed(verdict)).toMatchObject({ replayed: true, provenDomain: 'example.com' });
});

test.each([false, true])('claim constraints bind draft-06 too (canon: %s)', async (canon) => {
  const outcomeUnder = async (constraint) => {
    const constraints = [{ mustInclude: [], mustExclude: [], permittedValues: new Map(), ...constraint }];
    const numbers = { spcs: [], ranges: [{ start: CALLER, count: 1 }] };
    const signer = signerWith('constrained', { numbers, constraints }, rsaKeys);
    return (await verify(await signed(invite(), signer, { scheme: 'draft-06', canon }))).outcome;
  };
  expect(await outcomeUnder({ mustInclude: ['attest'] })).toBe('invalid claim-constraints');
  expect(await outcomeUnder({ mustExclude: ['rcd'] })).toBe(PASSED);
});

test('the ppt parameter is a SIP token, whose letter case does not matter', async () => {
  expect((await verify(edited(invite([identity('shaken')]), 'ppt=shaken', 'ppt=SHAKEN'))).outcome).toBe(PASSED);
});

test.each([
  ['passport', stranger, {}, 'number-not-covered'],
  ['passport', domain, { from: '<sip:alice@example.org>' }, 'domain-not-covered'],
  ['draft-06', rsaOwner, { from: '<tel:+13035550100>' }, 'number-not-covered'],
  ['rfc4474', rsaDomain, { from: '<sip:alice@example.org>' }, 'domain-not-covered'],
])('%s asks for a fresh copy of a certificate that lacks authority', async (scheme, signer, fields, reason) => {
  const rechecked = [];
  const credentials = { ...credentialSource(), recheck: (url) => rechecked.push(url) };
  const request = await signed(invite([], fields), signer, { scheme });
  expect(await verifyMessage(request, { credentials, settings: SETTINGS, at: NOW })).toMatchObject({ reason });
  expect(rechecked).toEqual([signer.url]);
});

test('a domain may sign a user made of digits as a URI', async () => {
  const request = (user) =>
    invite([identity(undefined, { orig: { uri: `sip:${user}@example.com` } }, domain)], {
      from: '<sip:1234567@example.com>',
    });
  expect(await verify(request('1234567'))).toMatchObject({
    outcome: 'verified No-TN-Validation',
    provenDomain: 'example.com',
  });
  expect((await verify(request('1234568'))).outcome).toBe('invalid orig-mismatch');
});

test.each([
  ['pbx.example.com', 'verified'],
  ['example.com', 'bad-credential'],
  ['a.pbx.example.com', 'bad-credential'],
])('under RFC 4474, a certificate for *.example.com makes a call from %s %s', async (host, status) => {
  const keys = { publicKey: rsaDomain.publicKey, privateKey: rsaDomain.key };
  const wildcard = signerWith('wildcard', { wildcardDomains: ['example.com'] }, { keys, purpose: 'domain' });
  const request = await signed(invite([], { from: `<sip:alice@${host}>` }), wildcard, { scheme: 'rfc4474' });
  expect((await verify(request)).status).toBe(status);
});

test.each([
  ['draft-06', rsaOwner],
  ['rfc4474', rsaDomain],
])('under %s, a call that was signed for the stranger in To is retargeted', async (scheme, signer) => {
  const judge = async (fields) => verify(await signed(invite([], fields), signer, { scheme }));
  expect(await judge({})).toMatchObject({ status: 'verified', retargeted: false });
  expect(await judge({ to: '<sip:+14155550123@example.org>' })).toMatchObject({ status: 'verified', retargeted: true });
});
