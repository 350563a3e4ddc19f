// Debian's secsipidx and our own signer and verifier, each judging the other.
import { expect } from 'vitest';
import { createLabPki } from '../../dist/lab/pki/pki.js';
import { CALLED, CALLER, invite, SDP } from '../identity/support.js';
import { stirgate } from '../support/cli.js';
import { test } from './support/test.js';

const URL = 'https://certs.example.com/sp.pem';
const { root, intermediate, signer } = await createLabPki();
/** Its bits for: check the dates, use the given roots, use the given intermediates. */
const CHECK_CHAIN = 1 | 4 | 8;

test('secsipidx accepts what we sign, and not once it is changed', async ({ rig }) => {
  const input = invite([], { body: SDP }).toWire();
  const { stdout } = await stirgate(['sign', '-', '--key', rig.write('sp.key', signer.key), '--x5u', URL], { input });
  const identity = /^Identity: (.*)\r$/m.exec(stdout)[1];
  const check = (value) =>
    rig.run('secsipidx', [
      ...['-check', '-identity', value, '-expire', '60', '-fpubkey', rig.write('sp.pem', signer.certificate)],
      ...['-cert-verify', CHECK_CHAIN, '-ca-file', rig.write('root.pem', root.certificate)],
      ...['-ca-inter', rig.write('intermediate.pem', intermediate.certificate)],
    ]);
  expect(await check(identity)).toMatch(/^ok$/m);

  const payload = identity.split('.')[1];
  const lowered = Buffer.from(String(Buffer.from(payload, 'base64url')).replace('"A"', '"B"')).toString('base64url');
  await expect(check(identity.replace(payload, lowered))).rejects.toThrow(/not-ok/);
});

test('we accept what secsipidx signs', async ({ rig }) => {
  const key = rig.write('sp.key', signer.privateKey.export({ type: 'sec1', format: 'pem' }));
  const claims = ['-orig-tn', CALLER, '-dest-tn', CALLED, '-attest', 'B', '-x5u', URL];
  const identity = await rig.run('secsipidx', ['-sign-full', '-fprvkey', key, ...claims]);
  const trust = [
    '--anchors',
    rig.write('root.pem', root.certificate),
    '--cert',
    `${URL}=${rig.write('sp.pem', signer.chain)}`,
  ];
  const input = invite([`Identity: ${identity.trim()}`]).toWire();
  const { stdout } = await stirgate(['verify', '-', ...trust, '--offline', '--json'], { input, cwd: rig.folder });
  expect(JSON.parse(stdout)).toMatchObject({ status: 'verified', attest: 'B', spc: '1234' });
});
