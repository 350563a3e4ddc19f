// The note and the expiry that come with a new list entry.
import { z } from 'zod';
import { InputError } from '../../base/input-error.js';
import { type EntryRemark, LONGEST_NOTE, tidyNote } from '../../lists/remark.js';
import type { AuditEntry } from '../shared/api-types.js';
import { timeField } from '../shared/input.js';

const LAST_TIME = Date.UTC(9999, 0);

export const remarkFields = {
  note: z.string().max(LONGEST_NOTE).nullish(),
  expires: z.preprocess(
    (given) => (typeof given === 'number' ? `${given}` : given || undefined),
    timeField('a length of time such as 30d').nullish(),
  ),
};

export function remarkOf(
  { note, expires: given }: z.output<z.ZodObject<typeof remarkFields>>,
  now: number,
): EntryRemark {
  const expires = given ? ('at' in given ? given.at : Math.ceil((now + given.span) / 1000) * 1000) : undefined;
  if (expires !== undefined && expires <= now) throw new InputError('expires: that time has passed');
  if (expires !== undefined && expires > LAST_TIME) throw new InputError('expires: that is too far off; leave it out');
  return { note: tidyNote(note ?? '') || undefined, expires };
}

export const isoOrNull = (time: number | undefined) => (time === undefined ? null : new Date(time).toISOString());

export function audited({ note, expires }: EntryRemark): Pick<AuditEntry, 'note' | 'expires'> {
  return { note, expires: isoOrNull(expires) ?? undefined };
}
