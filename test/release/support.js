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

/** When each release took its first call. */
export const START = Date.UTC(2026, 0, 15, 12);

/** Hangs up on every fetch, so that only what was saved can serve. Its port also makes a site's tests take turns. */
async function startDeadRepository(port) {
  const server = createServer((socket) => socket.destroy());
  await vi.waitFor(() => once(server.listen(port, '127.0.0.1'), 'listening'), { timeout: 60_000 });
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));
}

/** The warnings and errors of a log, but for those that the dead repository causes. */
export const complaintsIn = ({ lines }) =>
  lines.filter(({ level, message }) => level !== 'info' && !/^cannot update (the CA list|a CRL|a feed)/.test(message));

/** `ports` are those that the site's files name. `reopenedAt` is a few seconds after the release stopped. */
function siteOf(commit, ports, reopenedAt) {
  const site = fileURLToPath(new URL(`site-${commit}`, import.meta.url));

  /** A file as the release left it. */
  const released = (name) => readFileSync(join(site, name), 'utf8');

  /** A call that was up: the carrier's `invite`, the `answer` that it got, and what the PBX `received`. */
  function standingCall(file = 'standing-call.json') {
    const wires = Object.entries(JSON.parse(released(`outside/${file}`)));
    return Object.fromEntries(wires.map(([name, wire]) => [name, parseMessage(wire).message]));
  }

  function copyOfSite() {
    const folder = tempFolder();
    cpSync(site, folder, { recursive: true });
    return folder;
  }

  /** Today's service on a copy of the site, between its carrier and its PBX. */
  async function openSite(folder = copyOfSite()) {
    await startDeadRepository(ports.repository);
    const carrier = await Peer.open('udp', { port: ports.carrier });
    const pbx = await Peer.open('udp', { port: ports.pbx });
    const clock = new FakeClock(reopenedAt);
    const log = memoryLog();
    let running;
    async function start() {
      const started = await startService(loadSettings(join(folder, 'stirgate.yaml')), { log, clock });
      onTestFinished(() => started.stop());
      aim([carrier, pbx], started.listeners);
      running = started;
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
      /** Stops the running service, and gives the next one. */
      restart: () => running.stop().then(start),
      /** A GET, or with `body` a POST, under the release's token. */
      async api(path, body) {
        const post = body && { method: 'POST', body: JSON.stringify(body) };
        return (await fetch(new URL(path, running.httpUrl), { headers, ...post })).json();
      },
      /** An INVITE that a carrier with a key in `outside/` has signed. */
      async signed(signer, options) {
        const invite = carrier.invite(options);
        const key = createPrivateKey(released(`outside/${signer}.key`));
        await signMessage(invite, {
          key,
          url: `https://127.0.0.1:${ports.repository}/${signer}.pem`,
          at: clock.now(),
          attest: 'A',
        });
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

  return { released, standingCall, copyOfSite, openSite };
}

export const FIRST = siteOf('24d53db', { pbx: 11070, carrier: 11080, repository: 11443 }, START + 60_000);
export const SECOND = siteOf('3ea4775', { pbx: 12070, carrier: 12080, repository: 12443 }, START + 310_000);
