import { emergencyNumbers } from '../../b2bua/calls/emergency.js';
import { noRequestIn, readSavedRequest, savedText } from '../../capture/saved-request.js';
import type { HttpService } from '../../http/server.js';
import type { ServiceParts } from '../../http/shared/parts.js';
import type { Settings } from '../../settings/settings.js';

export type { HttpService };

/** Starts the console, the API and the metrics. Without `http:` nothing listens, and the web server is not loaded. */
export async function openHttp(settings: Settings, parts: ServiceParts): Promise<HttpService | undefined> {
  const { http } = settings;
  if (!http) return undefined;
  const { startHttp } = await import('../../http/server.js');
  return startHttp(parts, {
    ...http,
    lists: { block: http['block-list'], allow: http['allow-list'] },
    data: settings.data,
    trunks: [...Object.keys(settings.trunks), http.trunk],
    country: settings.country,
    emergencyNumbers: emergencyNumbers(settings.country, settings.emergency),
    token: process.env.STIRGATE_TOKEN,
    failClosed: settings['screening-errors'] === 'fail-closed',
    readPasted,
    listenError: (cause) => settings.errorAt(['http', 'listen'], cause),
  });
}

function readPasted(pasted: string) {
  const name = 'The pasted text';
  const text = savedText(Buffer.from(pasted));
  const saved = readSavedRequest(text, name);
  if (!saved) throw noRequestIn(text, name);
  return saved;
}
