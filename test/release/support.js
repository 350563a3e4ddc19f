import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import { signMessage } from '../../src/identity/signing/signer.js';
import { startService } from '../../src/service/service.js';
import { loadSettings } from '../../src/settings/settings.js';
import { parseMessage } from '../../src/sip/parser.js';
import { tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { aim, memoryLog } from '../support/live-service.js';
import { answeredCall, Peer } from '../support/peer.js';

const SITE = fileURLToPath(new URL('site-24d53db', import.meta.url));
/** When the release took its first call. It stopped 54 s later. */
export const START = Date.UTC(2026, 0, 15, 12);

/** A file as the release left it. */
export const released = (name) => readFileSync(join(SITE, name), 'utf8');

/** The call that was up: the carrier's `invite`, the `answer` that it got, and what the PBX `received`. */
export function standingCall() {
  const wires = Object.entries(JSON.parse(released('outside/standing-call.json')));
  return Object.fromEntries(wires.map(([name, wire]) => [name, parseMessage(wire).message]));
}

export function copyOfSite() {
  const folder = tempFolder();
  cpSync(SITE, folder, { recursive: true });
  return folder;
}

/** Hangs up on every fetch, so that only saved trust can verify a call. Its port also makes tests take turns. */
async function startDeadRepository() {
  const server = createServer((socket) => socket.destroy());
  await vi.waitFor(() => once(server.listen(11443, '127.0.0.1'), 'listening'), { timeout: 60_000 });
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));
}

/** Today's service on a copy of the site, six seconds after the release stopped, between its carrier and its PBX. */
export async function openSite(folder = copyOfSite()) {
  await startDeadRepository();
  const carrier = await Peer.open('udp', { port: 11080 });
  const pbx = await Peer.open('udp', { port: 11070 });
  const clock = new FakeClock(START + 60_000);
  const log = memoryLog();
  async function start() {
    const started = await startService(loadSettings(join(folder, 'stirgate.yaml')), { log, clock });
    onTestFinished(() => started.stop());
    aim([carrier, pbx], started.listeners);
    return started;
  }
  const service = await start();

  const headers = { authorization: `Bearer ${released('data/token').trim()}`, 'content-type': 'application/json' };
  return {
    service,
    carrier,
    pbx,
    clock,
    log,
    folder,
    /** Stops `service`, and gives the next one. */
    restart: () => service.stop().then(start),
    /** A GET, or with `body` a POST, under the release's token. */
    async api(path, body) {
      const post = body && { method: 'POST', body: JSON.stringify(body) };
      return (await fetch(new URL(path, service.httpUrl), { headers, ...post })).json();
    },
    /** An INVITE that the carrier `good` or `revoked` has signed. */
    async signed(signer, options) {
      const invite = carrier.invite(options);
      const key = createPrivateKey(released(`outside/${signer}.key`));
      await signMessage(invite, { key, url: `https://127.0.0.1:11443/${signer}.pem`, at: clock.now(), attest: 'A' });
      return invite;
    },
    /** The INVITE as it reaches the PBX. */
    rings: async (invite) => (await answeredCall(carrier, pbx, invite)).received,
    async refusal(invite) {
      const response = await carrier.final(carrier.send(invite));
      carrier.ackFailure(invite, response);
      return response;
    },
  };
}
