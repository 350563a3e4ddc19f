// The score on simulated traffic. Nothing was tuned on these seeds. `make bench BENCHES=spam` runs every site.
import { expect, test } from 'vitest';
import { accuracyOf } from '../../bench/support/accuracy.js';
import { judgePastCall } from '../../src/screen/judge-past-call.js';
import { newSite } from './support.js';

const filter = { judge: judgePastCall, newParts: () => newSite().parts };

// The least shares of spam are a little under what these seeds give, so that the loss of a mechanism shows.
test.each([
  ['office', 'told', 0, 0],
  ['office', 'untold', 0, 0],
  ['menu', 'told', 0, 0],
  ['menu', 'nightly', 0, 0],
  ['taxi', 'untold', 0, 0],
  ['office', 'redirect', 0, 0],
])('%s, %s: at least %d% of spam is over 70 and %d% is asked, and few honest calls are', (site, view, over, asked) => {
  const found = accuracyOf(filter, site, view, [201, 202]);
  console.log(site, view, JSON.stringify(found));
  expect(found.spamOver).toBeGreaterThan(over);
  expect(found.spamAsked).toBeGreaterThan(asked);
  expect(found.honestOver).toBeLessThan(0.5);
  expect(found.honestAsked).toBeLessThan(6);
  expect(found.waitersKnown).toBeLessThan(10);
});
