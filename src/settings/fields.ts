import { resolve } from 'node:path';
import { z } from 'zod';
import { parsed } from '../base/fields.js';

const EXPECTED = 'expected a URL that begins with https:// or http://';

/** A URL of the operator's own. It may hold a secret, so an error does not repeat it. */
export const ownUrl = z
  .string({ error: EXPECTED })
  .trim()
  .refine((text) => /^https?:\/\//i.test(text) && URL.canParse(text), EXPECTED);

/** A path as written in a settings file, made absolute against that file's folder. */
export function pathField(folder: string) {
  return parsed('a path', (text) => (text ? resolve(folder, text) : undefined));
}
