import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { CARRIER_HOST } from './rig.js';

const CLI = fileURLToPath(new URL('../../../dist/cli.js', import.meta.url));
export const TOKEN = 'a-token-for-the-interop-tests';

/**
 * Runs the built `stirgate serve` until it is ready. `settings` are the keys of stirgate.yaml, over defaults that
 * listen on free loopback ports. Paths in them start from the rig's folder.
 */
export async function startStirgate(
  rig,
  settings,
  { name = 'stirgate', env, cli = CLI, node = process.execPath } = {},
) {
  const defaults = {
    listen: [`udp://${CARRIER_HOST}:0`, `tcp://${CARRIER_HOST}:0`],
    trunks: { carrier: { sources: [CARRIER_HOST] } },
    country: 'US',
    data: `${name}-data`,
    http: { listen: `${CARRIER_HOST}:0` },
  };
  const config = rig.write(`${name}.yaml`, stringify({ ...defaults, ...settings }));
  const options = { env: { STIRGATE_TOKEN: TOKEN, ...env } };
  const program = rig.start(name, node, [cli, 'serve', '--config', config], options);
  const ready = JSON.parse((await program.printed(/^\{.*"message":"ready".*\}$/m))[0]);
  const addresses = Object.fromEntries(ready.listen.map((url) => url.split('://')));

  const metric = async (series) => {
    const text = await (await fetch(new URL('/metrics', ready.http))).text();
    const line = text.split('\n').find((candidate) => candidate.startsWith(`${series} `));
    if (!line) throw new Error(`/metrics has no ${series}`);
    return Number(line.slice(series.length));
  };
  const get = async (path) =>
    (await fetch(new URL(path, ready.http), { headers: { authorization: `Bearer ${TOKEN}` } })).json();
  const calls = async () => (await get('/api/calls')).calls;
  const post = async (path, body) => {
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    const response = await fetch(new URL(path, ready.http), { method: 'POST', headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
    return response.json();
  };
  const noCallStanding = (timeout = 5000) =>
    program.until('every call to end', async () => (await metric('stirgate_active_calls')) === 0, timeout);

  /** `udp`, `tcp` and `tls` are each `host:port`. */
  return { ...addresses, http: ready.http, program, metric, calls, get, post, noCallStanding };
}
