// A file of call records, in whichever layout it has. A row is one line, so that a stray quote spoils no other row.
import { InputError } from '../../base/input-error.js';
import { plainCells } from '../../policy/lists/list-rows.js';
import { piecesOf } from '../../policy/lists/list-text.js';
import { textKey } from '../../reputation/keys.js';
import type { PastCall } from '../../screen/rehearsal.js';
import type { Layout, Site } from './cells.js';
import { columnName, NEEDED_COLUMNS, namedColumns } from './named-columns.js';
import { pbxLayoutOf } from './pbx-layouts.js';

export interface RecordsFile {
  layout: string;
  /** For `PastCall.file`. */
  key: number;
  count: number;
  internal: number;
  bad: number;
}

export interface ReadOptions extends Site {
  /** A later row is a bad one. */
  until?: number | undefined;
  onCall(call: PastCall): void;
  onBadRow(fault: { row: number; line: number; cause: string }): void;
  onProgress?(characters: number): void;
}

const DELIMITERS = [',', ';', '\t'];
/** A file that was cut or rotated may begin with some broken lines. */
const LINES_TO_RECOGNIZE = 20;
const UNKNOWN =
  "these are not call records: expected Asterisk's or FreeSWITCH's Master.csv, or CSV with the titles at, caller and called";

function cellsOf(line: string, delimiter: string): string[] {
  // FreeSWITCH does not double a quote within a caller's name.
  return plainCells(line, delimiter) ?? line.replace(/^\s*"|"\s*$/g, '').split(new RegExp(`" ?${delimiter} ?"`));
}

function recognize(line: string, file: string, site: Site) {
  for (const delimiter of DELIMITERS) {
    const cells = cellsOf(line, delimiter);
    const missing = NEEDED_COLUMNS.filter((name) => !cells.map(columnName).includes(name));
    if (missing.length === 0) return { layout: namedColumns(cells, site), delimiter, titles: line };
    const layout = pbxLayoutOf(cells, site);
    if (layout) return { layout, delimiter, titles: undefined };
    if (missing.length === 1) throw new InputError(`the column "${missing[0]}" is missing`, { file });
  }
  return undefined;
}

/** Throws an InputError for a file that cannot be read, or that holds no call records. */
export async function readRecords(file: string, options: ReadOptions): Promise<RecordsFile> {
  const calls: PastCall[] = [];
  const early: number[] = [];
  let form: { layout: Layout; delimiter: string; titles: string | undefined } | undefined;
  let [line, row, internal, bad, key] = [0, 0, 0, 0, 0];
  const refuse = (at: number, cause: string) => {
    bad++;
    options.onBadRow({ row, line: at, cause });
  };

  for await (const piece of piecesOf({ file })) {
    for (const text of piece.slice(0, -1).split('\n')) {
      line++;
      // Files that were joined repeat their titles.
      if (!/[^\s,;"]/.test(text) || text === form?.titles) continue;
      if (!form) {
        form = recognize(text, file, options);
        if (!form && early.push(line) > LINES_TO_RECOGNIZE) throw new InputError(UNKNOWN, { file });
        if (!form || form.titles) continue;
        for (const broken of early) {
          row++;
          refuse(broken, `it is not a row of ${form.layout.name}`);
        }
      }
      row++;
      const reading = form.layout.read(cellsOf(text, form.delimiter));
      if (reading === 'internal') internal++;
      else if ('fault' in reading) refuse(line, reading.fault);
      else if (reading.at > (options.until ?? reading.at)) refuse(line, 'its time is in the future');
      else {
        key ||= textKey(`${reading.at} ${reading.caller} ${reading.called}`);
        calls.push(Object.assign(reading, { row, file: key }));
      }
    }
    options.onProgress?.(piece.length);
  }
  if (!form) throw new InputError(early.length > 0 ? UNKNOWN : 'the file is empty', { file });

  const { name, drops } = form.layout;
  const kept = drops ? calls.filter((call) => !drops(call)) : calls;
  for (const call of kept) options.onCall(call);
  return { layout: name, key, count: kept.length, internal: internal + calls.length - kept.length, bad };
}
