import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { startService } from '../../src/service/service.js';
import { loadSettings } from '../../src/settings/settings.js';
import { tempFolder } from '../support/cli.js';
import { FakeClock } from '../support/fake-clock.js';
import { aim, memoryLog, settingsFor } from '../support/live-service.js';
import { answeredCall, Peer } from '../support/peer.js';

/** A folder and two peers, on which the real service can be started again and again. */
export async function site(files, settings) {
  const [carrier, pbx] = [await Peer.open(), await Peer.open()];
  const keys = { http: { listen: '127.0.0.1:0' }, pbx: { 'probe-every': '0s' }, ...settings };
  const folder = tempFolder({ 'stirgate.yaml': settingsFor(carrier, pbx, keys), ...files });
  const path = (name) => join(folder, name);
  const read = (name) => readFileSync(path(name), 'utf8');
  const write = (name, content) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  };
  let last;

  /** Stops the last run first. */
  async function start() {
    await last?.stop();
    const [log, clock] = [memoryLog(), new FakeClock()];
    const service = await startService(loadSettings(path('stirgate.yaml')), { log, clock });
    last = service;
    onTestFinished(() => service.stop());
    aim([carrier, pbx], service.listeners);
    const get = (url, token = log.lines.findLast((line) => line.token)?.token ?? read('data/token').trim()) =>
      fetch(new URL(url, service.httpUrl), { headers: { authorization: `Bearer ${token}` } });
    return {
      service,
      log,
      clock,
      get,
      alarms: () => service.alarms().map(({ part }) => part),
      /** Moves the clock until `check` passes. */
      eventually: (check) => vi.waitFor(() => clock.advance(250).then(check), { timeout: 30_000, interval: 10 }),
      /** Where the alarm of this part shows with `cause`. */
      async shown(part, cause) {
        const { findings } = await (await get('/api/findings')).json();
        const metrics = await (await get('/metrics')).text();
        const places = {
          log: log.lines.some(
            (line) => line.level === 'error' && line.alarm === part && JSON.stringify(line).includes(cause),
          ),
          metrics: new RegExp(`^stirgate_(bad_file|store_failing)\\{\\w+="${part}"\\} 1$`, 'm').test(metrics),
          console: findings.some(({ level, text }) => level !== 'note' && text.includes(cause)),
        };
        return Object.keys(places).filter((place) => places[place]);
      },
    };
  }

  return {
    carrier,
    pbx,
    folder,
    path,
    read,
    write,
    start,
    /** The INVITE as it reaches the PBX. */
    rings: async (invite = carrier.invite()) => (await answeredCall(carrier, pbx, invite)).received,
    async refusal(invite = carrier.invite()) {
      const response = await carrier.final(carrier.send(invite));
      carrier.ackFailure(invite, response);
      return response.status;
    },
  };
}

export const EVERYWHERE = ['log', 'metrics', 'console'];
