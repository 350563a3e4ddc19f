// A folder of copies, and an index that names them. Replacing the index swaps the whole snapshot at once.

import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { writeAtomically } from '../base/files/atomic-write.js';
import { checkVersion } from '../base/files/store-errors.js';
import { codeOf } from '../base/input-error.js';

const FORMAT = 'stirgate-snapshot';
const VERSION = 1;
const INDEX = 'index.json';

const header = z.object({ format: z.literal(FORMAT), version: z.number() });
const indexSchema = z.object({
  savedAt: z.number(),
  source: z.string(),
  files: z.array(z.object({ name: z.string(), copy: z.string().regex(/^[\da-f]+$/), size: z.number() })),
  contents: z.unknown(),
});

export interface Original {
  name: string;
  /** Changes when the file does. */
  stamp: string;
  copyTo(path: string): Promise<void>;
}

export interface Saved {
  savedAt: number;
  /** The path of each file's copy, by its name. */
  copies: Map<string, string>;
  contents: unknown;
}

export class Snapshot {
  /** The names in the folder after the last save. */
  private written: string[] = [];

  /** `source` says which settings it is made under. One made under others is not used. */
  constructor(
    readonly folder: string,
    private readonly source: string,
  ) {}

  /** Undefined if there is none. Throws for one that is damaged or of a newer format. */
  async read(): Promise<Saved | undefined> {
    const index = await this.index();
    if (index === 'damaged') throw new Error(`its ${INDEX} is damaged`);
    if (index?.source !== this.source) return undefined;
    const copies = new Map<string, string>();
    for (const { name, copy, size } of index.files) {
      if ((await this.sizeOf(copy)) !== size) throw new Error(`its copy of ${name} is gone or cut short`);
      copies.set(name, join(this.folder, copy));
    }
    return { savedAt: index.savedAt, copies, contents: index.contents };
  }

  /** Copies only what has changed. If it throws, the last snapshot stands. */
  async save(originals: Original[], contents: unknown, savedAt: number): Promise<void> {
    const last = await this.index();
    const sizes = new Map(typeof last === 'object' ? last.files.map(({ copy, size }) => [copy, size]) : []);
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    const files = [];
    for (const { name, stamp, copyTo } of originals) {
      const copy = createHash('sha256').update(`${name}\n${stamp}`).digest('hex').slice(0, 32);
      const size = await this.sizeOf(copy);
      if (size === undefined || size !== sizes.get(copy)) await writeAtomically(join(this.folder, copy), copyTo);
      files.push({ name, copy, size: await this.sizeOf(copy) });
    }
    const index = { format: FORMAT, version: VERSION, savedAt, source: this.source, files, contents };
    await writeAtomically(join(this.folder, INDEX), (draft) => writeFile(draft, `${JSON.stringify(index)}\n`));
    this.written = [INDEX, ...files.map(({ copy }) => copy)];
    const wanted = new Set(this.written);
    for (const name of await readdir(this.folder)) {
      if (!wanted.has(name)) await rm(join(this.folder, name), { force: true, recursive: true });
    }
  }

  /** Whether all that was last saved is still there. */
  async isWhole(): Promise<boolean> {
    const names = new Set(await readdir(this.folder).catch(() => []));
    return this.written.every((name) => names.has(name));
  }

  private async index() {
    let fields: unknown;
    try {
      fields = JSON.parse(await readFile(join(this.folder, INDEX), 'utf8'));
    } catch (error) {
      if (error instanceof SyntaxError) return 'damaged';
      if (codeOf(error) === 'ENOENT') return undefined;
      throw error;
    }
    checkVersion(header.safeParse(fields).data?.version ?? 0, VERSION);
    return indexSchema.safeParse(fields).data ?? 'damaged';
  }

  private async sizeOf(name: string): Promise<number | undefined> {
    return (await stat(join(this.folder, name)).catch(() => undefined))?.size;
  }
}
