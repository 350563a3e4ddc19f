// What outlives a restart: a file for each URL, holding one line of JSON and then the content.
import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { BoundedMap } from '../../base/bounded-map.js';
import type { Context } from '../../base/context.js';
import { writeAtomically } from '../../base/files/atomic-write.js';
import { checkVersion, NewerFormat, storeFault } from '../../base/files/store-errors.js';
import { codeOf } from '../../base/input-error.js';

const VERSION = 1;
const UNUSED_FOR = 30 * 86_400_000;
const MOST_REWRITTEN = 1000;
const versioned = z.object({ version: z.number() });
const header = z.object({
  url: z.string(),
  fetchedAt: z.number(),
  lifetime: z.number().optional(),
  /** Base64 DER of the certificates that go with it. */
  certificates: z.array(z.string()),
});

export interface SavedRecord {
  fetchedAt: number;
  lifetime?: number | undefined;
  certificates: readonly { der: Buffer }[];
  content?: Buffer;
}

/** Trouble with the disk is logged and never fails a call. Whoever reads a record verifies it again. */
export class SavedFolder {
  private names = new Set<string>();
  // One write at a time keeps their order, and leaves the thread pool to signatures.
  private writing: Promise<void> = Promise.resolve();
  private lastTrouble = '';
  /** The latest records, by name, to write again if they are deleted. */
  private readonly latest = new BoundedMap<string, [url: string, record: SavedRecord]>(MOST_REWRITTEN);
  private checkedAt: number | undefined;
  private failing = false;

  private constructor(
    private readonly folder: string,
    private readonly writable: boolean,
    private readonly context: Omit<Context, 'clock'>,
  ) {}

  static async open(folder: string, writable: boolean, context: Omit<Context, 'clock'>): Promise<SavedFolder> {
    const saved = new SavedFolder(folder, writable, context);
    context.fileChecks?.push(() => saved.rewriteIfGone());
    saved.names = new Set(await readdir(folder).catch(() => []));
    return saved;
  }

  has(url: string): boolean {
    return this.names.size > 0 && this.names.has(nameOf(url));
  }

  async read(url: string): Promise<(SavedRecord & { content: Buffer }) | undefined> {
    const file = this.has(url) ? await this.load(nameOf(url)) : undefined;
    if (!file || file === 'newer') return undefined;
    const certificates = file.header.certificates.map((text) => ({ der: Buffer.from(text, 'base64') }));
    const record = {
      fetchedAt: file.header.fetchedAt,
      lifetime: file.header.lifetime,
      certificates,
      content: file.content,
    };
    if (!this.latest.has(nameOf(url))) this.remember(url, record);
    return record;
  }

  async urls(): Promise<string[]> {
    const urls: string[] = [];
    for (const name of this.names) {
      const file = name.endsWith('.tmp') ? undefined : await this.load(name);
      if (file && file !== 'newer') urls.push(file.header.url);
    }
    return urls;
  }

  write(url: string, record: SavedRecord): void {
    const { fetchedAt, lifetime, certificates, content } = record;
    this.remember(url, record);
    this.change(nameOf(url), async (file) => {
      const encoded = certificates.map(({ der }) => der.toString('base64'));
      const line = JSON.stringify({ version: VERSION, url, fetchedAt, lifetime, certificates: encoded });
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      const fill = (draft: string) => writeFile(draft, [Buffer.from(`${line}\n`), content ?? Buffer.alloc(0)]);
      // A command may write here while the service does.
      await writeAtomically(file, fill, { draft: `${file}.${process.pid}.tmp` });
      this.names.add(nameOf(url));
      if (this.failing) this.context.findings.clear('trust');
      this.failing = false;
    });
  }

  remove(url: string): void {
    this.latest.delete(nameOf(url));
    this.change(nameOf(url), (file) => this.delete(nameOf(url), file));
  }

  /** Removes what has not been written for a month. */
  prune(now: number): void {
    for (const name of this.names) {
      this.enqueue(async () => {
        const file = join(this.folder, name);
        const old = now - (await stat(file)).mtimeMs > UNUSED_FOR;
        if (!old || (await this.load(name)) === 'newer') return;
        this.latest.delete(name);
        await this.delete(name, file);
      });
    }
  }

  flush(): Promise<void> {
    return this.writing;
  }

  /** Writes the latest records again if they are gone. While the disk fails, it tries one. */
  private async rewriteIfGone(): Promise<void> {
    if (this.latest.size === 0) return;
    await this.writing;
    const changedAt = (await stat(this.folder).catch(() => undefined))?.mtimeMs;
    if (!this.failing && changedAt !== undefined && changedAt === this.checkedAt) return;
    this.checkedAt = changedAt;
    const there = new Set(await readdir(this.folder).catch(() => []));
    const due = this.failing ? [...this.latest].slice(-1) : [...this.latest].filter(([name]) => !there.has(name));
    for (const [, [url, record]] of due) this.write(url, record);
    await this.writing;
  }

  private remember(url: string, record: SavedRecord): void {
    if (!this.writable) return;
    this.latest.set(nameOf(url), [url, { ...record, certificates: record.certificates.map(({ der }) => ({ der })) }]);
  }

  private async delete(name: string, file: string): Promise<void> {
    if (this.names.delete(name)) await rm(file, { force: true });
  }

  private change(name: string, action: (file: string) => Promise<void>): void {
    this.enqueue(async () => {
      if (!this.names.has(name) || (await this.load(name)) !== 'newer') await action(join(this.folder, name));
    });
  }

  private enqueue(action: () => Promise<void>): void {
    if (!this.writable) return;
    this.writing = this.writing.then(action).catch((error: unknown) => {
      if (codeOf(error) === 'ENOENT') return;
      this.failing = true;
      const effect = 'saved trust data cannot be written';
      this.context.findings.raise('trust', { effect, ...storeFault(dirname(this.folder), error) });
    });
  }

  private async load(name: string) {
    try {
      const bytes = await readFile(join(this.folder, name));
      const end = bytes.indexOf('\n');
      const fields: unknown = JSON.parse(bytes.toString('utf8', 0, end));
      checkVersion(versioned.parse(fields).version, VERSION);
      return { header: header.parse(fields), content: bytes.subarray(end + 1) };
    } catch (error) {
      const newer = error instanceof NewerFormat;
      if (codeOf(error) !== 'ENOENT') this.complain(newer ? error.message : (codeOf(error) ?? 'damaged'));
      return newer ? 'newer' : undefined;
    }
  }

  private complain(cause: string): void {
    const message = 'saved trust data cannot be read and is ignored';
    if (this.lastTrouble !== cause) this.context.log.warn(message, { folder: this.folder, cause });
    this.lastTrouble = cause;
  }
}

const nameOf = (url: string) => createHash('sha256').update(url).digest('hex');
