import { STORE_FIXES, storeFault } from '../../base/files/store-errors.js';

export interface LogFault {
  /** Names the file and the cause. */
  problem: string;
  fix: string;
  /** Trying again with this file will not help. */
  damaged: boolean;
}

// By SQLite's primary result code.
const MOVE_IT = 'Move that file away, and stirgate begins a new one.';
const CAUSES: Record<number, [cause: string, fix: string]> = {
  5: ['another program holds a lock on it', 'Close that program.'],
  8: ['the file or its disk is read-only', STORE_FIXES.other],
  10: ['the disk is full or failing', STORE_FIXES.full],
  11: ['the file is damaged', MOVE_IT],
  13: ['the disk is full', STORE_FIXES.full],
  14: ['the file cannot be opened; check its permissions', STORE_FIXES.other],
  26: ['the file is damaged or is not a database', MOVE_IT],
};
const CORRUPT = 11;
const DAMAGE = [CORRUPT, 26];
/** Damage that left the schema well-formed. */
const BROKEN_SCHEMA = /no such (table|column)|has no column named/;

export function faultOf(file: string, error: unknown): LogFault {
  const { rawCode, message = '' } = error as { rawCode?: number; message?: string };
  // When it fails to open a file, libsql gives the code only in its message.
  const reported = (rawCode ?? Number(/^ConnectionFailed.*: (\d+)"\)$/.exec(message)?.[1] ?? 0)) & 0xff;
  const code = BROKEN_SCHEMA.test(message) ? CORRUPT : reported;
  const known = CAUSES[code];
  const { cause, fix } = known ? { cause: `${file}: ${known[0]}`, fix: known[1] } : storeFault(file, error);
  return { problem: cause, fix, damaged: DAMAGE.includes(code) };
}
