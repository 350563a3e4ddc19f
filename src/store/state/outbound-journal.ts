import { Alarms } from '../../base/alarms.js';
import type { Clock, Timer } from '../../base/clock.js';
import { inodeOf } from '../../base/inode.js';
import { fileError } from '../../base/input-error.js';
import { LinesFile } from '../../base/lines-file.js';
import type { Log } from '../../base/log.js';
import type { Journal, Note, OutboundMemory } from './outbound-memory.js';

const OUTBOUND = { format: 'stirgate-outbound', version: 1, mode: 0o640, slack: 10_000, durable: true };
const SAVE_DELAY = 500;
const RETRY_DELAY = 10_000;

function isNote(value: unknown): value is Note {
  if (!Array.isArray(value)) return false;
  const [kind, number, at] = value;
  return (kind === 'called' || kind === 'emergency') && typeof number === 'string' && Number.isFinite(at);
}

/** Keeps an OutboundMemory in a file of JSON lines: a header, then one note a line. */
export class OutboundJournal implements Journal {
  problem: string | undefined;
  private unsaved: Note[] = [];
  private timer: Timer | undefined;
  private saving = Promise.resolve();
  private mode: 'open' | 'refused' | 'closed' = 'open';

  private constructor(
    private readonly file: LinesFile,
    private readonly memory: OutboundMemory,
    private readonly clock: Clock,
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
    const journal = new OutboundJournal(new LinesFile(file, OUTBOUND), memory, clock, alarms);
    try {
      const damaged = await journal.file.read((value) => {
        if (isNote(value)) memory.note(...value);
        return isNote(value);
      });
      if (damaged > 0) log.warn('damaged lines about outbound calls were skipped', { file, damaged });
    } catch (error) {
      journal.mode = 'refused';
      journal.report(error);
    }
    memory.journal = journal;
  }

  append(note: Note): void {
    if (this.mode !== 'open') return;
    this.unsaved.push(note);
    if (note[0] === 'emergency') this.save();
    else this.timer ??= this.clock.after(SAVE_DELAY, () => this.save());
  }

  async restore(): Promise<void> {
    await this.saving;
    const waiting = this.mode === 'refused' || (this.mode === 'open' && this.file.lines > 0 && !this.problem);
    if (!waiting || (await inodeOf(this.file.path)) !== undefined) return;
    this.mode = 'open';
    this.save();
    await this.saving;
  }

  async close(): Promise<void> {
    if (this.mode !== 'open') return;
    this.mode = 'closed';
    if (this.unsaved.length > 0 || this.problem) this.save();
    await this.saving;
    this.timer?.cancel();
    await this.file.close();
  }

  private save(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.saving = this.saving.then(() => this.write());
  }

  private async write(): Promise<void> {
    const notes = this.unsaved;
    this.unsaved = [];
    try {
      await this.file.save(notes, { size: this.memory.calledNumbers, values: () => this.liveNotes() });
      this.alarms.clear('outbound', 'outbound calls are being saved again', { file: this.file.path });
      this.problem = undefined;
    } catch (error) {
      this.report(error);
      this.timer ??= this.clock.after(RETRY_DELAY, () => this.save());
    }
  }

  private *liveNotes(): Iterable<Note> {
    for (const kind of ['emergency', 'called'] as const) yield* this.memory.notes(kind, this.clock.now());
  }

  private report(error: unknown): void {
    this.problem = fileError(this.file.path, error).message;
    this.alarms.raise('outbound', 'outbound calls will not be remembered after a restart', this.problem);
  }
}
