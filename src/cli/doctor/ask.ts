// Asks the running service for its findings, at the address and with the token that its settings give.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { get, type IncomingMessage } from 'node:http';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { connect as connectTls, type TLSSocket } from 'node:tls';
import { z } from 'zod';
import type { Finding } from '../../base/findings.js';
import { codeOf, InputError, messageOf } from '../../base/input-error.js';
import { decodeText, readBytes } from '../../base/text.js';
import { readServerIdentity } from '../../http/access/tls.js';
import type { Settings } from '../../settings/settings.js';
import { bracketed } from '../../sip/network.js';

type Http = NonNullable<Settings['http']>;

const TIMEOUT = 10_000;
const answer = z.object({
  findings: z.array(
    z.object({ id: z.string(), level: z.enum(['error', 'warning', 'note']), text: z.string(), fix: z.string() }),
  ),
});

/** Undefined if nothing listens. */
export async function askService(http: Http, data: string): Promise<Finding[] | undefined> {
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[http.listen.host] ?? http.listen.host;
  const place = `${bracketed(host)}:${http.listen.port}`;
  const signal = AbortSignal.timeout(TIMEOUT);
  let socket: Socket | undefined;
  try {
    socket = connect({ host, port: http.listen.port, signal });
    await once(socket, 'connect');
    if (http.tls) socket = await secure(socket, http.tls);
    const headers = { host: place, authorization: `Bearer ${tokenOf(data)}` };
    const [response] = (await once(
      get({ path: '/api/findings', headers, createConnection: () => socket }),
      'response',
    )) as [IncomingMessage];
    if (response.statusCode === 401) throw new Error('it refuses the token; set STIRGATE_TOKEN as the service has it');
    const findings = answer.safeParse(await json(response).catch(() => undefined)).data?.findings;
    if (!findings)
      throw new Error(
        `it answered ${response.statusCode} without findings; is this an older stirgate, or another program?`,
      );
    return findings;
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') return undefined;
    if (error instanceof InputError) throw error;
    throw new InputError(
      `cannot ask the service at ${place}: ${signal.aborted ? 'it does not answer' : messageOf(error)}`,
    );
  } finally {
    socket?.destroy();
  }
}

/** The certificate is seldom for the address that it listens on, so the very one in the settings is asked for. */
async function secure(socket: Socket, files: NonNullable<Http['tls']>): Promise<TLSSocket> {
  const { leaf } = readServerIdentity(files);
  const secured = connectTls({ socket, rejectUnauthorized: false });
  await once(secured, 'secureConnect');
  if (secured.getPeerCertificate().fingerprint256 === leaf.fingerprint256) return secured;
  secured.destroy();
  throw new Error(`its certificate is not the one in ${files.cert}`);
}

function tokenOf(data: string): string {
  const file = join(data, 'token');
  const given = process.env.STIRGATE_TOKEN?.trim();
  if (given || existsSync(file)) return given || decodeText(readBytes(file, 4096)).trim();
  throw new InputError('there is no token; set STIRGATE_TOKEN as the service has it, or run this as its user', {
    file,
  });
}
