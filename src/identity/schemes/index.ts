import type { Scheme } from '../common/scheme.js';
import type { SchemeName } from '../verdict.js';
import { draft06 } from './draft-06.js';
import { pAsserter } from './p-asserter.js';
import { passport } from './passport.js';
import { rfc4474 } from './rfc4474.js';

export const SCHEME_MODULES: Record<SchemeName, Scheme> = {
  passport,
  rfc4474,
  'draft-06': draft06,
  'p-asserter': pAsserter,
};
