// One change to one or more lists, and what its author must be told of it.
import { InputError } from '../../base/input-error.js';
import { type Edited, editList, type ListEdit } from '../../lists/edit.js';
import { tidyNote } from '../../lists/remark.js';
import type { Change, ChangeSubject } from '../api/changes.js';
import type { ServiceParts } from '../shared/parts.js';
import type { ListFile } from './files.js';
import { isoOrNull } from './remark.js';

export interface ListStep {
  list: Pick<ListFile, 'name' | 'path'>;
  edit: ListEdit;
}

/** With a `call` in the subject, the number is a caller's own text. The first step is the one that was asked for. */
export async function editLists(
  { screening, clock }: ServiceParts,
  subject: ChangeSubject,
  steps: ListStep[],
): Promise<Change> {
  const options = { country: screening.policies().country, now: clock.now(), numbersOnly: subject.call !== undefined };
  const made: (ListStep & Edited)[] = [];
  const problems: string[] = [];
  for (const step of steps) {
    try {
      const edited = await editList(step.list.path, step.edit, options);
      if (!edited) continue;
      made.push({ ...step, ...edited });
      problems.push(...whatWent(step, edited, step !== steps[0]));
    } catch (error) {
      // Once one file has changed, that must still be audited and loaded.
      if (made.length === 0 || !(error instanceof InputError)) throw error;
      problems.push(error.message);
    }
  }
  const edits = (undone: boolean) =>
    made.map(({ list, edit }) => ({
      list: list.name,
      edit: Boolean(edit.add) !== undone ? ('add' as const) : ('remove' as const),
    }));
  const count = subject.action === 'import' && { added: made[0]?.added.length ?? 0 };
  return {
    files: made.map(({ file, before, stamp }) => ({ file, before, stamp })),
    subject: { ...subject, ...count, edits: edits(false) },
    undoing: { number: subject.number, call: subject.call, edits: edits(true) },
    problems,
  };
}

function whatWent({ list, edit }: ListStep, { earlier }: Edited, unasked: boolean): string[] {
  const note = tidyNote(earlier?.note ?? '');
  if (unasked) return [`It was taken out of ${list.name}${note && `, where it read “${note}”`}.`];
  const given = edit.amend ? edit.add?.[0] : undefined;
  return [
    given?.note && note && `Its entry read “${note}” before.`,
    given?.expires &&
      earlier &&
      `Its entry ${earlier.expires ? `was to end at ${isoOrNull(earlier.expires)}` : 'had no end'} before.`,
    given &&
      !given.expires &&
      earlier?.expires &&
      `Its entry had an end, ${isoOrNull(earlier.expires)}, which stays unless it has passed.`,
  ].filter((text): text is string => Boolean(text));
}
