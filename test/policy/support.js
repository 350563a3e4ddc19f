import { join } from 'node:path';
import { EntryReader } from '../../src/lists/entry.js';
import { readList } from '../../src/lists/read.js';
import { evaluate, rateQueries } from '../../src/policy/evaluate.js';
import { loadPolicies } from '../../src/policy/load.js';
import { tempFolder } from '../support/cli.js';

export const CALLER = '+12025550100';
export const NOON = Date.UTC(2026, 0, 15, 12);

export const signed = (attest = 'A') => ({
  status: 'verified',
  attest,
  spc: '1234',
  verstat: `TN-Validation-Passed${attest === 'A' ? '' : `-${attest}`}`,
});

export const factsWith = (changes = {}) => ({
  at: NOON,
  trunk: 'carrier',
  caller: CALLER,
  called: '+12025550199',
  anonymous: false,
  fromDomain: 'sender.example',
  toDomain: 'pbx.example',
  status: 'no-identity',
  verstat: 'No-TN-Validation',
  diverted: false,
  replayed: false,
  callBack: false,
  ...changes,
});

export const policiesOf = (files, country = 'US') => loadPolicies(tempFolder(files), { country: country || undefined });

/** The ruling on a call whose every rate stands at `count`, with its trace. */
export function judge(policies, changes, count = 1) {
  const facts = factsWith(changes);
  const trace = [];
  const counts = rateQueries(policies, facts).map(() => count);
  return { ...evaluate(policies, facts, counts, trace), trace };
}

export const listOf = (content, country = 'US') =>
  readList(join(tempFolder({ 'list.csv': content }), 'list.csv'), new EntryReader(country || undefined));

export const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
