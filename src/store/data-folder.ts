import { closeSync, mkdirSync, openSync, statSync, truncateSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import Database from 'libsql';
import type { Timer } from '../base/clock.js';
import type { Context, FileCheck } from '../base/context.js';
import { inodeOf } from '../base/files/stamp.js';
import { InputError, messageOf } from '../base/input-error.js';
import { faultOf } from './call-log/faults.js';

const CHECK_INTERVAL = 1000;
/** While no file in the folder itself comes or goes, only one check in this many asks each part. */
const FULL_CHECK_EVERY = 5;
/** A run that was killed a moment ago may still be ending. */
const TIMEOUT = 500;

/** Holds the lock on `data`, and has its files written again if they are deleted. */
export class DataFolder {
  private fileChecks: FileCheck[] = [];
  private readonly lockFile: string;
  private lock: HeldLock | undefined;
  private changedAt: number | undefined;
  private checks = 0;
  private timer: Timer | undefined;
  private checking: Promise<void> = Promise.resolve();

  /** Throws an InputError if another instance has the folder. One that cannot be locked at all raises an alarm. */
  constructor(
    private readonly path: string,
    private readonly context: Context,
  ) {
    this.lockFile = join(path, 'lock');
    if (this.take(TIMEOUT) !== 'taken') return;
    const fix = 'stop it first, or give this one a "data" folder of its own';
    throw new InputError(`another stirgate is running on this folder and holds its lock; ${fix}`, { file: path });
  }

  /** Makes the context's file checks until what it returns is closed. */
  watch(): { close(): Promise<void> } {
    this.fileChecks = this.context.fileChecks ?? [];
    this.checkLater();
    return {
      close: async () => {
        this.fileChecks = [];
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
    this.timer = this.context.clock.after(CHECK_INTERVAL, () => {
      this.checking = this.check()
        .catch((error) => this.context.log.error('cannot look after the data folder', { problem: messageOf(error) }))
        .then(() => (this.fileChecks.length > 0 ? this.checkLater() : undefined));
    });
  }

  private async check(): Promise<void> {
    const before = this.changedAt;
    this.changedAt = (await stat(this.path).catch(() => undefined))?.ctimeMs;
    if (this.changedAt !== undefined && this.changedAt === before && ++this.checks % FULL_CHECK_EVERY > 0) return;
    const emptied = await this.lockIsGone();
    if (emptied) {
      this.context.log.warn('files were deleted from the data folder, and are written again', { folder: this.path });
      await this.close();
    }
    if (!this.lock && this.take(0) === 'taken') {
      const cause = `${this.path}: another stirgate took this folder while its lock was gone`;
      const effect = "two instances overwrite each other's files";
      this.context.findings.raise('lock', { effect, cause, fix: 'Stop one of them.' });
      return;
    }
    for (const check of this.fileChecks) await check(async () => emptied || this.lockIsGone());
  }

  private async lockIsGone(): Promise<boolean> {
    return this.lock !== undefined && this.lock.inode !== (await inodeOf(this.lockFile));
  }

  private take(timeout: number) {
    const { findings } = this.context;
    const attempt = takeLock(this.lockFile, timeout);
    if (attempt.state === 'failed') {
      const effect = 'the data folder is not locked against a second instance';
      findings.raise('lock', { effect, cause: attempt.problem, fix: attempt.fix });
    } else if (attempt.state === 'held') {
      this.lock = attempt;
      findings.clear('lock');
    }
    return attempt.state;
  }
}

// Node has no file locks, and SQLite does: the kernel drops its lock when the process ends, however it ends.
export interface HeldLock {
  state: 'held';
  inode: number;
  release(): void;
}

export type LockAttempt = HeldLock | { state: 'taken' } | { state: 'failed'; problem: string; fix: string };

const BUSY = 5;

/** Blocks for up to `timeout` milliseconds while another has the lock. The file stays empty. */
export function takeLock(file: string, timeout: number, mayEmpty = true): LockAttempt {
  let database: Database.Database | undefined;
  try {
    mkdirSync(dirname(file), { recursive: true });
    // Closing any descriptor of a file drops the process's locks on it, so one that exists is not opened here.
    if (!statSync(file, { throwIfNoEntry: false })) closeSync(openSync(file, 'a', 0o600));
    const inode = statSync(file).ino;
    database = new Database(file);
    database.exec(`PRAGMA busy_timeout = ${timeout}; PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE`);
    return { state: 'held', inode, release: () => database?.close() };
  } catch (error) {
    database?.close();
    if ((error as { rawCode?: number }).rawCode === BUSY) return { state: 'taken' };
    const { problem, fix, damaged } = faultOf(file, error);
    // SQLite locks before it reads, so nobody holds a file that it finds damaged.
    return damaged && mayEmpty && empty(file) ? takeLock(file, timeout, false) : { state: 'failed', problem, fix };
  }
}

function empty(file: string): boolean {
  try {
    truncateSync(file);
    return true;
  } catch {
    return false;
  }
}
