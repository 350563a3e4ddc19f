// Who is known, and what one call or one report may not do.
import { expect, test } from 'vitest';
import { knownFor } from '../../src/console/text/words.js';
import { DAY, line, MAIN, newSite, stranger, times } from './support.js';

const CALLER = '+14155550123';
const isKnown = (site, attest) => site.look({ caller: CALLER, attest }).known;
const mark = (site, as) => site.reputation.learn({ type: 'report', at: site.now, number: CALLER, as, by: 'api' });

test('untold, it takes long calls on two days', () => {
  const site = newSite();
  site.call({ caller: CALLER, seconds: 300 });
  site.call({ caller: CALLER, seconds: 300 });
  site.call({ caller: CALLER, seconds: 66, after: DAY });
  expect(isKnown(site)).toBe(false);
  site.call({ caller: CALLER, seconds: 300 });
  expect(isKnown(site)).toBe(true);
});

test('a fax that stays for a minute is not known', () => {
  const site = newSite();
  const outcome = { result: 'answered', code: 200, challenge: { result: 'fax' } };
  times(2, () => site.call({ caller: CALLER, seconds: 61, action: 'challenge', outcome, after: DAY }));
  expect(isKnown(site)).toBe(false);
});

test('long calls to a line that a machine always answers make nobody known, unless a person took them', () => {
  const site = newSite();
  times(30, (place) => site.call({ caller: stranger(place), seconds: 100 }));
  times(3, () => site.call({ caller: CALLER, seconds: 300, after: DAY }));
  expect(isKnown(site)).toBe(false);
  site.talk({ caller: CALLER });
  expect(isKnown(site)).toBe(true);
});

test('reports that are newer than the evidence suspend it', () => {
  const site = newSite();
  site.talk({ caller: CALLER });
  times(3, (place) => site.call({ caller: CALLER, called: line(place * 10), seconds: 8, report: 'spam' }));
  expect(site.look({ caller: CALLER })).toMatchObject({ known: false, reports: 3 });
  expect(site.look({ caller: CALLER }).score).toBeGreaterThan(70);
});

test("a call that nobody talked with does not take a customer's number from him", () => {
  const site = newSite();
  site.talk({ caller: CALLER });
  site.call({ caller: CALLER, attest: 'C', code: 486 });
  expect(isKnown(site)).toBe(true);
});

test("a forger's 607 leaves a bank wanted that has yet to call", () => {
  const site = newSite();
  mark(site, 'wanted');
  site.call({ caller: CALLER, code: 607 });
  expect([isKnown(site, 'A'), isKnown(site)]).toEqual([true, false]);
});

test('wanted by number says for which calls it holds, and wanted by call holds for that kind', () => {
  const site = newSite();
  site.call({ caller: CALLER, attest: 'A', seconds: 30 });
  site.call({ caller: CALLER, seconds: 30 });
  mark(site, 'wanted');
  expect([isKnown(site, 'A'), isKnown(site)]).toEqual([true, false]);
  expect(knownFor(site.reputation.about(CALLER, site.now).vouching)).toMatch(/only for calls .* attestation A$/);
  site.scoring.report(site.ref, 'wanted', site.now + 1);
  expect([isKnown(site), knownFor(site.reputation.about(CALLER, site.now).vouching)]).toEqual([true, '']);
});

test.each(['A', 'C'])('one short call with attestation %s proves little of its neighbours', (attest) => {
  const site = newSite();
  site.call({ caller: CALLER, attest, seconds: 5 });
  expect(site.look({ caller: '+14155550124', attest }).score).toBeLessThanOrEqual(40);
});

test.each(['redirected', 'queried'])('where calls are only %s, reports and traps move no kind of call', (result) => {
  const site = newSite({ spam: { traps: [line(50)] } });
  const before = site.look({ caller: CALLER }).score;
  const outcome = { result, code: 302 };
  times(1000, (place) => {
    const [called, report] = [place % 50 === 25 ? line(50) : MAIN, place % 50 === 0 ? 'spam' : undefined];
    site.call({ caller: stranger(place), called, outcome, report, after: 600_000 });
  });
  expect(site.look({ caller: CALLER }).score).toBe(before);
});

test.each([{ code: 607 }, { code: 404 }, { answeredBy: 'person', talk: 5000 }])(
  'a PBX that tells only of bad calls, with %j, does not condemn other strangers',
  (told) => {
    const site = newSite();
    times(1000, (place) => {
      site.call({
        caller: stranger(place),
        called: line(place % 7),
        outcome: { result: 'queried', code: 200 },
        after: 600_000,
      });
      if (place % 50 !== 49) return;
      site.scoring.tell(site.ref, told);
      if (told.code !== 404) site.scoring.report(site.ref, 'spam');
    });
    expect(site.look({ caller: CALLER, called: line(8) }).score).toBeLessThan(20);
  },
);

test("a forger's reported sales talk leaves the bank's own calls known", () => {
  const site = newSite();
  mark(site, 'wanted');
  site.talk({ caller: CALLER, report: 'spam' });
  expect([isKnown(site, 'A'), isKnown(site)]).toEqual([true, false]);
});

test.each(['B', 'C'])(
  "a stranger's talk with attestation %s does not shut out a customer's unsigned calls",
  (attest) => {
    const site = newSite();
    site.dial(CALLER, 60);
    site.talk({ caller: CALLER, attest });
    expect(isKnown(site)).toBe(true);
  },
);

test('a talk that is corrected to voicemail leaves nothing behind, and the other way round', () => {
  const site = newSite();
  site.talk({ caller: CALLER });
  site.talk({ caller: CALLER, attest: 'A' });
  site.scoring.tell(site.ref, { answeredBy: 'voicemail' });
  expect(isKnown(site)).toBe(true);
  site.call({ caller: CALLER, seconds: 5, report: 'spam' });
  site.talk({ caller: CALLER });
  site.scoring.tell(site.ref, { answeredBy: 'voicemail', talk: 0 });
  expect(isKnown(site)).toBe(false);
  site.scoring.tell(site.ref, { answeredBy: 'person' });
  expect(isKnown(site)).toBe(true);
});
