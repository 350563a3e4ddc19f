import { expect } from 'vitest';
import { startPbx } from '../../dist/lab/pbx.js';
import { createRoot, createTlsCertificate } from '../../dist/lab/pki/pki.js';
import { stirgate } from '../support/cli.js';
import { startSigning } from './support/signing.js';
import { startStirgate } from './support/stirgate.js';
import { test } from './support/test.js';

test('a signed sip.js call is verified, over TLS on both legs and with a client certificate', async ({ rig }) => {
  const { settings, repository, signer } = await startSigning(rig);
  const root = await createRoot();
  const { chain, key } = await createTlsCertificate(root);
  const tls = {
    cert: rig.write('tls.pem', chain),
    key: rig.write('tls.key', key),
    ca: rig.write('ca.pem', root.certificate),
  };
  const invites = [];
  const pbx = await startPbx({ tls: { cert: chain, key }, onCall: (invite) => invites.push(invite) });
  rig.onClose(pbx.close);
  const gate = await startStirgate(rig, {
    listen: 'tls://127.0.0.1:0',
    tls: { ...tls, 'client-certificates': 'required' },
    pbx: { targets: [pbx.url] },
    ...settings,
  });
  const signing = [
    '--key',
    rig.write('signer.key', signer.key),
    '--x5u',
    repository.url('/signer.pem'),
    '--attest',
    'B',
  ];
  const call = (...args) => stirgate(['call', `tls://${gate.tls}`, '--ca', tls.ca, ...signing, ...args]);

  expect((await call()).code).not.toBe(0);
  expect(invites).toEqual([]);

  expect(await call('--tls-cert', tls.cert, '--tls-key', tls.key)).toMatchObject({ code: 0 });
  expect(invites[0]).toContain('Via: SIP/2.0/TLS');
  expect(invites[0]).toContain(';verstat=TN-Validation-Passed-B');
  await gate.noCallStanding();
});
