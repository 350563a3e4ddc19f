// What `stirgate check` would say if one rule file had another text. Of any other file it gives only name and line.
import { mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative, sep } from 'node:path';
import { lintPolicies } from './lint.js';
import { type LoadOptions, loadPolicies } from './load.js';
import type { Policies } from './model.js';
import { type FilePlace, findRuleFiles } from './rule-files.js';
import { runTests, type TestResult } from './run-tests.js';

/** `line` is in the draft, and null for what concerns it as a whole or another file. */
export interface DraftRemark {
  line: number | null;
  message: string;
}

export interface DraftReport {
  errors: DraftRemark[];
  warnings: DraftRemark[];
  tests: { name: string; line: number; ok: boolean }[];
}

export interface CheckedDraft extends DraftReport {
  policies: Policies;
  /** Some of the errors are in the draft itself. */
  atFault: boolean;
}

export interface DraftSite {
  /** Those in use. */
  policies: Policies & { folder: string };
  feeds: LoadOptions['feeds'];
  trunks: readonly string[];
}

export interface DraftOptions {
  /** For a text that was in the file before, and so names no list that is new. */
  anyList?: boolean;
}

const EMPTIED =
  'the file is empty, so what it held no longer applies; if you mean that, write a line that begins with #';
const LIST_FILE = /\.(csv|tsv|txt|vcf)$/i;

/** With links resolved, also for a file that is yet to be made. */
export async function realPlace(path: string): Promise<string> {
  return realpath(path).catch(async () => join(await realPlace(dirname(path)), basename(path)));
}

export const isInside = async (folder: string, path: string) =>
  (await realPlace(path)).startsWith(`${await realPlace(folder)}${sep}`);

/** A list's entries can be read and changed through the API, so naming one must not reach any other file. */
async function objectionTo(path: string, { folder, lists }: DraftSite['policies']): Promise<string | undefined> {
  if (lists.some((list) => list.path === path)) return undefined;
  if (!path.startsWith(`${folder}${sep}`) || !(await isInside(folder, path))) {
    return 'a list that is newly named here must be inside the rules folder';
  }
  // The loader says best what is wrong with the name of a feed.
  const isFeed = dirname(path) === join(folder, 'feeds') && !(await realpath(path).catch(() => undefined));
  if (isFeed || LIST_FILE.test(await realPlace(path))) return undefined;
  return 'a list that is newly named here must end in .csv, .tsv, .txt or .vcf';
}

/** Without `bytes`, the file is taken to be gone. */
export async function checkDraft(
  site: DraftSite,
  place: FilePlace,
  bytes: Buffer | undefined,
  { anyList }: DraftOptions = {},
): Promise<CheckedDraft> {
  const { folder, country } = site.policies;
  const [own, others]: [DraftRemark[], DraftRemark[]] = [[], []];
  const scratch = await mkdtemp(join(tmpdir(), 'stirgate-'));
  const draft = join(scratch, 'draft.yaml');
  const names = new Set([place.path]);
  const onFault = (path: string, { message }: Error) => {
    const here = [draft, ...names].find((file) => message.startsWith(`${file}:`));
    const [, line, cause = ''] = /^(?::(\d+))?: (.*)/s.exec(message.slice((here ?? path).length)) ?? [];
    if (here) own.push({ line: line ? Number(line) : null, message: cause.replaceAll(`${folder}${sep}`, '') });
    else
      others.push({
        line: null,
        message: `${relative(folder, path)}${line ? `:${line}` : ''} does not load; mend that file first`,
      });
  };
  try {
    await writeFile(draft, bytes ?? '');
    const { places: found } = await findRuleFiles(folder, onFault);
    const places = [...found.filter(({ name }) => name !== place.name), ...(bytes ? [place] : [])];
    const twin = places.find((other) => other !== place && other.role === place.role && other.domain === place.domain);
    if (twin && bytes) own.push({ line: null, message: `this covers the same calls as ${twin.name}; edit that file` });
    // A link gives the same text a second name, and perhaps another role.
    const real = await realPlace(place.path);
    for (const { path } of found) if (bytes && (await realPlace(path)) === real) names.add(path);
    const policies = await loadPolicies(folder, {
      ...{ country, feeds: site.feeds, previous: site.policies, onFault },
      copies: { places, of: (path) => (names.has(path) ? draft : path) },
      objectionTo: anyList ? undefined : (path) => objectionTo(path, site.policies),
    });
    const tests = own.length + others.length === 0 ? await runTests(policies) : [];
    for (const test of tests.filter(({ ok }) => !ok)) {
      if (test.file === place.path) own.push({ line: test.line, message: failureOf(test, place) });
      else others.push({ line: null, message: `the test at ${relative(folder, test.file)}:${test.line} fails` });
    }
    const warnings = (await lintPolicies(policies, site.trunks)).filter(({ file }) => file === place.path);
    const [edited, inUse] = [policies, site.policies].map(({ files }) => files.find(({ path }) => path === place.path));
    if (inUse && edited?.state === 'blank') {
      warnings.push({ file: place.path, line: undefined, message: EMPTIED });
    }
    return {
      policies,
      atFault: own.length > 0,
      errors: [...own, ...others],
      warnings: warnings.map(({ line = null, message }) => ({ line, message })),
      tests: tests.filter(({ file }) => file === place.path).map(({ name, line, ok }) => ({ name, line, ok })),
    };
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

function failureOf({ name, expected, got, trace }: TestResult, place: FilePlace): string {
  const other = trace.find(({ matched, file }) => matched && file !== place.name);
  return `the test "${name}" fails: expected ${expected}, got ${other ? `${got.split(' ')[0]} by a rule of ${other.file}` : got}`;
}
