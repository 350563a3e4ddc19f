import { Batching } from '../batching.js';
import type { Context } from '../context.js';
import type { AlarmPart } from '../findings.js';
import { draftOf, removeDraft } from './atomic-write.js';
import { LinesFile, type LinesFormat } from './lines-file.js';
import { inodeOf } from './stamp.js';
import { NewerFormat, storeFault } from './store-errors.js';

const RETRY_DELAY = 5000;

export interface JournalKind extends LinesFormat {
  part: AlarmPart;
  /** What is lost while the file cannot be written. */
  effect: string;
  delays: { soonest: number; apart: number };
  /** What it held is of no use later, so a file that cannot be read is replaced, unless it is of a newer format. */
  expendable?: boolean;
}

/** Between the lines of a journal and what they stand for in memory. */
export interface JournalCodec {
  /** Resolves to the number of damaged lines. */
  read(file: LinesFile): Promise<number>;
  /** Saves what has changed since the last call, even if that one failed. */
  write(file: LinesFile): Promise<void>;
}

/** Saves changes in batches, off the calls' path. A failing disk raises an alarm and costs no call. */
export class Journal {
  /** A file that cannot be read is left as it is until somebody removes it. */
  state: 'unreadable' | 'open' | 'closed' = 'unreadable';
  readonly file: LinesFile;
  private readonly batching: Batching;
  private saving = Promise.resolve();
  private nextSave: Promise<void> | undefined;

  constructor(
    path: string,
    private readonly kind: JournalKind,
    private readonly codec: JournalCodec,
    private readonly context: Context,
  ) {
    this.file = new LinesFile(path, kind);
    this.batching = new Batching(context.clock, kind.delays, () => void this.save());
  }

  get failing(): boolean {
    return this.context.findings.isRaised(this.kind.part);
  }

  async open(): Promise<void> {
    const { file, kind, context } = this;
    context.fileChecks?.push(() => this.rewriteIfGone());
    try {
      const damaged = await this.codec.read(file);
      if (damaged > 0) context.log.warn('damaged lines were skipped', { file: file.path, damaged });
      if (damaged > 0) file.rewriteNext();
      await removeDraft(draftOf(file.path));
      this.state = 'open';
    } catch (error) {
      const { cause, fix } = storeFault(file.path, error);
      if (kind.expendable) this.state = 'open';
      const restart = kind.expendable || error instanceof NewerFormat ? '' : ' Then restart stirgate.';
      context.findings.raise(kind.part, { effect: kind.effect, cause, fix: fix + restart });
    }
  }

  saveSoon(): void {
    if (this.state === 'open') this.batching.request();
  }

  /** Never rejects. Those who ask during one write share the next. */
  save(): Promise<void> {
    this.nextSave ??= this.saving.then(() => {
      this.nextSave = undefined;
      return this.write();
    });
    this.saving = this.nextSave;
    return this.nextSave;
  }

  async close(): Promise<void> {
    await this.save();
    this.state = 'closed';
    this.batching.cancel();
    await this.saving;
    await this.file.close();
  }

  private async rewriteIfGone(): Promise<void> {
    const { file } = this;
    if (this.state === 'unreadable' && (await inodeOf(file.path)) === undefined) this.state = 'open';
    else if (this.failing || file.lines === 0 || !(await file.isGone())) return;
    await this.save();
  }

  private async write(): Promise<void> {
    if (this.state !== 'open') return;
    const { file, kind, batching, context } = this;
    batching.cancel();
    try {
      await this.codec.write(file);
      context.findings.clear(kind.part, 'a file is being saved again', { file: file.path });
    } catch (error) {
      context.findings.raise(kind.part, { effect: kind.effect, ...storeFault(file.path, error) });
      batching.cancel();
      if (this.state === 'open') batching.request(RETRY_DELAY);
    }
  }
}
