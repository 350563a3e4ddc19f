import type { Clock } from './clock.js';
import type { Findings } from './findings.js';
import type { Log } from './log.js';

/** Writes a file in `data` again if it was deleted. `wasEmptied` tells whether the rest of the folder went too. */
export type FileCheck = (wasEmptied: () => Promise<boolean>) => Promise<void>;

/** What every part of the service is given. */
export interface Context {
  clock: Clock;
  log: Log;
  findings: Findings;
  /** A part that keeps a file adds its check here. The running service makes them every few seconds. */
  fileChecks?: FileCheck[] | undefined;
}
