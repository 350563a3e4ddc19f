import { fileError } from '../../base/input-error.js';

export interface LogFault {
  /** Names the file and the cause. */
  problem: string;
  /** Trying again with this file will not help. */
  damaged: boolean;
}

// By SQLite's primary result code.
const CAUSES: Record<number, string> = {
  5: 'another program holds a lock on it',
  8: 'the file or its disk is read-only',
  10: 'the disk is full or failing',
  11: 'the file is damaged',
  13: 'the disk is full',
  14: 'the file cannot be opened; check its permissions',
  26: 'the file is damaged or is not a database',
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
  const cause = CAUSES[code];
  return { problem: cause ? `${file}: ${cause}` : fileError(file, error).message, damaged: DAMAGE.includes(code) };
}
