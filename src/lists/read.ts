// Reads a list of numbers. Every row gives entries, is counted as holding none, is reported as a heading, or is bad.

import { InputError } from '../base/input-error.js';
import { TimeSlice } from '../base/time-slice.js';
import { asteriskFamily, asteriskFormat } from './asterisk.js';
import { type EntryReader, quoted } from './entry.js';
import type { ListFormat, RowReading } from './format.js';
import { findLayout } from './layout.js';
import type { NumberList, Warning } from './number-set.js';
import { NumberSet } from './number-set.js';
import { sampleOf } from './sample.js';
import { tableFormat } from './table.js';
import { type ListSource, piecesOf } from './text.js';
import { isVcard, VcardFormat } from './vcard.js';

const MOST_NAMED = 20;

/** Refuses a list with a bad row. */
export async function readList(
  file: string,
  reader: EntryReader,
): Promise<Omit<NumberList, 'name' | 'path' | 'stamp'>> {
  const numbers = new NumberSet();
  const doubts = new Map<string, { line: number; count: number }>();
  const warnings: Warning[] = [];
  let skipped = 0;
  let firstSkipped: number | undefined;
  const { headingLines, columns, leftOut } = await scanList({ file }, reader, (reading) => {
    const { line } = reading;
    if (reading.kind === 'bad') throw new InputError(reading.fault, { file, line });
    if (reading.unread && warnings.length < MOST_NAMED)
      warnings.push({ file, line, message: `left out: ${reading.unread}` });
    if (reading.kind === 'skipped') {
      skipped++;
      firstSkipped ??= line;
      return;
    }
    for (const entry of reading.entries) {
      numbers.add(entry, reading.expires);
      const cause = reader.doubtAbout(entry);
      if (cause === undefined) continue;
      const doubt = doubts.get(cause) ?? { line, count: 0 };
      doubt.count++;
      doubts.set(cause, doubt);
    }
  });

  const warn = (line: number | undefined, message: string) => warnings.push({ file, line, message });
  for (const [cause, { line, count }] of doubts) {
    warn(line, `this number${count > 1 ? ` (and ${count - 1} more)` : ''} ${cause}`);
  }
  for (const { column, name } of leftOut) {
    const fix = 'name it "phone 2" if they belong in the list, or "note" if not';
    warn(headingLines.at(-1), `the numbers in column ${column}${name && `, ${quoted(name)},`} are not read; ${fix}`);
  }
  if (numbers.size === 0 && skipped > 0) warn(firstSkipped, 'no row of this list holds a number');
  else if (numbers.size === 0 && headingLines.length > 0) {
    warn(headingLines[0], 'this is read as a heading; the list holds no numbers');
  }
  return { numbers, entries: numbers.size, headingLines, columns, skipped, firstSkipped, warnings };
}

/**
 * Hands each row's reading to `take`, with pauses in which other work runs. What a bad row means is for `take` to say.
 * Only a fault of the whole file is thrown: it is no text, its columns are ambiguous, or a quote is never closed.
 */
export async function scanList(
  source: ListSource,
  reader: EntryReader,
  take: (reading: RowReading, format: ListFormat) => void,
): Promise<ListFormat> {
  const format = await formatOf(source, reader);
  const slice = new TimeSlice();
  await slice.next();
  for await (const piece of piecesOf(source)) {
    let rows = 0;
    for (const reading of format.read(piece)) {
      if (reading) take(reading, format);
      if (rows++ % 16 === 0 && slice.isOver) await slice.next();
    }
  }
  for (const last of format.end()) take(last, format);
  return format;
}

async function formatOf(source: ListSource, reader: EntryReader): Promise<ListFormat> {
  const sample = await sampleOf(source);
  if (isVcard(sample)) return new VcardFormat(reader);
  const family = asteriskFamily(sample);
  if (family !== undefined) return asteriskFormat(family, reader);
  return tableFormat(findLayout(sample, source.file), reader, source.file);
}
