// The state on disk of everything that a reload reads.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { stampOf } from '../../base/files/stamp.js';
import { findRuleFiles } from '../../policy/rule-files.js';

/** A stamp for each path. */
export type Stamps = Map<string, string>;

const DEEPEST_FOLDER = 3;

export async function stampFiles(paths: Iterable<string>, stamps: Stamps = new Map()): Promise<Stamps> {
  for (const path of paths) stamps.set(path, await stampOf(path));
  return stamps;
}

export async function stampRuleFiles(folder: string | undefined): Promise<Stamps> {
  if (folder === undefined) return new Map();
  const stamps: Stamps = new Map();
  const { places } = await findRuleFiles(folder, (path, error) => stamps.set(path, error.message));
  return stampFiles(
    places.map(({ path }) => path),
    stamps,
  );
}

/** Each path is a file, or a folder that stands for the files in it. */
export async function stampTrees(paths: readonly string[], stamps: Stamps = new Map(), depth = 0): Promise<Stamps> {
  for (const path of paths) {
    const names = depth < DEEPEST_FOLDER ? await readdir(path).catch(() => undefined) : undefined;
    const inner = names?.filter((name) => !name.startsWith('.')).map((name) => join(path, name));
    if (inner) await stampTrees(inner, stamps, depth + 1);
    else stamps.set(path, await stampOf(path));
  }
  return stamps;
}

/** `replaced`: other files have taken the places of some, as by a rename, and none was written to, added or removed. */
export type FileChange = 'none' | 'replaced' | 'written';

export function changeBetween(before: Stamps, after: Stamps): FileChange {
  let change: FileChange = 'none';
  if (before.size !== after.size) return 'written';
  for (const [path, stamp] of after) {
    const old = before.get(path);
    if (old === stamp) continue;
    const [was, is] = [old, stamp].map((each) => /^\d+:\d+:/.exec(each ?? '')?.[0]);
    if (!was || !is || was === is) return 'written';
    change = 'replaced';
  }
  return change;
}
