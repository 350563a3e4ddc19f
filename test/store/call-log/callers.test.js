import { expect, test } from 'vitest';
import { dispositionOf, ENDING_OF, ENDINGS } from '../../../src/screen/outcome.js';
import { RESULTS } from '../../../src/store/call-log/call-record.js';
import { companyIn } from '../../../src/store/call-log/signers.js';
import { ANSWERED, decision, NOON, REJECT, REJECTED } from '../decisions.js';
import { DAY, HOUR, MINUTE, openLog } from '../support.js';

const TODAY = { since: NOON - HOUR, until: NOON + HOUR };
const [ANN, BOB, CY] = ['+12025550101', '+12025550102', '+12025550103'];

const endingOf = (outcome) => ENDING_OF[dispositionOf({ type: 'annotate' }, outcome)];

/** Each call is `[options of its decision, outcome, duration]`. */
async function logOf(calls) {
  const { callLog } = await openLog();
  for (const [options, outcome = ANSWERED, duration] of calls) {
    const id = callLog.record(decision(options), outcome);
    if (duration) callLog.recordEnd(id, duration);
  }
  await callLog.flush();
  return callLog;
}

test('the search, the counts and the console agree on who ended each call', async () => {
  const outcomes = RESULTS.flatMap((result) => [200, 404, 408, 480, 486, 603].map((code) => ({ result, code })));
  const callLog = await logOf(outcomes.map((outcome) => [{}, outcome]));
  const counts = (await callLog.overview({ ...TODAY, bucket: HOUR })).ending;
  for (const ending of ENDINGS) {
    const expected = outcomes.filter((outcome) => endingOf(outcome) === ending);
    expect((await callLog.search({ ending })).reverse()).toMatchObject(expected);
    expect(counts[ending]).toBe(expected.length);
  }
  const failed = (code) => endingOf({ result: 'failed', code });
  expect([404, 503, 486, 480].map(failed)).toEqual(['pbx-refused', 'pbx-refused', 'unanswered', 'unanswered']);
});

test('signers are ranked by their spam, enforced or not, under their companies’ names', async () => {
  const callLog = await logOf([
    ...Array(3).fill([{ spc: '1111' }]),
    [{ spc: '2222', facts: { score: 70 } }],
    [{ spc: '2222', facts: { score: 71 } }],
    [{ spc: '2222', action: REJECT }, REJECTED],
    [{ spc: '2222', wouldBe: REJECT }],
  ]);
  const { spamSigners, wouldBe } = await callLog.overview({ ...TODAY, bucket: HOUR });
  expect(spamSigners).toEqual([{ spc: '2222', company: 'Example Telecom', calls: 4, spam: 3 }]);
  expect(wouldBe).toMatchObject({ reject: 1, label: 0 });
});

test.each([
  ['C=US, O=Acme\\, Inc., CN=SHAKEN 1234', 'Acme, Inc.'],
  ['OU=Voice+O=Zoë Tél', 'Zoë Tél'],
  ['CN=x\\, O=Forged, OU=y', undefined],
])('the company in %s', (subject, company) => expect(companyIn(subject)).toBe(company));

test('an exact overview counts no call outside its period, though its buckets reach there', async () => {
  const since = NOON + 30 * MINUTE;
  const callLog = await logOf([-1, 0, DAY - 1, DAY].map((offset) => [{ at: since + offset }]));
  const query = { since, until: since + DAY, bucket: 3 * HOUR };
  expect((await callLog.overview(query)).totals.calls).toBe(4);
  expect(await callLog.overview({ ...query, exact: true })).toMatchObject({
    totals: { calls: 2 },
    ending: { answered: 2 },
  });
});

test('a name is found whatever its accents and case, and however they are encoded', async () => {
  const names = ['José Müller', 'JOSE MULLER', 'Jose\u0301 Mu\u0308ller', 'Straße', 'Иван', 'Josh'];
  const callLog = await logOf(names.map((callerName) => [{ callerName }]));
  const found = async (text) => (await callLog.search({ text })).map(({ callerName }) => callerName).reverse();
  for (const text of ['jose muller', 'JOSÉ MÜ']) expect(await found(text)).toEqual(names.slice(0, 3));
  expect(await found('strasse')).toEqual(['Straße']);
  expect(await found('иВАН')).toEqual(['Иван']);
});

test('top callers are those of the period, be it most of the log or a sliver', async () => {
  const callLog = await logOf([
    ...Array(40).fill([{ caller: CY, at: NOON - DAY }]),
    [{ caller: ANN }],
    [{ caller: BOB, callerName: 'Old' }],
    [{ caller: BOB, callerName: 'New', at: NOON + 1 }],
  ]);
  const today = [
    { caller: BOB, callerName: 'New', calls: 2 },
    { caller: ANN, calls: 1 },
  ];
  expect((await callLog.topCallers(TODAY)).callers).toMatchObject(today);
  expect((await callLog.topCallers({ ...TODAY, since: 0 })).callers).toMatchObject([
    { caller: CY, calls: 40 },
    ...today,
  ]);
});

test('a number’s past is its own, and not that of a longer number', async () => {
  const callLog = await logOf([
    [{ caller: ANN, at: NOON - DAY }, ANSWERED, 90_000],
    [{ caller: ANN, status: 'no-identity', action: REJECT }, REJECTED],
    [{ caller: `${ANN}9` }],
  ]);
  expect(await callLog.callerPast(ANN)).toMatchObject({
    ...{ calls: 2, first: NOON - DAY, last: NOON },
    recent: { ending: { answered: 1, stopped: 1 }, vouched: 1, talked: 90_000, signers: [{ spc: '1234' }] },
  });
  expect(await callLog.search({ number: ANN })).toHaveLength(2);
  expect(await callLog.callerPast(BOB)).toMatchObject({ calls: 0, first: null });
});

test('a stopped caller comes with what speaks for it, and voicemail is no conversation', async () => {
  const stopped = { status: 'no-identity', action: REJECT };
  const callLog = await logOf([
    [{ caller: ANN, at: NOON - DAY }, ANSWERED, 90_000],
    [{ caller: ANN, ...stopped }, REJECTED],
    [{ caller: ANN, ...stopped }, REJECTED],
    [{ caller: BOB, action: { type: 'divert', to: '700' } }, ANSWERED, 90_000],
    [{ caller: CY, wouldBe: REJECT, facts: { weCalledAt: NOON - DAY } }],
  ]);
  expect(await callLog.stoppedCallers(TODAY, 0, 100)).toMatchObject({
    calls: 4,
    total: 3,
    callers: [
      { caller: CY, spared: true, weCalledAt: NOON - DAY },
      { caller: BOB, spared: false, vouched: true, talkedAt: null },
      { caller: ANN, calls: 2, vouched: false, talkedAt: NOON - DAY },
    ],
  });
});
