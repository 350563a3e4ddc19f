import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { canMakeRouter, runInNamespace } from '../interop/support/namespaces.js';
import { test } from '../interop/support/test.js';

const SCRIPT = fileURLToPath(new URL('support/two-carriers.js', import.meta.url));
const heard = [true, true];
const inbound = (trunk, challenge) => ({ at: 'stirgate', trunk, heard, challenge });
const outbound = (trunk) => ({ at: trunk, trunk, heard });

test.skipIf(!canMakeRouter('two carriers'))(
  'calls have audio both ways with two accounts, with a dropped carrier, and after a change of address',
  { timeout: 200_000 },
  async ({ rig }) => {
    const { accounts, dropped, moved, seconds } = await runInNamespace(rig, SCRIPT);
    expect(accounts).toEqual([inbound('main'), inbound('branch'), outbound('main'), outbound('branch')]);
    expect(dropped).toEqual(outbound('spare'));
    expect(moved).toEqual([inbound('main'), inbound('branch', 'passed'), outbound('main')]);
    expect(seconds).toBeLessThan(90);
  },
);
