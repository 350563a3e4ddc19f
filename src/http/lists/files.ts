// Which list files there are, and which of them the Block and Allow buttons edit.
import { readdir } from 'node:fs/promises';
import { basename, join, relative, resolve } from 'node:path';
import type { NumberList, Policies } from '../../policy/model.js';
import type { ListKind, ListView } from '../shared/api-types.js';

export const LIST_KINDS = ['block', 'allow', 'allow-unsigned'] as const satisfies ListKind[];
/** The files that the settings name, relative to the policies folder. */
export type ListNames = Partial<Record<ListKind, string | undefined>>;

export interface ListFile {
  name: string;
  path: string;
  /** Undefined if no rule uses it. */
  loaded: NumberList | undefined;
}

const USUAL: Record<ListKind, { name: string; alike?: RegExp }> = {
  block: { name: 'lists/blocked.csv', alike: /^block/i },
  allow: { name: 'lists/allowed.csv', alike: /^allow(?!ed-unsigned\.csv$)/i },
  // Only this very file, as an entry here lets forged calls through.
  'allow-unsigned': { name: 'lists/allowed-unsigned.csv' },
};

/** The list that the settings name; else the usual one, or failing that a loaded one of a like name. */
export function listFile(policies: Policies, kind: ListKind, names: ListNames): ListFile {
  const folder = policies.folder ?? '';
  const wanted = resolve(folder, names[kind] ?? USUAL[kind].name);
  const exact = policies.lists.find(({ path }) => path === wanted);
  const alike = () => policies.lists.find(({ name, feed }) => !feed && USUAL[kind].alike?.test(basename(name)));
  const loaded = exact || names[kind] ? exact : alike();
  const path = loaded?.path ?? wanted;
  return { name: relative(folder, path), path, loaded };
}

/** A list's name in the API. One outside `lists/` begins with `../`. */
export const apiName = (name: string) => relative('lists', name);

/** Those that rules use, and the other files in `lists/`. The API reaches no file but these. */
export async function allLists(policies: Policies): Promise<ListFile[]> {
  const { folder } = policies;
  const lists = policies.lists.filter(({ feed }) => !feed);
  if (folder === undefined) return [];
  const files = new Map<string, ListFile>(
    lists.map((loaded) => [loaded.path, { name: loaded.name, path: loaded.path, loaded }]),
  );
  for (const entry of await readdir(join(folder, 'lists'), { withFileTypes: true }).catch(() => [])) {
    const name = join('lists', entry.name);
    const path = resolve(folder, name);
    const isList = entry.isFile() && /^[^.~].*\.(csv|tsv|txt|vcf)$/i.test(entry.name);
    if (isList && !files.has(path)) files.set(path, { name, path, loaded: undefined });
  }
  return [...files.values()];
}

export function listViews({ files }: Policies, lists: Omit<ListFile, 'path'>[]): ListView[] {
  const users = new Map(lists.map(({ loaded }) => [loaded, [] as string[]]));
  for (const file of files) {
    for (const rule of file.rules) for (const list of rule.lists) users.get(list)?.push(rule.name);
  }
  return lists.map(({ name, loaded }) => ({
    file: apiName(name),
    name,
    entries: loaded && (loaded.feed || !loaded.missing) ? loaded.entries : null,
    usedBy: users.get(loaded) ?? [],
    feed: loaded?.feed,
  }));
}
