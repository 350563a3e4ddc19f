// Node has no file locks, and SQLite does: the kernel drops its lock when the process ends, however it ends.
import { closeSync, mkdirSync, openSync, statSync, truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'libsql';
import { faultOf } from './call-log/faults.js';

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
