import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { startService } from '../../src/service/service.js';
import { loadSettings } from '../../src/settings/settings.js';
import { tempFolder } from './cli.js';
import { Peer } from './peer.js';

/** A Log that keeps its lines. */
export function memoryLog() {
  const lines = [];
  const at = (level) => (message, fields) => lines.push({ level, message, ...fields });
  return { lines, info: at('info'), warn: at('warn'), error: at('error') };
}

/** Settings for one carrier and one PBX. `trunk` and `pbx` add to those sections; other keys go to the top level. */
export function settingsFor(carrier, pbxPeer, { trunk, pbx, ...top } = {}) {
  return stringify({
    listen: [...new Set([carrier.transport, pbxPeer.transport])].map((transport) => `${transport}://127.0.0.1:0`),
    trunks: { carrier: { sources: [carrier.address], target: carrier.url, ...trunk } },
    pbx: { targets: [pbxPeer.url], ...pbx },
    country: 'US',
    ...top,
  });
}

/** Points each peer at the listener of its transport. */
export function aim(peers, listeners) {
  for (const peer of peers) {
    const fitting = listeners.filter(({ transport }) => transport === peer.transport);
    peer.remote = fitting.find(({ address }) => address.includes(':') === peer.address.includes(':'));
  }
}

/**
 * The real service in this process, between a carrier and a PBX on real sockets, stopped when the test ends.
 * `files` go into its folder; `settings` are as for `settingsFor`.
 */
export async function liveService({ settings, files, carrier: givenCarrier, pbx: givenPbx, clock, dns } = {}) {
  const carrier = givenCarrier ?? (await Peer.open());
  const pbx = givenPbx ?? (await Peer.open());
  const folder = tempFolder({ 'stirgate.yaml': settingsFor(carrier, pbx, settings), ...files });
  const log = memoryLog();
  const service = await startService(loadSettings(join(folder, 'stirgate.yaml')), { log, clock, dns });
  onTestFinished(() => service.stop());
  aim([carrier, pbx], service.listeners);
  return { service, carrier, pbx, folder, log };
}
