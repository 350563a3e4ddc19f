// Adds and removes rows of a list file, and leaves every other byte as it was saved.

import { realpath } from 'node:fs/promises';
import { replaceFile, type SavedFile, stampOnceQuiet } from '../base/files/replace-file.js';
import { InputError } from '../base/input-error.js';
import { TimeSlice } from '../base/time-slice.js';
import { EntryReader, quoted } from './entry.js';
import type { RowReading } from './format.js';
import { SavedText } from './lines.js';
import type { ListEntry } from './number-set.js';
import { scanList } from './read.js';
import type { EntryRemark } from './remark.js';
import { readListBytes } from './text.js';

/** `number` is a number, a prefix or a URI, as it is to be written. */
export interface NewEntry extends EntryRemark {
  number: string;
}

export interface ListEdit {
  /** One that has a row keeps it. An expired row comes back into force, with all else that it says. */
  add?: NewEntry[];
  /** A row that is there takes the note and the expiry that are given, and keeps the rest. */
  amend?: boolean;
  /** Each row of these goes. A prefix that covers one stays. */
  remove?: string[];
}

export interface EditOptions {
  country: string | undefined;
  now: number;
  /** For a caller's own text, which must not be read as a prefix. */
  numbersOnly?: boolean;
  /** Saves nothing. */
  dryRun?: boolean;
}

export interface Edited extends SavedFile {
  added: NewEntry[];
  /** What the first row that was amended or removed said until now. */
  earlier: EntryRemark | undefined;
}

let lastEdit: Promise<unknown> = Promise.resolve();

/** Makes all of an edit or none of it. Undefined if the list was as wanted already. A missing file is created. */
export function editList(path: string, edit: ListEdit, options: EditOptions): Promise<Edited | undefined> {
  const result = lastEdit.then(() => apply(path, edit, options));
  lastEdit = result.catch(() => {});
  return result;
}

async function apply(path: string, edit: ListEdit, options: EditOptions): Promise<Edited | undefined> {
  const reader = new EntryReader(options.country);
  const slice = new TimeSlice();
  const adding = new Map<string, NewEntry>();
  for (const entry of edit.add ?? []) {
    const key = keyOf(entry.number, reader, options);
    if (!adding.has(key)) adding.set(key, entry);
    if (slice.isOver) await slice.next();
  }
  const removing = new Set<string>();
  for (const number of edit.remove ?? []) {
    removing.add(keyOf(number, reader, options));
    if (slice.isOver) await slice.next();
  }
  const isSought = (key: string) => adding.has(key) || removing.has(key);

  // Through a link, so that the link stays one.
  const file = await realpath(path).catch(() => path);
  const stamp = await stampOnceQuiet(file);
  const before = stamp === 'ENOENT' ? Buffer.alloc(0) : await readListBytes(file);
  const hasExpired = ({ expires = Infinity }: Found) => expires <= options.now;
  const old = await survey(before, file, reader, isSought);
  const going: Found[] = [];
  const staying = new Set<string>();
  for (const row of old.rows) {
    if (edit.amend || hasExpired(row) || row.keys.some((key) => removing.has(key))) going.push(row);
    else for (const key of row.keys) staying.add(key);
    if (slice.isOver) await slice.next();
  }
  if (going.length === 0 && staying.size === adding.size) return undefined;

  const { lineFor, noteOf } = old.format;
  if (!lineFor) {
    const cause = 'a vCard file is not edited here; change the contact in its address book, and export it again';
    throw new InputError(cause, { file });
  }
  const shared = going.find((row) => row.shared);
  if (shared) throw new InputError('this row holds other numbers too; change it by hand', { file, line: shared.line });

  const text = new SavedText(before);
  const rows: Buffer[] = [];
  const amended = new Set<string>();
  for (const row of going) {
    const entry = row.keys.map((key) => adding.get(key)).find(Boolean);
    if (!entry) continue;
    const note = edit.amend || !noteOf(row.cells) ? entry.note : undefined;
    const expires = entry.expires ?? (hasExpired(row) ? undefined : row.expires);
    rows.push(text.line(lineFor(entry.number.trim(), { note, expires }, row.cells)));
    for (const key of row.keys) amended.add(key);
    if (slice.isOver) await slice.next();
  }
  const added: NewEntry[] = [];
  for (const [key, entry] of adding) {
    if (staying.has(key)) continue;
    added.push(entry);
    if (!amended.has(key)) rows.push(text.line(lineFor(entry.number.trim(), entry)));
    if (slice.isOver) await slice.next();
  }
  const after = text.joined(await text.withoutRows(going), Buffer.concat(rows));
  const next = await survey(after, file, reader, isSought);
  if (next.others !== old.others || next.keys.size !== adding.size) {
    throw new InputError('this edit would change how the other rows are read; make it by hand', { file });
  }
  const earlier = going[0] && { note: noteOf(going[0].cells), expires: going[0].expires };
  return { file, before, stamp: options.dryRun ? stamp : await replaceFile(file, after, stamp), added, earlier };
}

function keyOf(number: string, reader: EntryReader, { numbersOnly }: EditOptions): string {
  const entry = reader.read(number);
  if ('fault' in entry) throw new InputError(entry.fault);
  if (entry.kind === 'prefix' && entry.local === '') throw new InputError('"*" would match every number');
  if ((numbersOnly && entry.kind === 'prefix') || /[^ -~]/.test(number)) {
    throw new InputError(`${quoted(number)} is not one number`);
  }
  return keysOf(entry)[0] as string;
}

/** An entry has two where its digits can be read in two ways. */
function keysOf(entry: ListEntry): string[] {
  if (entry.kind === 'number') return entry.typed ? [entry.digits, entry.typed] : [entry.digits];
  return [entry.kind === 'prefix' ? `${entry.digits}*` : entry.uri];
}

/** A row with some of the entries that are sought. `shared`: it holds others too. */
type Found = Pick<RowReading, 'line' | 'lines'> & {
  keys: string[];
  shared: boolean;
  expires: number | undefined;
  cells: string[];
};

/** The rows of the entries that are sought, and a checksum of all others. */
async function survey(bytes: Buffer, file: string, reader: EntryReader, isSought: (key: string) => boolean) {
  const rows: Found[] = [];
  const found = new Set<string>();
  let others = 0;
  const format = await scanList({ file, bytes }, reader, (reading) => {
    if (reading.kind === 'bad') throw new InputError(reading.fault, { file, line: reading.line });
    if (reading.kind === 'skipped') return;
    const { line, lines, entries, expires, cells } = reading;
    const keys: string[] = [];
    let shared = false;
    for (const entry of entries) {
      const sought = keysOf(entry).filter(isSought);
      keys.push(...sought);
      if (sought.length > 0) continue;
      shared = true;
      others = (others * 31 + 1 + (entry.kind === 'uri' ? 0 : Number(entry.digits) % 2 ** 32)) % 2 ** 40;
    }
    for (const key of keys) found.add(key);
    if (keys.length > 0) rows.push({ line, lines, keys, shared, expires, cells });
  });
  return { format, rows, keys: found, others };
}
