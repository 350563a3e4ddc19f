import { relative, resolve } from 'node:path';
import { stampBeforeReading, stampOfFault } from '../base/files/stamp.js';
import { fileError, InputError } from '../base/input-error.js';
import { TimeSlice } from '../base/time-slice.js';
import { EntryReader } from '../lists/entry.js';
import { missingList } from '../lists/number-set.js';
import { readList } from '../lists/read.js';
import type { NumberList, Policies, RuleFile } from './model.js';
import { missingRuleFile, readRuleFile } from './rule-file.js';
import { type FilePlace, findRuleFiles, type OnFault, refuse } from './rule-files.js';
import { RuleParser } from './rule-parser.js';

export interface LoadOptions {
  /** Makes national numbers E.164. */
  country?: string | undefined;
  /** By the name that rules use, such as `feeds/ftc`. Any other name is a file. */
  feeds?: ReadonlyMap<string, NumberList> | undefined;
  /** The last snapshot: its hit counts carry over, and its unchanged files are not read again. */
  previous?: Policies | undefined;
  /** Told of each list before it is opened, so that even one that fails to load can be watched. */
  onList?: ((path: string, stamp: string) => void) | undefined;
  /** Why a list may not be read, if there is a reason. */
  objectionTo?: ((list: string) => Promise<string | undefined>) | undefined;
  /** Without it the first bad file throws. With it, each is marked as missing. */
  onFault?: OnFault | undefined;
  /** To be read in place of the folder. */
  copies?: { places: FilePlace[]; of(path: string): string } | undefined;
}

/** Reads a policies folder, in steps short enough not to hold up calls. Without one, the built-in defaults apply. */
export async function loadPolicies(folder: string | undefined, options: LoadOptions = {}): Promise<Policies> {
  const { country, previous, copies, onFault = refuse } = options;
  const lacks = { unplacedFiles: false, roots: false };
  const unplaced: OnFault = (path, error) => {
    onFault(path, error);
    lacks.unplacedFiles = true;
  };
  const { places, strays } =
    copies || folder === undefined
      ? { places: copies?.places ?? [], strays: [] }
      : await findRuleFiles(folder, unplaced);

  const entries = new EntryReader(country);
  const { lists, openList } = listOpener(folder ?? '', entries, options);
  const context = { entries, openList, parser: new RuleParser(), slice: new TimeSlice() };
  const before = new Map(previous?.files.map((file) => [`${file.role}/${file.domain}`, file]));
  const files: RuleFile[] = [];
  try {
    for (const place of places) {
      try {
        const file = copies?.of(place.path) ?? place.path;
        const stamp = await stampBeforeReading(file).catch((error) => Promise.reject(fileError(file, error)));
        const last = before.get(`${place.role}/${place.domain}`);
        files.push(await readRuleFile(place, file, stamp, { ...context, previous: last }));
      } catch (error) {
        onFault(place.path, asFault(place.path, error));
        files.push(missingRuleFile(place));
      }
    }
  } finally {
    await context.parser.close();
  }
  const byDomain = (role: RuleFile['role']) =>
    new Map(files.filter((file) => file.role === role).map((file) => [file.domain, file]));
  return {
    folder,
    country,
    files,
    lists: [...lists.values()],
    from: byDomain('from'),
    to: byDomain('to'),
    default: byDomain('default').get(''),
    strays,
    lacks,
  };
}

/** Even a file that meets a bug in its reader must not stop a start. */
const asFault = (path: string, error: unknown) => (error instanceof InputError ? error : fileError(path, error));

function listOpener(folder: string, entries: EntryReader, options: LoadOptions) {
  const { previous, copies, feeds, onList, objectionTo, onFault = refuse } = options;
  const lists = new Map<string, NumberList>();
  const reusable = previous && previous.country === entries.country ? previous.lists : [];
  const known = new Map(reusable.map((list) => [list.path, list]));

  async function read(path: string, named: { file: string; line: number }): Promise<NumberList> {
    const objection = await objectionTo?.(path);
    if (objection) throw new InputError(objection, named);
    const file = copies?.of(path) ?? path;
    const stamp = await stampBeforeReading(file).catch((error) => {
      onList?.(path, stampOfFault(error));
      const feed = /^feeds.([^\\/]+)$/.exec(relative(folder, path))?.[1];
      const hint = feed ? `, and stirgate.yaml has no "${feed}" under "feeds"` : '';
      throw new InputError(`the list ${fileError(file, error).message}${hint}`, named);
    });
    onList?.(path, stamp);
    const old = known.get(path);
    if (old?.stamp === stamp) return old;
    const list = await readList(file, entries);
    const warnings = list.warnings.map((warning) => ({ ...warning, file: path }));
    return { ...list, warnings, name: relative(folder, path), path, stamp };
  }

  async function openList(written: string, named: { file: string; line: number }): Promise<NumberList> {
    const path = resolve(folder, written.replaceAll('\\', '/'));
    const feed = feeds?.get(relative(folder, path));
    if (feed) return feed;
    const list =
      lists.get(path) ??
      (await read(path, named).catch((error) => {
        onFault(path, asFault(path, error));
        return missingList(relative(folder, path), path);
      }));
    lists.set(path, list);
    return list;
  }
  return { lists, openList };
}
