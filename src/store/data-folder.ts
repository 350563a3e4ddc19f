import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Alarms } from '../base/alarms.js';
import type { Clock, Timer } from '../base/clock.js';
import { inodeOf } from '../base/inode.js';
import { InputError, messageOf } from '../base/input-error.js';
import type { Log } from '../base/log.js';
import { type HeldLock, takeLock } from './data-lock.js';

const CHECK_INTERVAL = 1000;
/** While no file in the folder itself comes or goes, only one check in this many asks each part. */
const FULL_CHECK_EVERY = 5;
/** A run that was killed a moment ago may still be ending. */
const PATIENCE = 500;

/** Writes a part's file again if it is gone. `wasEmptied` tells whether the rest of the folder went too. */
export type Restorer = (wasEmptied: () => Promise<boolean>) => Promise<void> | void;

/** Holds the lock on `data`, and has its files written again if they are deleted. */
export class DataFolder {
  private kept: { restore: Restorer }[] = [];
  private readonly lockFile: string;
  private lock: HeldLock | undefined;
  private changedAt: number | undefined;
  private checks = 0;
  private timer: Timer | undefined;
  private checking: Promise<void> = Promise.resolve();

  /** Throws an InputError if another instance has the folder. One that cannot be locked at all raises an alarm. */
  constructor(
    private readonly path: string,
    private readonly parts: { clock: Clock; log: Log; alarms: Alarms },
  ) {
    this.lockFile = join(path, 'lock');
    if (this.take(PATIENCE) !== 'taken') return;
    const cure = 'stop it first, or give this one a "data" folder of its own';
    throw new InputError(`another stirgate is running on this folder and holds its lock; ${cure}`, { file: path });
  }

  /** Looks after these parts' files until what it returns is closed. */
  keep(parts: { restore: Restorer }[]): { close(): Promise<void> } {
    this.kept = parts;
    this.checkLater();
    return {
      close: async () => {
        this.kept = [];
        this.timer?.cancel();
        await this.checking;
      },
    };
  }

  async close(): Promise<void> {
    this.lock?.release();
    this.lock = undefined;
  }

  private checkLater(): void {
    this.timer = this.parts.clock.after(CHECK_INTERVAL, () => {
      this.checking = this.check()
        .catch((error) => this.parts.log.error('cannot look after the data folder', { problem: messageOf(error) }))
        .then(() => (this.kept.length > 0 ? this.checkLater() : undefined));
    });
  }

  private async check(): Promise<void> {
    const before = this.changedAt;
    this.changedAt = (await stat(this.path).catch(() => undefined))?.ctimeMs;
    if (this.changedAt !== undefined && this.changedAt === before && ++this.checks % FULL_CHECK_EVERY > 0) return;
    const emptied = await this.lockIsGone();
    if (emptied) {
      this.parts.log.warn('files were deleted from the data folder, and are written again', { folder: this.path });
      await this.close();
    }
    if (!this.lock && this.take(0) === 'taken') {
      const cause = `${this.path}: another stirgate took this folder while its lock was gone`;
      this.parts.alarms.raise('lock', "two instances overwrite each other's files; stop one of them", cause);
      return;
    }
    for (const part of this.kept) await part.restore(async () => emptied || this.lockIsGone());
  }

  private async lockIsGone(): Promise<boolean> {
    return this.lock !== undefined && this.lock.inode !== (await inodeOf(this.lockFile));
  }

  private take(patience: number) {
    const { alarms } = this.parts;
    const attempt = takeLock(this.lockFile, patience);
    if (attempt.state === 'failed') {
      alarms.raise('lock', 'the data folder is not locked against a second instance', attempt.problem);
    } else if (attempt.state === 'held') {
      this.lock = attempt;
      alarms.clear('lock');
    }
    return attempt.state;
  }
}
