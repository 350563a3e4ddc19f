// A policy administrator on a loopback repository, which publishes in the US form or the French.
import { createHash } from 'node:crypto';
import { createCrl, createRoot, createSigner } from '../../src/lab/pki/pki.js';
import { jws } from '../identity/support.js';

export const fingerprintOf = ({ der }) => `sha256:${createHash('sha256').update(der).digest('hex')}`;

/** The list's `x5u` holds the signer and then the root; the CRL's signer is served alone. */
export async function administratorOn(repository, now = Date.now()) {
  const root = await createRoot();
  const listSigner = await createSigner(root);
  const crlSigner = await createSigner(root, { keyUsage: ['cRLSign'] });
  const x5u = repository.publish('/pa/list.crt', listSigner.certificate + root.certificate);
  const signerUrl = repository.publish('/pa/crl.crt', crlSigner.certificate);
  return {
    root,
    listSigner,
    crlSigner,
    fingerprint: fingerprintOf(root),
    list: (trustList, { key = listSigner.privateKey, ...claims } = {}) =>
      signedList({ trustList, ...claims }, { x5u, key, now }),
    crl: (revoked, options) =>
      createCrl(crlSigner, { revoked, indirect: true, signerUrl, thisUpdate: now, ...options }).pem,
  };
}

export function signedList(claims, { x5u, key, now }) {
  const payload = { version: '1.0', sequence: 5, exp: Math.floor(now / 1000) + 86_400, ...claims };
  return jws({ alg: 'ES256', typ: 'JWT', x5u }, payload, key);
}

export const inUsForm = (caList) => JSON.stringify({ status: 'success', caList });

export function inFrenchForm(token) {
  const [header, payload, signature] = token.split('.');
  return JSON.stringify({ protected: header, payload, signature });
}
