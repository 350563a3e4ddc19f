import { fileURLToPath } from 'node:url';
import { describe, expect } from 'vitest';
import { tempFolder } from '../support/cli.js';
import { PBX, ROUTER_OUTSIDE } from './fixtures/nat-addresses.js';
import { canMakeRouter, runInNamespace } from './support/namespaces.js';
import { test } from './support/test.js';

const ROUTER = fileURLToPath(new URL('fixtures/nat-router.js', import.meta.url));
const skipped = !canMakeRouter('calls through NAT');

describe.skipIf(skipped)('behind a masquerading router, with a call in each direction', () => {
  const callBothWays = (rig, options) => runInNamespace(rig, ROUTER, JSON.stringify(options));

  test('all four softphones hear the far end after 40 s', async ({ rig }) => {
    const { carrier, office } = await callBothWays(rig, { trunk: { 'media-address': ROUTER_OUTSIDE }, seconds: 41 });
    const shares = [...carrier.hears, ...office.hears];
    expect(shares).toHaveLength(4);
    for (const share of shares) expect(share).toBeGreaterThan(0.9);
    expect(office).toMatchObject({ activeCalls: 2, warnings: [] });
  });

  test('without media-address the office hears nothing, and the log says why, once', async ({ rig }) => {
    const { office } = await callBothWays(rig, { trunk: {}, seconds: 3 });
    expect(office).toMatchObject({ hears: ['silence', 'silence'], activeCalls: 2 });
    expect(office.warnings.map((line) => JSON.parse(line))).toMatchObject([{ trunk: 'carrier', address: PBX }]);
  });
});

test.skipIf(skipped)('private-media-address is found for a public carrier, and clears', async ({ rig }) => {
  const script = fileURLToPath(new URL('fixtures/public-carrier.js', import.meta.url));
  const seen = await runInNamespace(rig, script, tempFolder());
  const during = {
    level: 'warning',
    text: expect.stringContaining('192.168.1.30'),
    fix: expect.stringContaining('media-address'),
  };
  expect(seen).toMatchObject({ before: null, during, after: null });
});
