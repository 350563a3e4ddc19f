import { randomUUID } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import { fileError, InputError } from '../base/input-error.js';
import { addToList, removeFromList } from '../policy/lists/list-edit.js';
import type { ChangeResult, ListKind } from './api-types.js';
import { remember } from './gate.js';
import type { ServiceParts } from './parts.js';
import { type ListFile, type ListNames, listFile } from './standing.js';

const MOST_UNDOABLE = 1000;
const AUDIT_VERSION = 1;

/** Who asks, about which number of which logged call. */
export interface Author {
  address: string;
  call: number;
  number: string;
}

interface Edit {
  list: Pick<ListFile, 'name' | 'path'>;
  edit: 'add' | 'remove';
  /** What a removal took out, so that undoing it brings back notes and other columns too. */
  rows?: Buffer;
}

/** The console's edits to the block and allow lists: one at a time, audited, in force on return, and undoable. */
export class ListChanges {
  private readonly undoable = new Map<string, { number: string; edits: Edit[] }>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly parts: ServiceParts,
    private readonly names: ListNames,
    private readonly auditFile: string,
  ) {}

  /** Adding to one list also takes the number off the other, where it would contradict. */
  change(kind: ListKind, edit: Edit['edit'], author: Author): Promise<ChangeResult> {
    return this.inTurn(() => {
      const policies = this.parts.screening.policies();
      const { name, path } = listFile(policies, kind, this.names);
      const { loaded, ...other } = listFile(policies, kind === 'block' ? 'allow' : 'block', this.names);
      const edits: Edit[] = [{ list: { name, path }, edit }];
      if (edit === 'add' && other.path !== path && loaded?.numbers.has(author.number)) {
        edits.push({ list: other, edit: 'remove' });
      }
      return this.apply(edit === 'add' ? kind : `un${kind}`, edits, author);
    });
  }

  undo(id: string, author: Author): Promise<ChangeResult> {
    return this.inTurn(async () => {
      const change = this.undoable.get(id);
      if (change?.number !== author.number) throw new InputError('That change can no longer be undone.');
      const edits = change.edits.map((made): Edit => ({ ...made, edit: made.edit === 'add' ? 'remove' : 'add' }));
      const result = await this.apply('undo', edits, author);
      this.undoable.delete(id);
      return result;
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => {});
    return result;
  }

  private async apply(action: string, wanted: Edit[], author: Author): Promise<ChangeResult> {
    const { screening, clock } = this.parts;
    const { country } = screening.policies();
    const at = new Date(clock.now()).toISOString();
    const made: Edit[] = [];
    const problems: string[] = [];
    for (const step of wanted) {
      try {
        const changed = await (step.edit === 'add'
          ? addToList(step.list.path, author.number, { country, rows: step.rows })
          : removeFromList(step.list.path, author.number, { country }));
        if (changed) made.push(changed === true ? step : { ...step, rows: changed });
      } catch (error) {
        // Once one file has changed, that must still be audited and loaded.
        if (made.length === 0 || !(error instanceof InputError)) throw error;
        problems.push(error.message);
      }
    }
    if (made.length > 0) problems.push(...(await this.audit(at, action, made, author)));

    const { applied, error } = await screening.reload(false);
    if (!applied) problems.push(`The change is saved but not in force, because the files do not load: ${error}`);
    const undo = made.length > 0 && action !== 'undo' ? randomUUID() : undefined;
    if (undo) remember(this.undoable, undo, { number: author.number, edits: made }, MOST_UNDOABLE);
    return { undo, changed: made.length > 0, problems };
  }

  private async audit(at: string, action: string, made: Edit[], author: Author): Promise<string[]> {
    const entry = { action, ...author, edits: made.map(({ list, edit }) => ({ list: list.name, edit })) };
    this.parts.log.info('list changed', entry);
    try {
      const line = `${JSON.stringify({ version: AUDIT_VERSION, at, ...entry })}\n`;
      await appendFile(this.auditFile, line, { mode: 0o600, flush: true });
      this.parts.alarms.clear('audit');
      return [];
    } catch (error) {
      const { message } = fileError(this.auditFile, error);
      this.parts.alarms.raise('audit', 'the last change to a list is not in the audit file', message);
      return [`The audit line is only in the service’s log: ${message}`];
    }
  }
}
