import { randomFillSync } from 'node:crypto';

// One system call serves many identifiers.
const pool = Buffer.allocUnsafeSlow(8192);
let used = pool.length;

function randomHex(bytes: number): string {
  if (used + bytes > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  used += bytes;
  return pool.toString('hex', used - bytes, used);
}

export const newTag = () => randomHex(6);
export const newCallId = () => randomHex(16);
/** It lets us find our own Via in a message without reading every other one. */
export const OWN_BRANCH_PREFIX = `z9hG4bK${randomHex(3)}`;
export const BRANCH_LENGTH = OWN_BRANCH_PREFIX.length + 16;
export const newBranch = () => OWN_BRANCH_PREFIX + randomHex(8);
