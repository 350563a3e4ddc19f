import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { MEND_WATCHED_FILE } from '../../base/files/file-watch.js';
import type { Findings } from '../../base/findings.js';
import { InputError, messageOf } from '../../base/input-error.js';
import { decodeText, readBytes } from '../../base/text.js';

export interface ServerIdentity {
  cert: Buffer;
  key: Buffer;
  leaf: X509Certificate;
}

const readPem = (file: string) => Buffer.from(decodeText(readBytes(file, 256 * 1024)));

/** Reads a certificate chain and its key, and proves that they belong together. */
export function readServerIdentity(files: { cert: string; key: string }): ServerIdentity {
  const cert = readPem(files.cert);
  const key = readPem(files.key);
  const leaf = attempt(() => new X509Certificate(cert), files.cert, 'this holds no PEM certificate');
  attempt(() => createSecureContext({ cert, key }), files.key, `this is not the unencrypted key of ${files.cert}`);
  return { cert, key, leaf };
}

/** The identity in the files, or else the one in use and an alarm. */
export function identityOrAlarm(
  files: { cert: string; key: string },
  inUse: ServerIdentity | undefined,
  findings: Findings,
): ServerIdentity | undefined {
  try {
    const identity = readServerIdentity(files);
    findings.clear('http-tls');
    return identity;
  } catch (error) {
    const effect = inUse
      ? 'the HTTP certificate was not reloaded; the old one stays'
      : 'the console, the API and the metrics cannot be reached without their certificate';
    const cause = messageOf(error);
    findings.raise('http-tls', { effect, cause, fix: MEND_WATCHED_FILE }, { error: cause });
    return inUse;
  }
}

function attempt<T>(read: () => T, file: string, cause: string): T {
  try {
    return read();
  } catch (error) {
    throw new InputError(`${cause} (${messageOf(error)})`, { file });
  }
}
