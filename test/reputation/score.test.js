import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DAY, line, MAIN, newSite, stranger, times } from './support.js';

const CALLER = '+14155550123';
const namesOf = ({ reasons }) => reasons.map(({ name }) => name);
const highest = (calls) => Math.max(...calls.map(({ score }) => score));
const inOrder = (place) => line(place + 1);
const shuffled = (place) => line(1 + ((place * 37) % 101));

describe('on day one, with no settings', () => {
  test.each([undefined, 'A', 'B', 'C'])('a stranger with attestation %s scores low', (attest) => {
    const site = newSite();
    for (const caller of [CALLER, '+12025559000', '+442079460000', ''])
      expect(site.look({ caller, attest }).score).toBeLessThan(25);
  });

  const callers = {
    'one caller': () => CALLER,
    'one block': (place) => `+141555501${10 + place}`,
    'ever new numbers': stranger,
  };
  const endings = {
    'hung up at once': () => ({ seconds: 4 }),
    'half to numbers that do not exist': (place) => (place % 2 ? { code: 404 } : { seconds: 8 }),
    unanswered: () => ({}),
  };
  const sweeps = Object.keys(callers).flatMap((from) =>
    Object.keys(endings).flatMap((ending) =>
      [undefined, 'A'].flatMap((attest) =>
        [inOrder, shuffled].map((order) => [from, ending, attest, order.name, order]),
      ),
    ),
  );
  // Unanswered strangers on unrelated numbers are just a busy morning.
  const telling = sweeps.filter(
    ([from, ending, , order]) => `${from} ${ending} ${order}` !== 'ever new numbers unanswered shuffled',
  );

  test.each(telling)(
    'a sweep from %s, %s, attestation %s, %s, is over 70 by its twentieth call',
    (from, ending, attest, _, order) => {
      const site = newSite();
      const calls = times(20, (place) =>
        site.call({ caller: callers[from](place), called: order(place), attest, ...endings[ending](place) }),
      );
      expect(calls[0].score).toBeLessThan(25);
      expect(calls[19].score).toBeGreaterThan(70);
      expect(namesOf(calls[19])).toContain('sweep');
      site.now += 3_600_000;
      expect(site.look({ caller: '+16175550100', attest, spc: attest && '1234' }).score).toBeLessThan(60);
    },
  );

  test('a sweep that takes half an hour for each number is caught too', () => {
    const site = newSite();
    const calls = times(20, (place) =>
      site.call({ caller: stranger(place), called: inOrder(place), seconds: 5, after: 1_800_000 }),
    );
    expect(calls[19].score).toBeGreaterThan(70);
  });

  test.each([
    ['who talk', stranger, () => ({ seconds: 120 })],
    ['who find it busy', stranger, () => ({})],
    ['who hear a recorded message', stranger, (place) => ({ seconds: 4 + (place % 12) })],
    ['from one company', (place) => `+141555501${10 + (place % 90)}`, () => ({ seconds: 90 })],
  ])('a rush of new customers to one number, %s, is not spam', (_, caller, ending) => {
    const site = newSite();
    expect(
      highest(times(200, (place) => site.call({ caller: caller(place), after: 5000, ...ending(place) }))),
    ).toBeLessThan(65);
  });

  test.each([
    ['A', 12, inOrder],
    ['A', 25, inOrder],
    ['A', 45, shuffled],
    [undefined, 25, shuffled],
    [undefined, 40, inOrder],
  ])("a school's notice with attestation %s, heard for %d s, is not spam", (attest, seconds, order) => {
    const site = newSite();
    const ending = (place) => (place % 5 === 3 ? {} : { seconds: place % 7 === 4 ? 4 : seconds });
    const calls = times(60, (place) =>
      site.call({ caller: CALLER, called: order(place), attest, after: 3000, ...ending(place) }),
    );
    expect(highest(calls)).toBeLessThanOrEqual(70);
  });

  test('a call to a trap is over 70, and two raise their caller by more than 20', () => {
    const site = newSite({ spam: { traps: ['+1202555109*'] } });
    const before = site.look({ caller: CALLER }).score;
    expect(site.call({ caller: CALLER, called: line(91) }).reasons[0].name).toBe('trap');
    expect(site.call({ caller: CALLER, called: line(91) }).score).toBeGreaterThan(70);
    expect(site.look({ caller: CALLER }).score).toBeGreaterThan(before + 20);
  });

  test('our own number counts against a call, unless it is vouched for', () => {
    const site = newSite();
    site.call({ caller: CALLER, called: line(7), seconds: 90 });
    expect(site.look({ caller: line(7) }).reasons[0].name).toBe('own-number');
    expect(site.look({ caller: line(7), attest: 'A' }).score).toBeLessThan(25);
  });

  test('the caller of a forwarded call does not become one of our numbers', () => {
    const site = newSite();
    site.call({ direction: 'outbound', caller: CALLER, called: stranger(1) });
    expect(namesOf(site.look({ caller: CALLER }))).not.toContain('own-number');
  });

  test('an outside score is one more reason', () => {
    const call = { at: 1, caller: CALLER, called: MAIN, vouching: 'unsigned' };
    const { score, reasons } = newSite().reputation.assess(call, 95);
    expect([score > 70, reasons[0].name]).toEqual([true, 'lookup']);
  });
});

