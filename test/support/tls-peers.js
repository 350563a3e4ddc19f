import { vi } from 'vitest';
import { createRoot, createTlsCertificate } from '../../src/lab/pki/pki.js';
import { liveService } from './live-service.js';
import { Peer } from './peer.js';

export const root = await createRoot();
export const own = await createTlsCertificate(root);
export const tlsOf = (certificate) => ({ cert: certificate?.chain, key: certificate?.key, ca: root.certificate });
export const tlsSettings = (more) => ({ tls: { cert: 'cert.pem', key: 'key.pem', ca: 'ca.pem', ...more } });
export const tlsFiles = () => ({ 'cert.pem': own.chain, 'key.pem': own.key, 'ca.pem': root.certificate });
export const peer = (transport, options) => Peer.open(transport, { tls: tlsOf(own), ...options });
export const eventually = (check) => vi.waitFor(check, { timeout: 15_000 });

/** The service, with a certificate, between two peers on any transports. */
export async function between(carrier, pbx, { settings, ...rest } = {}) {
  const peers = { carrier: await carrier, pbx: await pbx };
  // A probe would open a connection of its own, and these tests count them.
  const trunk = { 'probe-every': '0s', ...settings?.trunk };
  return liveService({ ...peers, settings: { ...tlsSettings(), ...settings, trunk }, files: tlsFiles(), ...rest });
}
