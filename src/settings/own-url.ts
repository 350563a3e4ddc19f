import { z } from 'zod';

const EXPECTED = 'expected a URL that begins with https:// or http://';

/** A URL of the operator's own. It may hold a secret, so an error does not repeat it. */
export const ownUrl = z
  .string({ error: EXPECTED })
  .trim()
  .refine((text) => /^https?:\/\//i.test(text) && URL.canParse(text), EXPECTED);
