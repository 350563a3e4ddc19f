import type { BigIntStats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../input-error.js';

// File times advance in ticks of up to 10 ms.
const TICK = 12;

const format = ({ dev, ino, size, mtimeNs, ctimeNs }: BigIntStats) => `${dev}:${ino}:${size}:${mtimeNs}:${ctimeNs}`;

/** Text that changes when a file is written, replaced or removed, or when a link leads to another file. */
export function stampOf(path: string): Promise<string> {
  return stat(path, { bigint: true }).then(format, stampOfFault);
}

export function stampOfFault(error: unknown): string {
  return codeOf(error) ?? 'unreadable';
}

/** A stamp to keep with what is read next. It waits out the tick in which a second write would leave no trace. */
export async function stampBeforeReading(path: string): Promise<string> {
  const stats = await stat(path, { bigint: true });
  if (Math.abs(Date.now() - Number(stats.ctimeMs)) < TICK) await sleep(TICK);
  return format(stats);
}

/** Tells an open file from another that has taken its name. Undefined if nothing has that name. */
export function inodeOf(path: string): Promise<number | undefined> {
  return stat(path).then(
    ({ ino }) => ino,
    () => undefined,
  );
}
