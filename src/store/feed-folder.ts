// One feed's copies under `data/feeds`. Each file is a line of JSON behind a #, and then a number on each line.

import { mkdir, open, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { z } from 'zod';
import { removeDraft, writeAtomically } from '../base/files/atomic-write.js';
import { checkVersion } from '../base/files/store-errors.js';
import { codeOf, fileError } from '../base/input-error.js';
import type { FeedFile } from '../lists/feed-file.js';

const VERSION = 1;
/** The key of the one copy of a feed without `{date}`. Other keys are days, as YYYY-MM-DD. */
export const LATEST = 'latest';
const FILE = /^(latest|\d{4}-\d\d-\d\d)\.txt(\.tmp|\.new)?$/;
const header = z.object({
  source: z.string(),
  fetchedAt: z.number(),
  numbers: z.number(),
  skipped: z.number(),
  crc: z.number(),
});

export interface FeedCopy extends FeedFile {
  /** A hash of the feed's URL. */
  source: string;
  fetchedAt: number;
}

const versionOf = (start: Buffer) => Number(/^# \{"version":(\d+)/.exec(start.toString('latin1', 0, 32))?.[1]);

export const feedsOnDisk = (data: string): Promise<string[]> => readdir(join(data, 'feeds')).catch(() => []);

export class FeedFolder {
  readonly path: string;
  /** What each file is known to hold. */
  private readonly written = new Map<string, FeedCopy>();

  constructor(data: string, name: string) {
    this.path = join(data, 'feeds', name);
  }

  /** It never rejects: a file that cannot be used is told of, and left out. */
  async read(onFault: (problem: string) => void): Promise<Map<string, FeedCopy>> {
    for (const { key, name, draft } of await this.files()) {
      if (draft) continue;
      const file = join(this.path, name);
      try {
        this.written.set(key, copyIn(await readFile(file)));
      } catch (error) {
        if (codeOf(error) !== 'ENOENT') onFault(fileError(file, error).message);
      }
    }
    return new Map(this.written);
  }

  /** Makes the folder hold these copies and no others. What a newer stirgate wrote is left alone. */
  async save(copies: ReadonlyMap<string, FeedCopy>): Promise<void> {
    const there = new Set<string>();
    const files = await this.files();
    for (const { key, name } of files.filter(({ draft }) => !draft)) {
      if (copies.has(key)) there.add(key);
      else if (!(await this.isNewer(key))) await rm(join(this.path, name), { force: true });
    }
    for (const key of this.written.keys()) if (!there.has(key)) this.written.delete(key);
    for (const [key, copy] of copies) {
      if (this.written.get(key) === copy || (await this.isNewer(key))) continue;
      const { lines, ...rest } = copy;
      const first = `# ${JSON.stringify({ version: VERSION, ...rest, crc: crc32(lines) })}\n`;
      const file = join(this.path, `${key}.txt`);
      await mkdir(this.path, { recursive: true, mode: 0o700 });
      await writeAtomically(file, (draft) => writeFile(draft, [Buffer.from(first), lines]));
      this.written.set(key, copy);
    }
    for (const { name, draft } of files) if (draft) await removeDraft(join(this.path, name));
  }

  private async files() {
    return (await readdir(this.path).catch(() => [])).flatMap((name) => {
      const [, key, draft] = FILE.exec(name) ?? [];
      return key ? { key, name, draft: draft !== undefined } : [];
    });
  }

  private async isNewer(key: string): Promise<boolean> {
    const handle = await open(join(this.path, `${key}.txt`)).catch(() => undefined);
    if (!handle) return false;
    const { buffer } = await handle.read(Buffer.alloc(32)).finally(() => handle.close());
    return versionOf(buffer) > VERSION;
  }
}

function copyIn(bytes: Buffer): FeedCopy {
  checkVersion(versionOf(bytes), VERSION);
  const end = bytes.indexOf('\n');
  const lines = bytes.subarray(end + 1);
  try {
    const { crc, ...fields } = header.parse(JSON.parse(bytes.toString('utf8', 2, end)));
    if (crc === crc32(lines)) return { ...fields, lines };
  } catch {
    // The same as a wrong checksum.
  }
  throw new Error('it is damaged, and is left out until it is fetched again');
}
