import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { settingsSchema } from '../../src/settings/settings.js';

/** The dotted path of each value that a schema takes. */
function keysOf({ def }, path) {
  if (def.shape)
    return Object.entries(def.shape).flatMap(([key, value]) => keysOf(value, path ? `${path}.${key}` : key));
  const inner = [
    [def.innerType ?? def.in, path],
    [def.out, path],
    [def.valueType, `${path}.<name>`],
    [def.element, `${path}[]`],
  ].flatMap(([schema, at]) => (schema ? keysOf(schema, at).filter((key) => key.startsWith(at) && key !== at) : []));
  return inner.length > 0 ? inner : [path];
}

test('the reference has each key of the schema once, and no other', () => {
  const manual = readFileSync(new URL('../../docs/settings.md', import.meta.url), 'utf8');
  const cells = manual.slice(manual.indexOf('\n## ')).match(/^\| `[^|]*/gm);
  const documented = cells.flatMap((cell) => cell.match(/(?<=`)[\w<][^`]*/g));
  expect(documented.toSorted()).toEqual(keysOf(settingsSchema('.'), '').toSorted());
});
