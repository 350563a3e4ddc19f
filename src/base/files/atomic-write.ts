import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';

export const draftOf = (path: string) => `${path}.new`;

/** For a draft that a killed process has left. */
export const removeDraft = (draft: string) => rm(draft, { force: true }).catch(() => {});

/**
 * Has `fill` write a draft, and puts that in place. A reader, a crash or a power cut finds the old file or the new
 * one. A failure leaves no draft, which would take the last room on a full disk. `beforeRename` may still throw.
 */
export async function writeAtomically(
  path: string,
  fill: (draft: string) => Promise<unknown>,
  { draft = draftOf(path), beforeRename }: { draft?: string; beforeRename?(): unknown } = {},
): Promise<void> {
  try {
    await fill(draft);
    await flush(draft);
    await beforeRename?.();
    await rename(draft, path);
  } catch (error) {
    await removeDraft(draft);
    throw error;
  }
  // Some file systems cannot flush a folder.
  await flush(dirname(path)).catch(() => {});
}

async function flush(path: string): Promise<void> {
  const handle = await open(path);
  await handle.sync().finally(() => handle.close());
}
