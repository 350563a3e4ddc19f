import { generateKeyPairSync, sign } from 'node:crypto';
import { afterEach, expect, test, vi } from 'vitest';
import { verifyEs256 } from '../../src/base/es256.js';

const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const good = sign('sha256', Buffer.from('head.claims'), { key: privateKey, dsaEncoding: 'ieee-p1363' });
const CASES = [
  ['head.claims', good, true],
  ['head.claimz', good, false],
  ['head.claims', Buffer.alloc(64), false],
  ['head.claims', Buffer.alloc(64, 0xff), false],
];
let now = 0;
afterEach(() => vi.restoreAllMocks());

/** Whether it settled with no turn of the event loop, and so on this thread. */
async function settlesAtOnce(promise) {
  let settled = false;
  promise.then(() => {
    settled = true;
  });
  for (let step = 0; step < 10; step++) await null;
  return settled;
}

test.each([
  ['light traffic is checked at once', 50, true],
  ['heavy traffic is checked on other threads', 1, false],
])('%s, and only a true signature passes', async (_, gap, atOnce) => {
  vi.spyOn(performance, 'now').mockImplementation(() => now);
  await verifyEs256('head.claims', good, publicKey);
  for (const [input, signature, valid] of CASES) {
    now += gap;
    const check = verifyEs256(input, signature, publicKey);
    expect([await settlesAtOnce(check), await check]).toEqual([atOnce, valid]);
  }
});
