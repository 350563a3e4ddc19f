// A header that names the format and its version, then one JSON value a line.
import { constants, createReadStream } from 'node:fs';
import { type FileHandle, mkdir, open, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf } from '../input-error.js';
import { writeAtomically } from './atomic-write.js';
import { checkVersion } from './store-errors.js';

export interface LinesFormat {
  format: string;
  /** The one that is written. Every earlier one is read. */
  version: number;
  /** Permissions of the file. */
  mode: number;
  /** The file is compacted once it has twice the live lines, and this many more. */
  slack: number;
  /** Each batch waits for the disk, and so outlives a power cut. */
  durable: boolean;
}

/** All that the file should hold, were it written anew: at once, or a few at a time. */
export interface LiveLines {
  readonly size: number;
  values(): Iterable<unknown> | AsyncIterable<unknown[]>;
}

const LINES_PER_WRITE = 500;
/** Anything longer is damage, and must not fill the heap. */
const LONGEST_LINE = 4 * 2 ** 20;
/** It makes no file, as one that was deleted must get its header and its old lines back. */
const APPEND = constants.O_WRONLY | constants.O_APPEND;

const isAbsent = (error: unknown) => codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';

/** The inode alone would not do: the next file that is made may get the number of a deleted one. */
const identityOf = (path: string) =>
  stat(path).then(
    (file) => (file.isFile() ? `${file.ino} ${file.birthtimeMs}` : undefined),
    () => undefined,
  );

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** One `read` or `save` runs at a time. */
export class LinesFile {
  lines = 0;
  /** Of the file that is being read, once its header has been. */
  version: number | undefined;
  /** Undefined while the file is missing, torn or behind, so that appending would not do. */
  private identity: string | undefined;
  private appending: FileHandle | undefined;

  constructor(
    readonly path: string,
    private readonly kind: LinesFormat,
  ) {}

  /** Resolves to the number of damaged lines: those that are not JSON, or that `take` refuses. */
  async read(take: (value: unknown) => boolean): Promise<number> {
    let damaged = 0;
    for await (const values of this.chunks()) {
      for (const value of values) if (value === undefined || !take(value)) damaged++;
    }
    return damaged;
  }

  /** The values after the header, a few at a time. A line that is not JSON is undefined. */
  async *chunks(): AsyncGenerator<unknown[]> {
    let rest = '';
    const valuesOf = (lines: string[]) => {
      const values = lines.filter(Boolean).map(parseLine);
      const first = this.lines === 0;
      this.lines += values.length;
      if (first) this.version = this.versionIn(values[0]);
      return first && this.version !== undefined ? values.slice(1) : values;
    };
    try {
      for await (const chunk of createReadStream(this.path, 'utf8')) {
        const lines = (chunk as string).split('\n');
        lines[0] = rest.length > LONGEST_LINE ? rest : rest + lines[0];
        rest = lines.pop() as string;
        yield valuesOf(lines);
      }
    } catch (error) {
      if (!isAbsent(error)) throw error;
    }
    yield valuesOf([rest]);
    if (this.version === this.kind.version && rest === '') this.identity = await identityOf(this.path);
  }

  /** Whether the file that was last written has been deleted or replaced. */
  async isGone(): Promise<boolean> {
    return this.identity === undefined || (await identityOf(this.path)) !== this.identity;
  }

  rewriteNext(): void {
    this.identity = undefined;
  }

  /** Appends the changes, or writes the file anew where that is due. After a failure, the next save writes it anew. */
  async save(changes: Iterable<unknown>, live: LiveLines): Promise<void> {
    try {
      if (this.lines > 2 * live.size + this.kind.slack || (await this.isGone())) return await this.rewrite(live);
      this.appending ??= await open(this.path, APPEND | (this.kind.durable ? constants.O_DSYNC : 0));
      await this.put(this.appending, changes);
    } catch (error) {
      this.rewriteNext();
      throw error;
    }
  }

  async close(): Promise<void> {
    const { appending } = this;
    this.appending = undefined;
    await appending?.close().catch(() => {});
  }

  /** Undefined unless this is our header. Throws for that of a newer version. */
  private versionIn(value: unknown): number | undefined {
    const { format, version = 0 } = (value ?? {}) as Partial<LinesFormat>;
    if (format !== this.kind.format || !(version >= 1)) return undefined;
    checkVersion(version, this.kind.version);
    return version;
  }

  private async rewrite(live: LiveLines): Promise<void> {
    const { format, version, mode } = this.kind;
    this.rewriteNext();
    await this.close();
    await mkdir(dirname(this.path), { recursive: true });
    await this.refuseNewer();
    this.lines = 0;
    await writeAtomically(this.path, async (draft) => {
      const handle = await open(draft, 'w', mode);
      try {
        await this.put(handle, [{ format, version }]);
        const values = live.values();
        for await (const some of Symbol.asyncIterator in values ? values : [values]) await this.put(handle, some);
      } finally {
        await handle.close();
      }
    });
    this.identity = await identityOf(this.path);
  }

  private async refuseNewer(): Promise<void> {
    const handle = await open(this.path).catch((error) => (isAbsent(error) ? undefined : Promise.reject(error)));
    const start = await handle?.read({ buffer: Buffer.alloc(4096) }).finally(() => handle.close());
    this.versionIn(parseLine(start?.buffer.toString('utf8', 0, start.bytesRead).split('\n')[0] ?? ''));
  }

  /** In slices, so that calls are served in between. */
  private async put(handle: FileHandle, values: Iterable<unknown>): Promise<void> {
    let text = '';
    for (const value of values) {
      text += `${JSON.stringify(value)}\n`;
      if (++this.lines % LINES_PER_WRITE !== 0) continue;
      await handle.appendFile(text);
      text = '';
    }
    if (text) await handle.appendFile(text);
  }
}
