import { randomUUID } from 'node:crypto';
import { BoundedMap } from '../../base/bounded-map.js';
import { InputError } from '../../base/input-error.js';
import { type Edited, editList, type ListEdit } from '../../lists/edit.js';
import type { AuditedAction, AuditTrail, Author } from '../api/audit.js';
import type { AuditEntry, ChangeResult } from '../shared/api-types.js';
import type { ServiceParts } from '../shared/parts.js';
import type { ListFile } from './files.js';

const MOST_UNDOABLE = 1000;

export interface ListStep {
  list: Pick<ListFile, 'name' | 'path'>;
  edit: ListEdit;
}

/** What the audit trail is to say of a change. With `call`, the number is a caller's own text. */
export type ChangeSubject = Omit<AuditedAction, 'edits' | 'by' | 'address'>;

/** Edits to lists: one at a time, audited, in force on return, and undoable. */
export class ListChanges {
  private readonly undoable = new BoundedMap<string, { subject: ChangeSubject; steps: ListStep[] }>(MOST_UNDOABLE);
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly parts: ServiceParts,
    private readonly audit: AuditTrail,
  ) {}

  /** `plan` is asked when its turn has come, and so sees the changes before it. */
  change(subject: ChangeSubject, author: Author, plan: () => ListStep[]): Promise<ChangeResult & { added: number }> {
    return this.inTurn(() => this.apply(subject, author, plan()));
  }

  undo(id: string, author: Author): Promise<ChangeResult> {
    return this.inTurn(async () => {
      const change = this.undoable.get(id);
      if (!change) throw new InputError('That change can no longer be undone.');
      const { number, call } = change.subject;
      const result = await this.apply({ action: 'undo', number, call }, author, change.steps);
      this.undoable.delete(id);
      return result;
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => {});
    return result;
  }

  private async apply(subject: ChangeSubject, author: Author, steps: ListStep[]) {
    const { screening, clock } = this.parts;
    const options = {
      country: screening.policies().country,
      now: clock.now(),
      numbersOnly: subject.call !== undefined,
    };
    const made: (ListStep & Edited)[] = [];
    const problems: string[] = [];
    for (const step of steps) {
      try {
        const edited = await editList(step.list.path, step.edit, options);
        if (edited) made.push({ ...step, ...edited });
      } catch (error) {
        // Once one file has changed, that must still be audited and loaded.
        if (made.length === 0 || !(error instanceof InputError)) throw error;
        problems.push(error.message);
      }
    }
    const changed = made.length > 0;
    const added = made.reduce((sum, step) => sum + step.added.length, 0);
    if (changed) {
      const edits: AuditEntry['edits'] = made.map(({ list, edit }) => ({
        list: list.name,
        edit: edit.add ? 'add' : 'remove',
      }));
      const count = subject.action === 'import' && { added };
      problems.push(...(await this.audit.record('list changed', { ...subject, ...count, ...author, edits })));
    }

    const { applied, error } = await screening.reload(false);
    if (!applied) problems.push(`The change is saved but not in force, because the files do not load: ${error}`);
    const undo = changed && subject.action !== 'undo' ? randomUUID() : undefined;
    if (undo) this.keep(undo, subject, made.map(inverseOf));
    return { undo, changed, added, problems };
  }

  /** Undoing an import takes all its numbers, so only the latest one is kept. */
  private keep(id: string, subject: ChangeSubject, steps: ListStep[]): void {
    if (subject.action === 'import') {
      for (const [other, change] of this.undoable) if (change.subject.action === 'import') this.undoable.delete(other);
    }
    this.undoable.set(id, { subject, steps });
  }
}

function inverseOf({ list, edit, added, removed }: ListStep & Edited): ListStep {
  if (edit.remove) return { list, edit: { add: edit.remove.map((number) => ({ number })), restore: removed } };
  return { list, edit: edit.replace && removed ? { ...edit, restore: removed } : { remove: added } };
}
