import { expect, test } from 'vitest';
import { signMessage } from '../../src/identity/signing/signer.js';
import { verifyMessage } from '../../src/identity/verifying/verifier.js';
import { createIntermediate, createRoot, createSigner } from '../../src/lab/pki/pki.js';
import { CallBudget, NEW_CERTIFICATES_PER_CALL } from '../../src/pki/credential.js';
import { SETTINGS } from '../identity/support.js';
import { invite } from '../screen/support.js';
import { NOW, reasonOf, trustLab } from './support.js';

async function signerUnder(root, length) {
  let issuer = root;
  for (let count = 1; count < length; count++) issuer = await createIntermediate(issuer);
  return createSigner(issuer, { spc: '1234' });
}

/** The reason for each token of a call that names 16 new chains. */
async function sixteen({ repository }, credentials, root, length) {
  const request = invite();
  for (let index = 0; index < 16; index++) {
    const { chain, privateKey: key } = await signerUnder(root, length);
    await signMessage(request, { key, url: repository.publish(`/${index}`, chain), attest: 'A', at: NOW });
  }
  return async () => {
    const { tokens } = await verifyMessage(request, { credentials, settings: SETTINGS, at: NOW });
    return tokens.map(({ status, reason }) => (status === 'verified' ? status : reason)).sort();
  };
}

test('of 16 new untrusted chains of ten, a call has three read, and the rest are not held against their URLs', async () => {
  const lab = await trustLab();
  const verify = await sixteen(lab, await lab.open(), await createRoot(), 10);
  const reasons = (read) => [
    ...Array(read).fill('certificate-untrusted'),
    ...Array(16 - read).fill('too-many-certificates'),
  ];
  expect(await verify()).toEqual(reasons(3));
  expect(await verify()).toEqual(reasons(6));
});

test('16 new signers, each with a new issuer, all verify in one call', async () => {
  const lab = await trustLab();
  const verify = await sixteen(lab, await lab.open(), lab.root, 2);
  expect(await verify()).toEqual(Array(16).fill('verified'));
});

test('a call whose budget is spent does not fail another that waits for the same chain', async () => {
  const { open, repository, signer } = await trustLab();
  const [trust, url, spent] = [await open(), repository.publish('/a', signer.chain), new CallBudget()];
  spent.spend(NEW_CERTIFICATES_PER_CALL);
  const ask = async (budget) => reasonOf(await trust.get(url, 'number', NOW, budget));
  expect(await ask(spent)).toBe('too-many-certificates');
  expect(await Promise.all([ask(spent), ask(new CallBudget())])).toEqual(['ok', 'ok']);
});
