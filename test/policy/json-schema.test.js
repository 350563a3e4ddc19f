import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { z } from 'zod';
import { loadPolicies } from '../../src/policy/load.js';
import { ruleFileSchema } from '../../src/policy/schema.js';
import { policiesOf } from './support.js';

const SHIPPED = fileURLToPath(new URL('../../policies', import.meta.url));
const schema = JSON.parse(readFileSync(`${SHIPPED}/schema.json`, 'utf8'));
const validate = new Ajv({ strictTypes: false }).compile(schema);

/** Every key of a JSON Schema as a dotted path, down to the first `not`. */
function keysOf(node, root, path = '') {
  if (node.$ref) return keysOf(root.definitions[node.$ref.split('/').at(-1)], root, path);
  const inner = [node.anyOf, node.allOf, node.items].flat().filter(Boolean);
  const own = Object.entries(node.properties ?? {}).flatMap(([key, value]) => [
    path + key,
    ...(key === 'not' ? [] : keysOf(value, root, `${path}${key}.`)),
  ]);
  return [...new Set([...own, ...inner.flatMap((each) => keysOf(each, root, path))])].sort();
}

test('it has exactly the keys that the loader has', () => {
  const loader = z.toJSONSchema(ruleFileSchema, { unrepresentable: 'any', target: 'draft-7' });
  const keys = keysOf(loader, loader);
  expect(keys).toContain('rules.if.hours.zone');
  expect(keysOf(schema, schema)).toEqual(keys);
});

test('it accepts the shipped files', async () => {
  const { files } = await loadPolicies(SHIPPED, { country: 'US' });
  expect(files.map(({ path }) => validate(parse(readFileSync(path, 'utf8'))))).toEqual([true, true, true, true, true]);
});

test.each([
  ['', true],
  ['schemes: [passport, rfc4474, draft-06, p-asserter]\nfreshness: 90', true],
  ['redress: { email: a@example.com, tel: +12025550100 }', true],
  ['rules: [{ if: { caller: +12025550100, spc: [0042], anonymous: yes }, then: allow }]', true],
  ['rules: [{ if: { not: [{ status: [stale, bad-info] }] }, then: { action: reject, code: 486 } }]', true],
  ['rules: [{ then: challenge }, { then: { action: challenge, else: { action: divert, to: 7000 } } }]', true],
  ['rules: [{ then: { action: challenge, else: { action: label, text: Robot? } } }]', true],
  ['rules: [{ then: { action: challenge, else: reject } }]', false],
  ['rules: [{ then: { action: challenge, else: { action: divert } } }]', false],
  ['rules: [{ then: { action: reject, else: { action: divert, to: 7000 } } }]', false],
  ['mode: off', false],
  ['freshness: soon', false],
  ['schemes: [shaken]', false],
  ['on: { verified: reject }', false],
  ['annotate: { verstat: header }', false],
  ['rules: [{ if: { attest: D }, then: reject }]', false],
  ['rules: [{ if: { caller: }, then: reject }]', false],
  ['rules: [{ if: { rate: { per: caller } }, then: reject }]', false],
  ['rules: [{ then: { action: label } }]', false],
  ['rules: [{ then: { action: allow, to: 700 } }]', false],
  ['rules: [{ then: { action: reject, code: 407 } }]', false],
  ['rules: [{ name: nothing }]', false],
  ['tests: [{ call: {} }]', false],
])('it agrees with the loader on %j', async (text, good) => {
  const loads = await policiesOf({ 'default.yaml': text }).then(
    () => true,
    () => false,
  );
  expect([validate(parse(text)), loads]).toEqual([good, good]);
});
