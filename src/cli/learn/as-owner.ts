import { statSync } from 'node:fs';
import { dirname } from 'node:path';

/** Root works as the owner of `folder`, since a service could not read the files that root would make there. */
export async function asOwnerOf<Result>(folder: string, work: () => Promise<Result>): Promise<Result> {
  if (process.geteuid?.() !== 0) return work();
  let path = folder;
  while (!statSync(path, { throwIfNoEntry: false })) path = dirname(path);
  const { uid, gid } = statSync(path);
  if (uid === 0) return work();
  const group = process.getegid?.() ?? 0;
  process.setegid?.(gid);
  process.seteuid?.(uid);
  try {
    return await work();
  } finally {
    process.seteuid?.(0);
    process.setegid?.(group);
  }
}
