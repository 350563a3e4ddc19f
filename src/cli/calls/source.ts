// What `calls` and `policy replay` share: finding the call log, and reading times and lists from the command line.
import { once } from 'node:events';
import { accessSync, constants } from 'node:fs';
import { Option } from 'commander';
import { parseDuration } from '../../base/duration.js';
import { codeOf, fileError, InputError } from '../../base/input-error.js';
import { faultOf } from '../../store/call-log/faults.js';
import { LogReader } from '../../store/call-log/reader.js';
import { parseTime } from '../options.js';

export interface TimeOptions {
  since?: string;
  until?: string;
}

export const SINCE_HELP = 'from this long ago (90m, 7d), or from a time in ISO 8601 or Unix seconds';
export const UNTIL_HELP = 'up to this long ago, or up to this time';

export const dataOption = () =>
  new Option('--data <folder>', 'read the log in this folder, without a settings file').conflicts('config');

export function timeRange(options: TimeOptions): { since: number; until: number } {
  const read = (text: string, flag: string) => {
    const ago = /[a-z]$/i.test(text) ? parseDuration(text) : undefined;
    if (ago !== undefined) return Date.now() - ago;
    // `--since 7` and `--since 20260115` do not mean a second in 1970.
    if (/^(\d{4}-\d\d-|\d{9})/.test(text)) return parseTime(text, flag);
    throw new InputError(
      `${flag} takes a length of time (90m, 7d), ISO 8601 (2026-01-15) or Unix seconds, not "${text}"`,
    );
  };
  const since = options.since === undefined ? 0 : read(options.since, '--since');
  const until = options.until === undefined ? Number.MAX_SAFE_INTEGER : read(options.until, '--until');
  if (since >= until) throw new InputError('--since must be earlier than --until');
  return { since, until };
}

/** Gives `work` the log, and turns a fault of the file into an InputError. */
export async function withCallLog(file: string, work: (reader: LogReader) => Promise<void>): Promise<void> {
  try {
    accessSync(file, constants.R_OK);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw fileError(file, error);
    throw new InputError('there is no call log yet; "stirgate serve" writes it', { file });
  }
  try {
    await work(new LogReader(file));
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(faultOf(file, error).problem);
  }
}

/** Waits for a slow reader, so that a long listing does not pile up in memory. */
export async function print(text: string): Promise<void> {
  if (text !== '' && !process.stdout.write(text)) await once(process.stdout, 'drain');
}
