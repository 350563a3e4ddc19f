// An entry's note and expiry. They stand in the comment after its number: `+12025550100 # expires=2026-03-01 a note`.

export interface EntryRemark {
  note?: string | undefined;
  /** From this time on, the entry matches no call. */
  expires?: number | undefined;
}

export const LONGEST_NOTE = 200;
/** A date, which begins at midnight UTC, or a time with its offset. */
const EXPIRY = / # expires=(\d{4}-\d\d-\d\d(?:T[\d:.]+(?:Z|[+-]\d\d:\d\d))?)(?= |$)/;
const COMMENT = / (?:#|\/\/)(.*)/s;
const AROUND_NUMBER = /^['="]*(?:tel:)?[+(]*\d[\d ()./*-]*"?|[+(]*\d[\d ()./*-]{6,}/g;

export function expiryIn(cell: string): number | undefined {
  const written = cell.includes('#') ? EXPIRY.exec(cell)?.[1] : undefined;
  return (written && Date.parse(written)) || undefined;
}

/** The comment in a number's cell, or else the words around the number. */
export function noteIn(cell: string): string {
  const comment = COMMENT.exec(expiryIn(cell) ? cell.replace(EXPIRY, ' #') : cell)?.[1];
  if (comment !== undefined) return comment.trim();
  const words = /^\s*sips?:/i.test(cell) ? '' : cell.trim().replace(AROUND_NUMBER, ' ');
  return /\p{L}/u.test(words) ? words.replace(/^[\s:=<>*•-]+|[\s:=<>-]+$/g, '') : '';
}

/** On one line, and short. */
export const tidyNote = (note: string) =>
  note
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim()
    .slice(0, LONGEST_NOTE);

export function commentOf({ note = '', expires }: EntryRemark): string {
  const time = expires === undefined ? '' : `expires=${new Date(expires).toISOString().replace('.000Z', 'Z')}`;
  // A note must not pass for an expiry.
  return `${time} ${note.replaceAll('expires=', 'expires ')}`.trim();
}
