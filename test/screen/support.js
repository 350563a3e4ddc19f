import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { silentLog } from '../../src/base/log.js';
import { signMessage } from '../../src/identity/signing/signer.js';
import { createLabPki, createRoot, createSigner } from '../../src/lab/pki/pki.js';
import { openScreen } from '../../src/service/wiring/screen.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { ScriptedPeer } from '../support/peer.js';

export const lab = await createLabPki();
const domainRoot = await createRoot();
const domainSigner = await createSigner(domainRoot, { domains: ['carrier.example'], keyType: 'rsa' });
const NUMBER_URL = 'https://certs.example/shaken.pem';
const DOMAIN_URL = 'https://certs.example/domain.pem';

/** From carrier.example to pbx.example. */
export const invite = (options) => new ScriptedPeer('udp', '127.0.0.1', 5060).invite(options);

/** A real screen, offline, on a fake clock. `files` go into its policies folder. */
export async function screenWith(files, { watch, log = silentLog, state, prepare } = {}) {
  const policies = Object.entries(files).map(([name, content]) => [`policies/${name}`, content]);
  const roots = { 'certs/root.pem': lab.root.certificate, 'domains/root.pem': domainRoot.certificate };
  const folder = tempFolder({ ...roots, ...Object.fromEntries(policies) });
  prepare?.(folder);
  const settings = settingsFrom(
    { country: 'US', trust: { anchors: 'certs', 'domain-anchors': 'domains/root.pem' } },
    folder,
  );
  const clock = new FakeClock();
  const pinned = new Map([
    [NUMBER_URL, Buffer.from(lab.signer.chain)],
    [DOMAIN_URL, Buffer.from(domainSigner.chain)],
  ]);
  const open = await openScreen(settings, { clock, log, offline: true, pinned, watch, state });
  onTestFinished(() => open.close());

  async function sign(request, { age = 0, scheme = 'passport', attest = 'A' } = {}) {
    const by =
      scheme === 'passport' ? { key: lab.signer.privateKey, url: NUMBER_URL, ppt: 'shaken', attest } : undefined;
    const signer = by ?? { key: domainSigner.privateKey, url: DOMAIN_URL, asserter: 'carrier.example' };
    const result = await signMessage(request, { ...signer, scheme, at: clock.now() - age, country: 'US' });
    if (!result.signed) throw new Error(result.reason);
    return request;
  }
  const call = (request = invite(), trunk = 'carrier') => open.screen.screen(request, trunk);
  return { ...open, clock, folder, sign, call, path: (name) => join(folder, 'policies', name) };
}
