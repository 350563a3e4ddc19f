// What `learn` and `policy simulate` share: the settings, and the files of call records.
import { existsSync, statSync } from 'node:fs';
import { InputError } from '../base/input-error.js';
import { printable } from '../base/text.js';
import type { PastCall } from '../screen/judge-past-call.js';
import { siteOf } from '../service/wiring/learning.js';
import { loadSettings, type Settings, settingsFrom } from '../settings/settings.js';
import { readRecords } from '../store/records/read-records.js';
import { TimeOrder } from '../store/records/time-order.js';
import { DEFAULT_CONFIG } from './options.js';
import { ProgressBar } from './progress-bar.js';

export const RECORDS_HELP =
  'call records of Asterisk, FreePBX, FreeSWITCH, 3CX or Cisco CUCM, or CSV with the columns of `calls --csv`';
const BAD_ROWS_NAMED = 20;
const BATCH = 500;

export const note = (text: string) => void process.stderr.write(`stirgate: ${printable(text)}\n`);

export function settingsIfAny(named: string | undefined): Settings {
  const file = named ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);
  return file === undefined ? settingsFrom() : loadSettings(file);
}

export interface PastCalls {
  count: number;
  bad: number;
  internal: number;
  /** By `PastCall.file`. Files that begin with the same call have the name of the first. */
  fileNames: Map<number, string>;
  /** All calls of all files, in order of time. */
  batches(): AsyncGenerator<PastCall[]>;
  close(): Promise<void>;
}

/** Bad rows are named on standard error; a file with no other is refused. */
export async function readCalls(files: string[], settings: Settings, until?: number): Promise<PastCalls> {
  const order = new TimeOrder();
  const totals = { count: 0, bad: 0, internal: 0, fileNames: new Map<number, string>() };
  let national = false;
  try {
    for (const name of files) {
      const { key, count, bad, internal } = await readFile(name, settings, until, (call) => {
        national ||= !settings.country && /^\d{7,}$/.test(call.caller);
        order.add(call);
      });
      order.endFile(key);
      if (count > 0 && !totals.fileNames.has(key)) totals.fileNames.set(key, name);
      totals.count += count;
      totals.bad += bad;
      totals.internal += internal;
    }
  } catch (error) {
    order.close();
    throw error;
  }
  if (national) note('set "country", or numbers that are written nationally will not match those with a +');
  return {
    ...totals,
    async *batches() {
      let batch: PastCall[] = [];
      for (const call of order.sorted()) {
        if (batch.push(call) < BATCH) continue;
        yield batch;
        batch = [];
      }
      if (batch.length > 0) yield batch;
    },
    close: async () => order.close(),
  };
}

async function readFile(name: string, settings: Settings, until: number | undefined, onCall: (call: PastCall) => void) {
  const kilobytes = Math.ceil((statSync(name, { throwIfNoEntry: false })?.size ?? 0) / 1024);
  const bar = new ProgressBar(kilobytes, process.stderr, 'KB read');
  let [characters, named] = [0, 0];
  const file = await readRecords(name, {
    ...siteOf(settings),
    until,
    onCall,
    onBadRow({ row, line, cause }) {
      if (named++ >= BAD_ROWS_NAMED) return;
      bar.erase();
      note(`${name}:${line}: row ${row} is skipped: ${cause}`);
    },
    onProgress(more) {
      characters += more;
      bar.show(Math.floor(characters / 1024));
    },
  }).finally(() => bar.erase());
  if (file.bad > BAD_ROWS_NAMED) note(`${name}: ${file.bad - BAD_ROWS_NAMED} more bad rows are skipped`);
  if (file.bad > 0 && file.count + file.internal === 0) throw new InputError('no row can be read', { file: name });
  return file;
}
