import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { BoundedMap } from '../../base/bounded-map.js';
import { replaceFile, type SavedFile } from '../../base/files/replace-file.js';
import { stampOf } from '../../base/files/stamp.js';
import { fileError, InputError } from '../../base/input-error.js';
import type { ChangeResult } from '../shared/api-types.js';
import type { Screening } from '../shared/parts.js';
import type { AuditedAction, AuditTrail, Author } from './audit.js';

const MOST_UNDOABLE = 1000;

export type ChangeSubject = Omit<AuditedAction, keyof Author>;

/** What a change has done. */
export interface Change {
  files: SavedFile[];
  /** For the audit trail: of the change, and of its undoing. */
  subject: ChangeSubject;
  undoing: Omit<ChangeSubject, 'action'>;
  problems: string[];
  /** Throws if the files must not be put back. */
  beforeUndo?(): Promise<void>;
}

/** Edits to lists and rule files: one at a time, audited, in force on return, and undoable. */
export class FileChanges {
  /** Null once a later change has touched one of its files, so that only one old copy of each is kept. */
  private readonly undoable = new BoundedMap<string, Change | null>(MOST_UNDOABLE);
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly screening: Screening,
    private readonly audit: AuditTrail,
  ) {}

  /** `make` runs when its turn has come, and so sees the changes before it. */
  change(author: Author, make: () => Promise<Change>): Promise<ChangeResult> {
    return this.inTurn(async () => {
      const change = await make();
      const undo = change.files.length > 0 ? randomUUID() : undefined;
      for (const { file } of change.files) {
        const earlier = this.lastOf(file);
        if (earlier) this.undoable.set(earlier, null);
      }
      if (undo) this.undoable.set(undo, change);
      return { undo, ...(await this.finish(undo ? { ...change.subject, ...author } : undefined, change.problems)) };
    });
  }

  /** What undoes the last change to a file. */
  lastOf(file: string): string | undefined {
    return [...this.undoable].find(([, change]) => change?.files.some((saved) => saved.file === file))?.[0];
  }

  /** Puts every byte back, or refuses. */
  undo(id: string, author: Author): Promise<ChangeResult> {
    return this.inTurn(async () => {
      const change = this.undoable.get(id);
      if (change === undefined) throw new InputError('That change can no longer be undone.');
      const untouched = await Promise.all(
        change?.files.map(async ({ file, stamp }) => (await stampOf(file)) === stamp) ?? [],
      );
      if (!change || untouched.includes(false)) {
        throw new InputError('The file has changed since, and undoing would lose that change. Nothing was undone.');
      }
      await change.beforeUndo?.();
      for (const { file, before, stamp } of change.files) {
        if (before) await replaceFile(file, before, stamp);
        else await rm(file).catch((error) => Promise.reject(fileError(file, error)));
      }
      this.undoable.delete(id);
      return { undo: undefined, ...(await this.finish({ action: 'undo', ...change.undoing, ...author }, [])) };
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => {});
    return result;
  }

  private async finish(done: AuditedAction | undefined, earlier: string[]) {
    const problems = [
      ...earlier,
      ...(done ? await this.audit.record(done.file ? 'rules changed' : 'list changed', done) : []),
    ];
    const { applied, error = '' } = await this.screening.reload(false);
    // The error may quote a file, which a rule's author must not get to read by this way.
    const cause = done?.file ? 'another file does not load.' : `the files do not load: ${error}`;
    if (!applied) problems.push(`The change is saved but not in force, because ${cause}`);
    return { changed: done !== undefined, problems };
  }
}
