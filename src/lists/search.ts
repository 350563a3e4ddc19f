// A list's entries as people read them: to show, to search, and to copy into another list.
import { InputError } from '../base/input-error.js';
import { searchForm } from '../base/text.js';
import { EntryReader, writtenForm } from './entry.js';
import type { ListEntry } from './number-set.js';
import { scanList } from './read.js';
import { tidyNote } from './remark.js';
import type { ListSource } from './text.js';

export interface ListedEntry {
  number: string;
  note: string;
  expires: number | undefined;
  line: number;
}

export interface EntryQuery {
  /** Part of a number or of a note, or a number that a prefix covers. */
  text?: string | undefined;
  /** Leaves out what has expired by then. */
  inForceAt?: number | undefined;
  offset?: number | undefined;
  limit: number;
  signal?: AbortSignal;
}

class Enough extends Error {}

/** In the file's order. It reads no further than it must; `skipped` counts the rows without a number down to there. */
export async function findEntries(source: ListSource, country: string | undefined, query: EntryQuery) {
  const { inForceAt = 0, limit, signal } = query;
  const reader = new EntryReader(country);
  const matches = matcher(query.text?.trim() ?? '', reader);
  const entries: ListedEntry[] = [];
  let [toPass, skipped] = [query.offset ?? 0, 0];
  try {
    await scanList(source, reader, (reading, format) => {
      const { line } = reading;
      if (signal?.aborted) throw new Enough();
      if (reading.kind === 'bad') throw new InputError(reading.fault, { file: source.file, line });
      if (reading.kind === 'skipped') return void skipped++;
      const { expires, cells } = reading;
      if (expires !== undefined && expires <= inForceAt) return;
      const note = () => tidyNote(format.noteOf(cells));
      for (const entry of reading.entries) {
        if (!matches(entry, note) || toPass-- > 0) continue;
        if (entries.length === limit) throw new Enough();
        entries.push({ number: writtenForm(entry), note: note(), expires, line });
      }
    });
  } catch (error) {
    if (!(error instanceof Enough)) throw error;
    return { entries, skipped, more: true };
  }
  return { entries, skipped, more: false };
}

function matcher(text: string, reader: EntryReader): (entry: ListEntry, note: () => string) => boolean {
  if (text === '') return () => true;
  const words = searchForm(text);
  const typed = reader.read(text);
  const whole = 'fault' in typed ? undefined : writtenForm(typed);
  const digits = /\p{L}/u.test(text) ? '' : text.replace(/\D/g, '');
  return (entry, note) => {
    const number = writtenForm(entry);
    if (number === whole || number.includes(digits || words)) return true;
    if (whole && entry.kind === 'prefix' && covers(entry, whole)) return true;
    return searchForm(note()).includes(words);
  };
}

function covers(prefix: Extract<ListEntry, { kind: 'prefix' }>, number: string): boolean {
  return number.startsWith(`+${prefix.digits}`) || number.startsWith(prefix.local);
}
