import type { KeyObject } from 'node:crypto';
import { CompactSign, compactVerify, errors } from 'jose';

export type JsonObject = Record<string, unknown>;
type Algorithm = 'ES256' | 'RS256';

const BASE64 = /^[\w+/-]+={0,2}$/;
const MAX_DEPTH = 32;

/** Reads base64 or base64url, padded or not. */
export function decodeBase64(text: string): Buffer | undefined {
  return BASE64.test(text) ? Buffer.from(text, 'base64') : undefined;
}

export function encodePart(json: string): string {
  return Buffer.from(json).toString('base64url');
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Undefined for what is not JSON, or is nested so deep that writing it to a log would overflow the stack. */
export function parseJson(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return text.length < 512 || isShallow(value, MAX_DEPTH) ? value : undefined;
  } catch {
    return undefined;
  }
}

function isShallow(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return levels > 0 && Object.values(value).every((inner) => isShallow(inner, levels - 1));
}

export function decodePart(part: string): JsonObject | undefined {
  const value = parseJson(decodeBase64(part)?.toString() ?? '');
  return isObject(value) ? value : undefined;
}

/** RFC 8225 section 9: keys in order, and no white space. */
export function canonicalJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  if (!isObject(value)) return JSON.stringify(value);
  const keys = Object.keys(value).filter((key) => value[key] !== undefined);
  const members = keys.sort().map((key) => `${JSON.stringify(key)}:${canonicalJson(value[key])}`);
  return `{${members.join(',')}}`;
}

/** The algorithm is the scheme's, never the token's choice. */
export function verifyRs256(jws: string, key: KeyObject): Promise<boolean> {
  return compactVerify(jws, key, { algorithms: ['RS256'] }).then(
    () => true,
    (error: unknown) => (error instanceof errors.JOSEError ? false : Promise.reject(error)),
  );
}

/** The header's keys are written in the order given. */
export function signJws(header: JsonObject & { alg: Algorithm }, payload: string, key: KeyObject): Promise<string> {
  return new CompactSign(Buffer.from(payload)).setProtectedHeader(header).sign(key);
}
