// What `learn` and `policy simulate` share: the settings, and the files of call records.
import { existsSync, statSync } from 'node:fs';
import { InputError } from '../base/input-error.js';
import { printable } from '../base/text.js';
import type { PastCall } from '../screen/rehearsal.js';
import { siteOf } from '../service/past-calls.js';
import { loadSettings, type Settings, settingsFrom } from '../settings/settings.js';
import { inOrder, type RecordsFile, readRecords } from '../store/records/read-records.js';
import { DEFAULT_CONFIG } from './options.js';
import { ProgressBar } from './policy-progress.js';

export const RECORDS_HELP = "Asterisk's or FreeSWITCH's Master.csv, or CSV with the columns of `calls --csv`";
const BAD_ROWS_NAMED = 20;

export const note = (text: string) => void process.stderr.write(`stirgate: ${printable(text)}\n`);

export function settingsIfAny(named: string | undefined): Settings {
  const file = named ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);
  return file === undefined ? settingsFrom() : loadSettings(file);
}

/** The calls of all files in order of time. Bad rows are named on standard error; a file with no other is refused. */
export async function readAll(files: string[], settings: Settings, until?: number) {
  const read: (RecordsFile & { name: string })[] = [];
  for (const name of files) {
    const kilobytes = Math.ceil((statSync(name, { throwIfNoEntry: false })?.size ?? 0) / 1024);
    const bar = new ProgressBar(kilobytes, process.stderr, 'KB read');
    let [characters, named] = [0, 0];
    const file = await readRecords(name, {
      ...siteOf(settings),
      until,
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
    if (file.bad > 0 && file.calls.length + file.internal === 0)
      throw new InputError('no row can be read', { file: name });
    if (!read.some(({ calls }) => calls.length >= file.calls.length && calls[0]?.file === file.calls[0]?.file)) {
      read.push({ ...file, name });
    }
  }
  const calls: PastCall[] = read.length === 1 ? (read[0]?.calls ?? []) : inOrder(read.flatMap((file) => file.calls));
  if (!settings.country && calls.some(({ caller }) => /^\d{7,}$/.test(caller))) {
    note('set "country", or numbers that are written nationally will not match those with a +');
  }
  const total = (count: 'bad' | 'internal') => read.reduce((sum, file) => sum + file[count], 0);
  return { files: read, calls, bad: total('bad'), internal: total('internal') };
}
