import { constants, type KeyObject, type VerifyKeyObjectInput, verify } from 'node:crypto';
import { decode, type Element, inside, itemsOf, Malformed, oidOf, TAG, tagged, withTag } from './der.js';

/** The envelope that certificates and CRLs share. */
export interface Signed {
  data: Buffer;
  signature: Buffer;
  algorithmId: string;
  /** Undefined if it is unknown, or broken like MD5 and SHA-1. */
  algorithm: Algorithm | undefined;
}

interface Algorithm {
  keyType: 'ec' | 'rsa' | 'ed25519';
  hash: string | null;
  pss?: true;
}

const ALGORITHMS = new Map<string, Algorithm>([
  ['1.2.840.10045.4.3.2', { keyType: 'ec', hash: 'sha256' }],
  ['1.2.840.10045.4.3.3', { keyType: 'ec', hash: 'sha384' }],
  ['1.2.840.10045.4.3.4', { keyType: 'ec', hash: 'sha512' }],
  ['1.2.840.113549.1.1.11', { keyType: 'rsa', hash: 'sha256' }],
  ['1.2.840.113549.1.1.12', { keyType: 'rsa', hash: 'sha384' }],
  ['1.2.840.113549.1.1.13', { keyType: 'rsa', hash: 'sha512' }],
  ['1.3.101.112', { keyType: 'ed25519', hash: null }],
]);
const RSA_PSS = '1.2.840.113549.1.1.10';
const PSS_HASHES = new Map([
  ['2.16.840.1.101.3.4.2.1', 'sha256'],
  ['2.16.840.1.101.3.4.2.2', 'sha384'],
  ['2.16.840.1.101.3.4.2.3', 'sha512'],
]);
const CURVES = new Set(['prime256v1', 'secp384r1', 'secp521r1']);

export function readSigned(der: Buffer): { signed: Signed; fields: Element[] } {
  const [body, identifier, bits, surplus] = itemsOf(decode(der));
  const fields = itemsOf(body);
  const [id, parameters] = itemsOf(identifier);
  const algorithmId = oidOf(id);
  if (surplus) throw new Malformed('a value follows the signature');
  if (oidOf(itemsOf(withTag(fields, TAG.sequence))[0]) !== algorithmId) {
    throw new Malformed('it names two different signature algorithms');
  }
  const { content } = tagged(bits, TAG.bits);
  const algorithm = algorithmId === RSA_PSS ? pssAlgorithm(parameters) : ALGORITHMS.get(algorithmId);
  // A signature is a whole number of bytes; any other cannot match.
  const signature = content[0] === 0 ? content.subarray(1) : Buffer.alloc(0);
  return { signed: { data: (body as Element).bytes, signature, algorithmId, algorithm }, fields };
}

function pssAlgorithm(parameters: Element | undefined): Algorithm | undefined {
  const named = withTag(itemsOf(parameters), 0xa0);
  const hash = named && PSS_HASHES.get(oidOf(itemsOf(inside(named))[0]));
  return hash ? { keyType: 'rsa', hash, pss: true } : undefined;
}

/** The upper bound on RSA keeps one check from stalling calls. */
export function isStrongKey(key: KeyObject): boolean {
  const { modulusLength = 0, namedCurve = '' } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === 'rsa') return modulusLength >= 2048 && modulusLength <= 8192;
  return CURVES.has(namedCurve) || key.asymmetricKeyType === 'ed25519';
}

function keyInput({ algorithm }: Signed, key: KeyObject): VerifyKeyObjectInput | undefined {
  if (!algorithm || algorithm.keyType !== key.asymmetricKeyType || !isStrongKey(key)) return undefined;
  return algorithm.pss ? { key, padding: constants.RSA_PKCS1_PSS_PADDING } : { key };
}

export function isSignedBy(signed: Signed, key: KeyObject): boolean {
  const input = keyInput(signed, key);
  return input !== undefined && verify(signed.algorithm?.hash, signed.data, input, signed.signature);
}

/** The same on the thread pool, for megabytes of data. */
export function isSignedByAsync(signed: Signed, key: KeyObject): Promise<boolean> {
  const input = keyInput(signed, key);
  return new Promise((resolve) => {
    if (!input) return resolve(false);
    verify(signed.algorithm?.hash, signed.data, input, signed.signature, (error, good) => resolve(!error && good));
  });
}
