import { unwatchFile, watchFile } from 'node:fs';

export const MEND_WATCHED_FILE = 'Mend that file. stirgate then takes it up by itself.';

/** Calls `changed` within a second of a change to one of a few files, also if it appears or goes. */
export function watchFiles(paths: (string | undefined)[], changed: () => void): { close(): void } {
  const files = [...new Set(paths)].filter((path) => path !== undefined);
  const listener = () => changed();
  for (const file of files) watchFile(file, { interval: 1000, persistent: false }, listener);
  return {
    close() {
      for (const file of files) unwatchFile(file, listener);
    },
  };
}
