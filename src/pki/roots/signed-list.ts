// The forms in which administrators wrap a list: a bare JWS, `{"caList": "<JWS>"}`, or a JWS in JSON form.
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { z } from 'zod';
import { decodeText } from '../../base/text.js';

export interface SignedList {
  /** In compact form. */
  token: string;
  signerUrl: string | undefined;
  /** Not yet verified. */
  claims: unknown;
}

const wrapped = z.union([
  z.object({ caList: z.string() }).transform(({ caList }) => caList),
  z
    .object({ protected: z.string(), payload: z.string(), signature: z.string() })
    .transform((parts) => `${parts.protected}.${parts.payload}.${parts.signature}`),
  z.string(),
]);

export function unwrapList(bytes: Buffer): SignedList | undefined {
  const text = decodeText(bytes).trim();
  try {
    // Editors and mail programs fold long lines.
    const token = (/^[{"]/.test(text) ? wrapped.parse(JSON.parse(text)) : text).replace(/\s+/g, '');
    const { x5u } = decodeProtectedHeader(token);
    return { token, signerUrl: typeof x5u === 'string' ? x5u : undefined, claims: decodeJwt(token) };
  } catch {
    return undefined;
  }
}
