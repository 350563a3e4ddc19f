// What outlives a restart: a file for each URL, holding one line of JSON and then the content.
import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import type { Alarms } from '../../base/alarms.js';
import { codeOf, fileError, messageOf } from '../../base/input-error.js';
import type { Log } from '../../base/log.js';

const VERSION = 1;
const UNUSED_FOR = 30 * 86_400_000;
const MOST_RESTORED = 1000;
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
  private readonly latest = new Map<string, [url: string, record: SavedRecord]>();
  private checkedAt: number | undefined;
  private failing = false;

  private constructor(
    private readonly folder: string,
    private readonly writable: boolean,
    private readonly log: Log,
    private readonly alarms: Alarms | undefined,
  ) {}

  static async open(folder: string, writable: boolean, log: Log, alarms?: Alarms): Promise<SavedFolder> {
    const saved = new SavedFolder(folder, writable, log, alarms);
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
      const draft = `${file}.${process.pid}.tmp`;
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await writeFile(draft, [Buffer.from(`${line}\n`), content ?? Buffer.alloc(0)]);
      await rename(draft, file);
      this.names.add(nameOf(url));
      if (this.failing) this.alarms?.clear('trust');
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
  async restore(): Promise<void> {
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
    const name = nameOf(url);
    this.latest.delete(name);
    this.latest.set(name, [url, { ...record, certificates: record.certificates.map(({ der }) => ({ der })) }]);
    if (this.latest.size > MOST_RESTORED) this.latest.delete(this.latest.keys().next().value as string);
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
      if (!this.alarms) return this.complain('cannot be written', codeOf(error) ?? messageOf(error));
      this.alarms.raise(
        'trust',
        'saved trust data cannot be written',
        fileError(dirname(this.folder), codeOf(error) ?? error).message,
      );
    });
  }

  private async load(name: string) {
    try {
      const bytes = await readFile(join(this.folder, name));
      const end = bytes.indexOf('\n');
      const fields: unknown = JSON.parse(bytes.toString('utf8', 0, end));
      const { version } = versioned.parse(fields);
      if (version <= VERSION) return { header: header.parse(fields), content: bytes.subarray(end + 1) };
      this.complain(
        'comes from a newer stirgate and is left alone',
        `format ${version}, and this one reads ${VERSION}`,
      );
      return 'newer';
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') this.complain('cannot be read and is ignored', codeOf(error) ?? 'damaged');
      return undefined;
    }
  }

  private complain(what: string, cause: string): void {
    if (this.lastTrouble !== what + cause) this.log.warn(`saved trust data ${what}`, { folder: this.folder, cause });
    this.lastTrouble = what + cause;
  }
}

const nameOf = (url: string) => createHash('sha256').update(url).digest('hex');
