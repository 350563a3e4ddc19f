// Fails on an import that goes up the layout table of docs/development.md, and on folders that import each other.
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

/** From the top down. */
const ROWS = [
  ['cli.ts', 'cli', 'index.ts'],
  ['lab'],
  ['service'],
  ['settings'],
  ['http', 'console'],
  ['b2bua'],
  ['store'],
  ['screen'],
  ['policy', 'reputation'],
  ['lists'],
  ['identity', 'capture', 'media'],
  ['pki', 'sip'],
  ['base'],
];
const IMPORT = /(?:\bfrom|\bimport\(?)\s*'(\.[^']*)'/g;

const source = process.argv[2] ?? join(import.meta.dirname, '../src');
const rowOf = (path) => ROWS.findIndex((row) => row.includes(path.split('/')[0]));
const faults = [];
/** For each folder, the folders that it imports, each with an example. */
const uses = new Map();

function note(from, to, example) {
  if (from !== to) uses.set(from, (uses.get(from) ?? new Map()).set(to, example));
}

for (const file of readdirSync(source, { recursive: true })) {
  if (file.endsWith('.js')) faults.push(`${file} is not TypeScript`);
  if (!/\.tsx?$/.test(file)) continue;
  if (rowOf(file) < 0) faults.push(`${file} is in no row of the layout`);
  for (const [, relative] of readFileSync(join(source, file), 'utf8').matchAll(IMPORT)) {
    const target = posix.join(posix.dirname(file), relative).replace(/\.js$/, '.ts');
    const example = `${file} imports ${target}`;
    if (rowOf(target) < rowOf(file)) faults.push(`${example}, which is above it`);
    const [ours, theirs] = [file, target].map((path) => path.split('/')[0]);
    if (ours === theirs) note(posix.dirname(file), posix.dirname(target), example);
    else note(`all of ${ours}`, `all of ${theirs}`, example);
  }
}

const cleared = new Set();
function findCircles(path, examples) {
  const folder = path.at(-1);
  if (cleared.has(folder)) return;
  for (const [next, example] of uses.get(folder) ?? []) {
    const start = path.indexOf(next);
    if (start >= 0) faults.push(`folders in a circle: ${[...examples.slice(start), example].join('; ')}`);
    else findCircles([...path, next], [...examples, example]);
  }
  cleared.add(folder);
}
for (const folder of uses.keys()) findCircles([folder], []);

for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