describe('with time', () => {
  const fresh = (site, from, count, call) =>
    times(count, (place) =>
      site.call({ caller: stranger(from + place), called: shuffled(from + place), after: 1_800_000, ...call(place) }),
    );

  test('a signer of spam is named, also at attestation A, and an honest one is spared', () => {
    const site = newSite();
    const spam = (place) => ({
      attest: 'A',
      spc: '666X',
      seconds: 3 + (place % 9),
      report: place % 8 ? undefined : 'spam',
    });
    fresh(site, 0, 80, (place) => (place % 2 ? { attest: 'A', seconds: 100 } : spam(place)));
    const { score, reasons } = site.look({ caller: CALLER, attest: 'A', spc: '666X' });
    expect(score).toBeGreaterThan(70);
    expect(reasons[0].text).toMatch(/^signer 666X: \d+ of its \d+ recent calls were reported/);
    expect(site.look({ caller: CALLER, attest: 'A' }).score).toBeLessThan(20);
  });

  test('a signer whose calls are half honest stays under 70, and so does one of reminders', () => {
    const site = newSite();
    fresh(site, 0, 200, (place) => ({ attest: 'C', seconds: place % 2 ? 100 : 5 }));
    fresh(site, 200, 100, (place) => ({ attest: 'A', spc: '222R', seconds: 13 + (place % 20) }));
    expect(site.look({ caller: CALLER, attest: 'C' }).score).toBeLessThan(70);
    expect(site.look({ caller: CALLER, attest: 'A', spc: '222R' }).score).toBeLessThan(50);
  });

  test('evidence fades', () => {
    const site = newSite();
    site.call({ caller: CALLER, seconds: 3, report: 'spam' });
    expect(site.look({ caller: CALLER })).toMatchObject({ reports: 1, score: expect.toSatisfy((score) => score > 70) });
    site.now += 365 * DAY;
    expect(site.look({ caller: CALLER })).toMatchObject({ reports: 0, score: expect.toSatisfy((score) => score < 15) });
  });
});

describe('it cannot be turned against honest callers', () => {
  test('our own rejections are no evidence', () => {
    const site = newSite();
    const before = site.look({ caller: CALLER }).score;
    times(30, (place) =>
      site.call({
        caller: CALLER,
        called: shuffled(place),
        action: 'reject',
        outcome: { result: 'rejected', code: 404 },
      }),
    );
    site.now += 3_600_000;
    expect(site.look({ caller: CALLER }).score).toBe(before);
  });

  test.each([undefined, 'B', 'C'])(
    "forged calls with attestation %s change nothing for the number's vouched calls",
    (attest) => {
      const site = newSite({ spam: { traps: [line(38)] } });
      site.talk({ caller: CALLER, attest: 'A' });
      const before = [CALLER, '+14155550124'].map((caller) => site.look({ caller, attest: 'A' }).score);
      times(40, (place) =>
        site.call({ caller: CALLER, called: shuffled(place), attest, seconds: 2, report: 'spam', after: 1000 }),
      );
      expect(site.look({ caller: CALLER, attest }).score).toBe(100);
      expect(site.look({ caller: CALLER, attest: 'A' })).toMatchObject({ known: true, reports: 0, score: before[0] });
      expect(site.look({ caller: '+14155550124', attest: 'A' }).score).toBe(before[1]);
    },
  );

  test('one reporter counts once, and wanted clears the reports', () => {
    const site = newSite();
    for (const called of [MAIN, MAIN, MAIN, line(50)])
      site.call({ caller: CALLER, called, seconds: 5, report: 'spam' });
    expect(site.look({ caller: CALLER })).toMatchObject({ reports: 2, reportedByCalled: true });
    expect(site.look({ caller: CALLER, called: line(9) }).reportedByCalled).toBe(false);
    site.call({ caller: CALLER, seconds: 5, report: 'wanted' });
    expect(site.look({ caller: CALLER })).toMatchObject({ score: 0, known: true, reports: 0, reportedByCalled: false });
    site.call({ caller: CALLER, seconds: 5, report: 'spam' });
    expect(site.look({ caller: CALLER })).toMatchObject({ known: false, reports: 1 });
  });

  test('one mistaken report does not mark a regular', () => {
    const site = newSite();
    times(5, () => site.call({ caller: CALLER, seconds: 200, after: DAY }));
    site.call({ caller: CALLER, seconds: 8, report: 'spam' });
    expect(site.look({ caller: CALLER }).score).toBeLessThan(50);
    site.talk({ caller: CALLER, after: DAY });
    expect(site.look({ caller: CALLER }).known).toBe(true);
  });
});

