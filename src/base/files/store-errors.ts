import { codeOf, fileError } from '../input-error.js';

export class NewerFormat extends Error {}

/** Every stored format is read in all its earlier versions, and a later one is left alone. */
export function checkVersion(found: number, newest: number): void {
  if (found > newest) throw new NewerFormat(`a newer stirgate wrote it (version ${found}; this one reads ${newest})`);
}

export const STORE_FIXES = {
  newer: 'Run the newer stirgate again. Or remove that file, to forget what it holds.',
  full: 'Make room on the disk. stirgate tries again by itself.',
  other: "Let stirgate's user read and write that place, and remove whatever else is in the way.",
};

/** Why a file in `data` cannot be read or written, and what to do. */
export function storeFault(file: string, error: unknown): { cause: string; fix: string } {
  const full = codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT';
  const fix = STORE_FIXES[error instanceof NewerFormat ? 'newer' : full ? 'full' : 'other'];
  return { cause: fileError(file, error).message, fix };
}
