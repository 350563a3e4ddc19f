import type { Settings } from '../../settings/settings.js';
import { type AlertParts, Alerts } from '../alerts/alerts.js';
import type { Message, Post } from '../alerts/webhook.js';

const LIMITS = { timeout: 10_000, maxSize: 1024 * 1024 };

type Surroundings = Omit<AlertParts, 'post' | 'consoleUrl'> & {
  httpUrl: string | undefined;
  webRoots(): readonly { der: Buffer }[];
};

export async function openAlerts({ alerts, http }: Settings, { httpUrl, webRoots, ...parts }: Surroundings) {
  const url = alerts?.webhook;
  if (url === undefined) return undefined;
  const { HttpClient } = await import('../../base/http/http-client.js');
  const client = new HttpClient(parts.clock, webRoots);
  const isWorkflow = new URL(url).pathname.endsWith('/triggers/manual/paths/invoke');
  const post: Post = async (message) => {
    const json = isWorkflow ? withCard(message) : message;
    const answer = await client.request({ url, json, ...LIMITS });
    return answer.ok ? 200 : (answer.status ?? answer.problem);
  };
  const running = new Alerts({ ...parts, consoleUrl: consoleUrl(http, httpUrl), post });
  return {
    close() {
      running.close();
      return client.close();
    },
  };
}

/** A workflow of Microsoft Teams accepts anything, and shows only an Adaptive Card. */
function withCard(message: Message) {
  const body = message.text.split('\n').map((text) => ({ type: 'TextBlock', text, wrap: true }));
  const content = { type: 'AdaptiveCard', version: '1.2', body };
  return {
    ...message,
    type: 'message',
    attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
  };
}

/** As a reader of the alerts reaches it: by its first name, and behind a proxy on that one's port. */
function consoleUrl(http: Settings['http'], listening: string | undefined): string | undefined {
  const name = http?.hosts[0];
  if (!http || !name || !listening) return listening;
  if (http.proxies.length > 0) return `https://${name}`;
  return Object.assign(new URL(listening), { hostname: name }).origin;
}
