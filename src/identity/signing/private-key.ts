import { createPrivateKey, type KeyObject } from 'node:crypto';
import { InputError } from '../../base/input-error.js';
import { decodeText, readBytes } from '../../base/text.js';

const MAX_KEY_BYTES = 64 * 1024;
/** PEM armour, or the base64 that a P-256 or RSA key begins with. */
const KEY_IN_PLACE_OF_NAME = /PRIVATE KEY|M[HI][A-Za-z0-9+/]{62}/;

/** No error repeats a key, not even one that was given in place of a file's name. */
export function readPrivateKey(file: string): KeyObject {
  if (KEY_IN_PLACE_OF_NAME.test(file)) throw new InputError('expected the name of a key file, not the key itself');
  return parsePrivateKey(readBytes(file, MAX_KEY_BYTES), file);
}

/** Reads PEM or DER. */
export function parsePrivateKey(bytes: Buffer, file: string): KeyObject {
  const text = decodeText(bytes);
  if (text.includes('ENCRYPTED')) throw new InputError('the key is encrypted; store it without a passphrase', { file });
  const pem = text.split(/[\r\n]+/).map((line) => line.trim());
  const readings = [
    { key: pem.filter(Boolean).join('\n') },
    ...(['pkcs8', 'sec1', 'pkcs1'] as const).map((type) => ({ key: bytes, format: 'der' as const, type })),
  ];
  for (const reading of readings) {
    try {
      return createPrivateKey(reading);
    } catch {
      // Another encoding may fit.
    }
  }
  throw new InputError('the file holds no private key in PEM or DER form', { file });
}
