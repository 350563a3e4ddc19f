// Saves a file of the operator's, which others may be editing too.
import { randomUUID } from 'node:crypto';
import { chmod, chown, mkdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, fileError, InputError } from '../input-error.js';
import { writeAtomically } from './atomic-write.js';
import { stampOf } from './stamp.js';

/** What undoing a save takes. */
export interface SavedFile {
  /** With links resolved. */
  file: string;
  /** Undefined if there was no file. */
  before: Buffer | undefined;
  /** Right after the save. */
  stamp: string;
}

/** A script that writes a file in place may pause this long. What it wrote after our rename would be lost. */
const QUIET_TIME = 2000;
const QUIET_TRIES = 3;
/** The stamp that each file had after our own last save. */
const ownStamps = new Map<string, string>();

export async function stampOnceQuiet(file: string): Promise<string> {
  for (let tries = 0; tries < QUIET_TRIES; tries++) {
    const stamp = await stampOf(file);
    const age = Date.now() - ((await stat(file).catch(() => undefined))?.mtimeMs ?? 0);
    if (stamp === ownStamps.get(file) || Math.abs(age) >= QUIET_TIME) return stamp;
    await sleep(QUIET_TIME - age + 20);
  }
  throw new InputError('another program is writing this file; try again', { file });
}

/** Refuses unless the file still has this stamp. It keeps its owner and mode. Returns its new stamp. */
export async function replaceFile(file: string, bytes: Buffer, stamp: string): Promise<string> {
  async function fill(draft: string): Promise<void> {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(draft, bytes, { flag: 'wx' });
    const old = await stat(file).catch(() => undefined);
    if (!old) return;
    await chmod(draft, old.mode & 0o777);
    // Only root may give a file away.
    await chown(draft, old.uid, old.gid).catch((error) => codeOf(error) === 'EPERM' || Promise.reject(error));
  }
  async function beforeRename(): Promise<void> {
    if ((await stampOf(file)) !== stamp) throw new Error('someone else saved the file just now; try again');
  }
  // Not named after the file, whose name may be as long as a name can be.
  const draft = join(dirname(file), `.${randomUUID()}.tmp`);
  await writeAtomically(file, fill, { draft, beforeRename }).catch((error) => Promise.reject(fileError(file, error)));
  const saved = await stampOf(file);
  ownStamps.set(file, saved);
  return saved;
}
