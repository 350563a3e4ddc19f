// A list's entries as people read them: to show, to search, and to copy into another list.
import { searchForm, searchWords, typedText } from '../base/text.js';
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
  /** Leaves private notes out, and looks for entries that may not be what was meant. */
  importing?: boolean;
}

/** What is wrong with a row. */
export interface RowRemark {
  line: number;
  text: string;
}

const MOST_REMARKS = 20;

class Enough extends Error {}

/** In the file's order. It reads no further than it must; what it says of rows holds down to there. */
export async function findEntries(source: ListSource, country: string | undefined, query: EntryQuery) {
  const { inForceAt = 0, limit, signal, importing } = query;
  const reader = new EntryReader(country);
  const matches = matcher(typedText(query.text ?? ''), reader);
  const entries: ListedEntry[] = [];
  const found = { entries, skipped: 0, faults: [] as RowRemark[], cautions: [] as RowRemark[], doubtful: 0 };
  const remark = (remarks: RowRemark[], line: number, text: string) =>
    remarks.length < MOST_REMARKS && remarks.push({ line, text });
  let toPass = query.offset ?? 0;
  try {
    await scanList(source, reader, (reading, format) => {
      const { line } = reading;
      if (signal?.aborted) throw new Enough();
      if (reading.kind === 'bad') return void remark(found.faults, line, reading.fault);
      if (importing && reading.unread && ++found.doubtful) remark(found.cautions, line, `left out: ${reading.unread}`);
      if (reading.kind === 'skipped') return void found.skipped++;
      const { expires, cells } = reading;
      if (expires !== undefined && expires <= inForceAt) return;
      const note = () => tidyNote(importing ? format.nameOf(cells) : format.noteOf(cells));
      for (const entry of reading.entries) {
        if (!matches(entry, note) || toPass-- > 0) continue;
        if (entries.length === limit) throw new Enough();
        entries.push({ number: writtenForm(entry), note: note(), expires, line });
        const caution = importing && reader.cautionAbout(entry);
        if (caution && ++found.doubtful) remark(found.cautions, line, `${writtenForm(entry)} ${caution}`);
      }
    });
  } catch (error) {
    if (!(error instanceof Enough)) throw error;
    return { ...found, more: true };
  }
  return { ...found, more: false };
}

function matcher(text: string, reader: EntryReader): (entry: ListEntry, note: () => string) => boolean {
  if (text === '') return () => true;
  const words = searchWords(text);
  const typed = reader.read(text);
  const whole = 'fault' in typed ? undefined : writtenForm(typed);
  const digits = /\p{L}/u.test(text) ? '' : text.replace(/\D/g, '');
  return (entry, note) => {
    const number = writtenForm(entry);
    if (number === whole || number.includes(digits || searchForm(text))) return true;
    if (whole && entry.kind === 'prefix' && covers(entry, whole)) return true;
    const noted = searchForm(note());
    return words.every((word) => noted.includes(word));
  };
}

function covers(prefix: Extract<ListEntry, { kind: 'prefix' }>, number: string): boolean {
  return number.startsWith(`+${prefix.digits}`) || number.startsWith(prefix.local);
}
