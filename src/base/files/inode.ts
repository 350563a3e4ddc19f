import { stat } from 'node:fs/promises';

/** Tells an open file from another that has taken its name. Undefined if nothing has that name. */
export function inodeOf(path: string): Promise<number | undefined> {
  return stat(path).then(
    ({ ino }) => ino,
    () => undefined,
  );
}
