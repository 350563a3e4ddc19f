import { constants } from 'node:fs';
import { type FileHandle, mkdir, open, readFile, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Alarms } from '../base/alarms.js';
import type { Clock, Timer } from '../base/clock.js';
import { inodeOf } from '../base/inode.js';
import { codeOf, fileError } from '../base/input-error.js';
import type { Log } from '../base/log.js';
import type { Journal, Note, OutboundMemory } from './outbound-memory.js';

const FORMAT = 'stirgate-outbound';
const VERSION = 1;
const SAVE_DELAY = 500;
const RETRY_DELAY = 10_000;
const LINES_PER_WRITE = 2000;
/** Lines beyond twice the live notes that are borne before the file is written anew. */
const SLACK = 10_000;
/** It makes no file, as one that was deleted must get its header and its old notes back. */
const APPEND = constants.O_WRONLY | constants.O_APPEND;

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function isNote(value: unknown): value is Note {
  if (!Array.isArray(value)) return false;
  const [kind, number, at] = value;
  return (kind === 'called' || kind === 'emergency') && typeof number === 'string' && Number.isFinite(at);
}

/** Keeps an OutboundMemory in a file of JSON lines: a header, then one note a line. */
export class OutboundJournal implements Journal {
  problem: string | undefined;
  private unsaved: string[] = [];
  private lines = 0;
  /** The file is missing, torn, or behind the memory, so that appending would not do. */
  private mustRewrite = true;
  private timer: Timer | undefined;
  private saving = Promise.resolve();
  private mode: 'open' | 'refused' | 'closed' = 'open';

  private constructor(
    private readonly file: string,
    private readonly memory: OutboundMemory,
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly alarms: Alarms,
  ) {}

  /** Fills the memory from the file and saves its later notes. A file that cannot be used is left as it is. */
  static async attach(
    file: string,
    memory: OutboundMemory,
    clock: Clock,
    log: Log,
    alarms = new Alarms(log),
  ): Promise<void> {
    const journal = new OutboundJournal(file, memory, clock, log, alarms);
    try {
      journal.load(await readFile(file, 'utf8'));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') {
        journal.mode = 'refused';
        journal.report(error);
      }
    }
    memory.journal = journal;
  }

  append(note: Note): void {
    if (this.mode !== 'open') return;
    this.unsaved.push(`${JSON.stringify(note)}\n`);
    if (note[0] === 'emergency') this.save();
    else this.timer ??= this.clock.after(SAVE_DELAY, () => this.save());
  }

  async restore(): Promise<void> {
    await this.saving;
    const waiting = this.mode === 'refused' || (this.mode === 'open' && this.lines > 0 && !this.problem);
    if (!waiting || (await inodeOf(this.file)) !== undefined) return;
    this.mode = 'open';
    this.mustRewrite = true;
    this.save();
    await this.saving;
  }

  async close(): Promise<void> {
    if (this.mode !== 'open') return;
    this.mode = 'closed';
    if (this.unsaved.length > 0 || this.problem) this.save();
    await this.saving;
    this.timer?.cancel();
  }

  private load(text: string): void {
    const lines = text.split('\n').filter((line) => line !== '');
    const header = parseLine(lines[0] ?? '') as { format?: unknown; version?: unknown } | null | undefined;
    const known = header?.format === FORMAT;
    if (known && header.version !== VERSION) {
      throw new Error(`a newer stirgate wrote it (version ${header.version}; this one reads ${VERSION})`);
    }
    let damaged = 0;
    for (const line of known ? lines.slice(1) : lines) {
      const note = parseLine(line);
      if (isNote(note)) this.memory.note(...note);
      else damaged++;
    }
    if (damaged > 0) this.log.warn('damaged lines about outbound calls were skipped', { file: this.file, damaged });
    this.lines = lines.length;
    this.mustRewrite = !known || damaged > 0 || !text.endsWith('\n');
  }

  private save(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.saving = this.saving.then(() => this.write());
  }

  private async write(): Promise<void> {
    const lines = this.unsaved;
    this.unsaved = [];
    try {
      this.mustRewrite ||= (await inodeOf(this.file)) === undefined;
      if (this.mustRewrite || this.lines > 2 * this.memory.calledNumbers + SLACK) await this.rewrite();
      else await this.writeTo(this.file, APPEND, (handle) => this.put(handle, lines));
      this.alarms.clear('outbound', 'outbound calls are being saved again', { file: this.file });
      this.problem = undefined;
    } catch (error) {
      this.mustRewrite = true;
      this.report(error);
      this.timer ??= this.clock.after(RETRY_DELAY, () => this.save());
    }
  }

  private async rewrite(): Promise<void> {
    const draft = `${this.file}.new`;
    await mkdir(dirname(this.file), { recursive: true });
    await this.writeTo(draft, 'w', async (handle) => {
      this.lines = 0;
      const lines = [`${JSON.stringify({ format: FORMAT, version: VERSION })}\n`];
      for (const kind of ['emergency', 'called'] as const) {
        for (const note of this.memory.notes(kind, this.clock.now())) {
          if (lines.push(`${JSON.stringify(note)}\n`) === LINES_PER_WRITE) await this.put(handle, lines.splice(0));
        }
      }
      await this.put(handle, lines);
    });
    await rename(draft, this.file);
    this.mustRewrite = false;
  }

  private async writeTo(file: string, flags: number | 'w', fill: (handle: FileHandle) => Promise<void>): Promise<void> {
    const handle = await open(file, flags, 0o640);
    try {
      await fill(handle);
      await handle.datasync();
    } finally {
      await handle.close();
    }
  }

  private async put(handle: FileHandle, lines: string[]): Promise<void> {
    await handle.appendFile(lines.join(''));
    this.lines += lines.length;
  }

  private report(error: unknown): void {
    this.problem = fileError(this.file, error).message;
    this.alarms.raise('outbound', 'outbound calls will not be remembered after a restart', this.problem);
  }
}
