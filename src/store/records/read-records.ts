// A file of call records, in whichever layout it has. A row is one line, so that a stray quote spoils no other row.
import { InputError } from '../../base/input-error.js';
import { piecesOf } from '../../lists/text.js';
import { textKey } from '../../reputation/keys.js';
import type { PastCall } from '../../screen/judge-past-call.js';
import type { KeyCall, RecordSite } from './layout.js';
import { LegWindow } from './legs.js';
import { cellsOf, type Form, recognize, UNKNOWN } from './recognize.js';

export interface RecordsFile {
  layout: string;
  /** For `PastCall.file`. */
  key: number;
  count: number;
  /** Calls within the PBX, and the further rows of a call. */
  internal: number;
  bad: number;
}

export interface ReadOptions extends RecordSite {
  /** A later row is a bad one. */
  until?: number | undefined;
  /** In the order of the file, and without `file`. */
  onCall(call: PastCall): void;
  onBadRow(fault: { row: number; line: number; cause: string }): void;
  onProgress?(characters: number): void;
}

/** A file that was cut or rotated may begin with some broken lines. */
const LINES_TO_RECOGNIZE = 20;

const keyOf = ({ at, caller, called }: KeyCall) => textKey(`${at} ${caller} ${called}`);

/** Throws an InputError for a file that cannot be read, or that holds no call records. */
export async function readRecords(file: string, options: ReadOptions): Promise<RecordsFile> {
  const { until = Number.POSITIVE_INFINITY } = options;
  const early: number[] = [];
  let form: Form | undefined;
  let [line, row, count, bad, key, firstKey] = [0, 0, 0, 0, 0, 0];
  const refuse = (at: number, cause: string) => {
    bad++;
    options.onBadRow({ row, line: at, cause });
  };
  const give = (call: PastCall) => {
    count++;
    options.onCall(call);
  };
  const window = new LegWindow((legs) => form?.layout.join?.(legs).forEach(give));

  function read({ layout, delimiter }: Form, text: string): void {
    const cells = cellsOf(text, delimiter);
    const leg = layout.read(cells);
    if (!leg) return;
    row++;
    const keyCall = key ? undefined : layout.keyCall?.(cells);
    if (keyCall && keyCall.at <= until) key = keyOf(keyCall);
    if ('fault' in leg) return refuse(line, leg.fault);
    if (!leg.internal && leg.call.at > until) return refuse(line, 'its time is in the future');
    if (!leg.internal) firstKey ||= keyOf(leg.call);
    leg.call.row = row;
    if (layout.join) window.add(leg);
    else give(leg.call);
  }

  for await (const piece of piecesOf({ file }, Number.POSITIVE_INFINITY)) {
    for (const text of piece.slice(0, -1).split('\n')) {
      line++;
      // Files that were joined repeat their titles.
      if (!/[^\s,;"]/.test(text) || text === form?.titles) continue;
      if (!form) {
        const found = recognize(text, options);
        if (found && 'fault' in found) throw new InputError(found.fault, { file });
        form = found;
        if (!form && early.push(line) > LINES_TO_RECOGNIZE) throw new InputError(UNKNOWN, { file });
        if (!form || form.titles) continue;
        for (const broken of early) {
          row++;
          refuse(broken, `it is not a row of ${form.layout.name}`);
        }
      }
      read(form, text);
    }
    options.onProgress?.(piece.length);
  }
  if (!form) throw new InputError(early.length > 0 ? UNKNOWN : 'the file is empty', { file });
  const verdict = form.layout.verdict?.();
  if (verdict) throw new InputError(verdict, { file });
  window.flush();
  return { layout: form.layout.name, key: key || firstKey, count, internal: row - bad - count, bad };
}
