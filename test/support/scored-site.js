// An office with the API and the report code.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startService } from '../../src/service/service.js';
import { loadSettings } from '../../src/settings/settings.js';
import { CALLER, DESK, office } from './office.js';

export const TEMPLATE = readFileSync(new URL('../../policies/default.yaml', import.meta.url), 'utf8');
const LISTS = Object.fromEntries(TEMPLATE.match(/lists\/[\w-]+\.csv/g).map((name) => [`policies/${name}`, '']));
export const scoreOf = (request) => Number.parseInt(request.get('x-stirgate-score'), 10);

export async function site(settings) {
  const opened = await office({
    http: { listen: '127.0.0.1:0' },
    spam: { 'report-code': '*77' },
    files: LISTS,
    ...settings,
  });
  const { pbx, folder, log } = opened;
  let { service } = opened;
  async function api(path, body, method = body ? 'POST' : 'GET') {
    const authorization = `Bearer ${readFileSync(join(folder, 'data/token'), 'utf8').trim()}`;
    const headers = { authorization, ...(body && { 'content-type': 'application/json' }) };
    const response = await fetch(new URL(path, service.httpUrl), { method, headers, body: JSON.stringify(body) });
    return { status: response.status, ...(await response.json()) };
  }
  return {
    ...opened,
    api,
    url: () => service.httpUrl,
    findings: () => service.findings(),
    learned: async (number = CALLER) => (await api(`/api/learned/${encodeURIComponent(number)}`)).learned,
    async restart() {
      await service.stop();
      const file = join(folder, 'stirgate.yaml');
      writeFileSync(file, readFileSync(file, 'utf8').replace('udp://127.0.0.1:0', service.listeners[0].name));
      service = await startService(loadSettings(join(folder, 'stirgate.yaml')), { log, clock: settings?.clock });
      onTestFinished(() => service.stop());
    },
    /** Resolves to the status of the final response. */
    async dialCode(caller = DESK, code = '*77') {
      const invite = pbx.send(pbx.invite({ caller, called: code }));
      const response = await pbx.final(invite);
      if (response.status >= 300) pbx.ackFailure(invite, response);
      return response.status;
    },
  };
}
