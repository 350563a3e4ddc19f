// The certificate, key and roots for SIP over TLS.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import type { Context } from '../../base/context.js';
import { MEND_WATCHED_FILE, watchFiles } from '../../base/files/file-watch.js';
import { messageOf } from '../../base/input-error.js';
import { decodeText, readBytes } from '../../base/text.js';
import type { Settings } from '../../settings/settings.js';
import { secureContext, type TlsMaterial } from '../../sip/sockets/tls-options.js';

const PEM_LIMIT = 4 * 1024 * 1024;
/** Text that holds no certificate. Without any, Node would trust the roots of the public web. */
const NO_ROOTS = 'none';

/** Throws an InputError for a bad file. Undefined where the settings say nothing of TLS. */
export function loadTlsMaterial(settings: Settings): TlsMaterial | undefined {
  const { cert, ca, 'client-certificates': clientCertificates } = settings.tls;
  return cert || ca ? { ...readIdentity(settings), ca: readRoots(settings), clientCertificates } : undefined;
}

/** Takes up renewed TLS files. A pair that does not match, as halfway through a renewal, keeps the old one. */
export class TlsFiles {
  /** At start-up a bad file is left out, and the handshakes that need it fail. */
  readonly atStart: TlsMaterial | undefined;
  private whole = true;
  private use: ((material: TlsMaterial) => void) | undefined;
  private watching: { close(): void } | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly context: Context,
  ) {
    try {
      this.atStart = loadTlsMaterial(settings);
    } catch (error) {
      this.whole = false;
      this.atStart = {
        ...orElse(() => readIdentity(settings), { cert: undefined, key: undefined }),
        ca: orElse(() => readRoots(settings), NO_ROOTS),
        clientCertificates: settings.tls['client-certificates'],
      };
      this.alarm(error);
    }
  }

  watch(use: (material: TlsMaterial) => void): void {
    const { cert, key, ca } = this.settings.tls;
    this.use = use;
    this.watching = watchFiles([cert, key, ca], () => this.reload());
    // At boot, a file may have arrived since it was looked for.
    if (!this.whole) this.reload();
  }

  reload(): void {
    try {
      const material = loadTlsMaterial(this.settings);
      if (!material || !this.use) return;
      this.use(material);
      this.whole = true;
      this.context.log.info('reloaded the TLS files');
      this.context.findings.clear('sip-tls');
    } catch (error) {
      this.alarm(error);
    }
  }

  close(): void {
    this.watching?.close();
  }

  private alarm(error: unknown): void {
    const effect = this.whole
      ? 'cannot reload the TLS files; the old ones stay in use'
      : 'SIP connections that need this TLS file fail';
    const { listen, trunks, pbx } = this.settings;
    const isTls = ({ transport }: { transport: string }) => transport === 'tls';
    const targets = [...pbx.targets, ...Object.values(trunks).flatMap(({ target }) => target)];
    const level =
      !this.whole && ((listen.length > 0 && listen.every(isTls)) || targets.some(isTls)) ? 'error' : 'warning';
    this.context.findings.raise('sip-tls', { level, effect, cause: messageOf(error), fix: MEND_WATCHED_FILE });
  }
}

function orElse<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

function readIdentity(settings: Settings): Pick<TlsMaterial, 'cert' | 'key'> {
  const { tls, errorAt } = settings;
  const cert = readPem(settings, 'cert', 'certificate', (pem) => new X509Certificate(pem));
  const key = readPem(settings, 'key', 'unencrypted private key', createPrivateKey);
  if (cert && key && !new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) {
    throw errorAt(['tls', 'key'], `${tls.key} is not the key of the first certificate in ${tls.cert}`);
  }
  try {
    secureContext({ cert, key, ca: undefined, clientCertificates: 'off' });
  } catch (error) {
    throw errorAt(['tls', 'cert'], `TLS cannot use it: ${messageOf(error)}`);
  }
  return { cert, key };
}

const readRoots = (settings: Settings) => readPem(settings, 'ca', 'certificate', (pem) => new X509Certificate(pem));

function readPem(
  { tls, errorAt }: Settings,
  key: 'cert' | 'key' | 'ca',
  what: string,
  parse: (pem: string) => unknown,
) {
  const file = tls[key];
  if (file === undefined) return undefined;
  const pem = decodeText(readBytes(file, PEM_LIMIT))
    .replace(/\r\n?/g, '\n')
    .replace(/^[ \t]+/gm, '');
  try {
    parse(pem);
  } catch {
    throw errorAt(['tls', key], `${file} holds no ${what} in PEM form`);
  }
  return pem;
}