describe('known', () => {
  test('a number that we called is known however it is vouched for, until its own calls set a standard', () => {
    const site = newSite();
    site.dial(CALLER);
    expect(site.look({ caller: CALLER }).known).toBe(true);
    site.call({ caller: CALLER, attest: 'A', seconds: 20 });
    const unsigned = site.look({ caller: CALLER });
    expect([unsigned.known, unsigned.reasons[0].name]).toEqual([false, 'signature-missing']);
    expect([
      site.look({ caller: CALLER, attest: 'B' }).known,
      site.look({ caller: CALLER, attest: 'A' }).known,
    ]).toEqual([false, true]);
  });

  test('a conversation makes a caller known, unless it is reported', () => {
    const site = newSite();
    site.talk({ caller: stranger(1), seconds: 20 });
    site.talk({ caller: stranger(2) });
    site.talk({ caller: stranger(3), report: 'spam' });
    expect([1, 2, 3].map((place) => site.look({ caller: stranger(place) }).known)).toEqual([false, true, false]);
    expect(site.look({ caller: stranger(3) }).score).toBeGreaterThan(50);
  });

  test('a failed challenge counts against a caller, and a remembered pass makes one known for that long', () => {
    const site = newSite();
    const [failed, passed, unremembered] = [1, 2, 3].map((place) => site.look({ caller: stranger(place) }));
    const challenged = (call, challenge, remember) =>
      site.reputation.learn({ type: 'outcome', ref: site.scoring.noteArrival(call), told: false, challenge, remember });
    challenged(failed, 'failed');
    challenged(passed, 'passed', DAY);
    challenged(unremembered, 'passed');
    expect(site.look({ caller: stranger(1) }).score).toBeGreaterThan(failed.score);
    expect([2, 3].map((place) => site.look({ caller: stranger(place) }).known)).toEqual([true, false]);
    site.now += 2 * DAY;
    expect(site.look({ caller: stranger(2) }).known).toBe(false);
  });
});

test('whatever the calls, and in whatever order of time, a score is the sum of its reasons and lies in 0 to 100', () => {
  const some = (...values) => fc.constantFrom(...values);
  const call = fc.record({
    caller: some(CALLER, '+14155550124', stranger(1), MAIN, '', '7', 'sip:a@b.example', '1'.repeat(30)),
    called: some(MAIN, line(1), line(2), line(3), line(91), 's', ''),
    attest: some(undefined, 'A', 'B', 'C'),
    seconds: some(undefined, 0.001, 9, 30, 1e6),
    code: some(404, 486, 503, 607),
    report: some(undefined, undefined, 'spam', 'wanted'),
    after: some(0, 1, 60_000, 400 * DAY, -DAY),
  });
  const site = newSite({ spam: { traps: [line(91)] } });
  const holds = fc.property(call, (each) => {
    const { score, reasons } = site.call(each);
    expect(reasons.reduce((sum, { weight }) => sum + weight, 0)).toBe(score);
    expect(score).toBe(Math.min(100, Math.max(0, Math.round(score) || 0)));
    expect(new Set(namesOf({ reasons })).size).toBe(reasons.length);
  });
  fc.assert(holds, { seed: 13, numRuns: 3000, endOnFailure: true });
  for (const table of site.reputation.memory.tables) {
    for (const key of table.allKeys())
      expect(
        [...table.cellsOf(key)].filter((cell) => !Number.isFinite(cell)),
        table.name,
      ).toEqual([]);
  }
});
