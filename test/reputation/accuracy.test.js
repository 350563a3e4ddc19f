// The score on simulated traffic. `make bench BENCHES=spam` runs every site.
import { expect, test } from 'vitest';
import { accuracyOf } from '../../bench/support/accuracy.js';
import { judgePastCall } from '../../src/screen/judge-past-call.js';
import { newSite } from './support.js';

const filter = { judge: judgePastCall, newParts: () => newSite().parts };

// The least shares of spam are a little under what these seeds give, so that the loss of a mechanism shows.
test.each([
  ['office', 'told', 35, 52],
  ['office', 'untold', 22.5, 44],
  ['menu', 'told', 23, 60],
  ['menu', 'nightly', 22.5, 60],
  ['taxi', 'untold', 0.1, 2],
  ['office', 'redirect', 2, 6],
])('%s, %s: at least %d% of spam is over 70 and %d% is asked, and few honest calls are', (site, view, over, asked) => {
  const found = accuracyOf(filter, site, view, [201, 202]);
  expect(found.spamOver).toBeGreaterThan(over);
  expect(found.spamAsked).toBeGreaterThan(asked);
  expect(found.honestOver).toBeLessThan(0.5);
  expect(found.honestAsked).toBeLessThan(6);
  expect(found.waitersKnown).toBeLessThan(10);
});
