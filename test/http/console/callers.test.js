import { expect, test } from 'vitest';
import { invite, startWeb, useLab } from '../support.js';

const lab = useLab();
const RULES = `on: { no-identity: reject, invalid: reject }
rules:
  - { name: friends, if: { caller-in: lists/allowed.csv }, then: allow }
  - { name: pests, if: { caller-in: lists/blocked.csv }, then: reject }
  - { name: gateway, if: { spc: 1234 }, then: reject }
`;
const [FRIEND, PEST, STRANGER, SIGNED, FORGED, REPORTED] = [1, 2, 3, 4, 5, 6].map((last) => `+1202555014${last}`);
const files = {
  'policies/default.yaml': RULES,
  'policies/lists/allowed.csv': FRIEND,
  'policies/lists/blocked.csv': PEST,
};

test('stopped callers who might be honest come surest first, then the blocked, the reported and the forged', async () => {
  const web = await startWeb(lab, { files });
  for (const from of [FRIEND, STRANGER, 'anonymous']) await web.place(invite({ from }));
  for (const from of [PEST, SIGNED, REPORTED]) await web.place(await lab.sign(invite({ from })));
  await web.place(invite({ from: FORGED }).add('Identity', await lab.identity()));
  await web.ask('/api/reports', { body: { number: REPORTED, as: 'spam' } });
  const { callers, shown } = (await web.ask('/console/api/stopped?since=1h')).body;
  expect(callers).toBe(7);
  expect(shown.map(({ caller, signs }) => [caller, signs])).toEqual([
    [FRIEND, ['allowed', 'verdict-only']],
    [SIGNED, ['vouched']],
    [expect.stringContaining('anonymous'), ['withheld']],
    [STRANGER, ['verdict-only']],
    [FORGED, []],
    [REPORTED, []],
    [PEST, []],
  ]);
});

test('nothing is learned of a withheld number, which stands for many callers', async () => {
  const web = await startWeb(lab, { files });
  const { caller } = await web.callLog.get((await web.place(invite({ from: 'anonymous' }))).id);
  const { body } = await web.ask(`/console/api/number?number=${encodeURIComponent(caller)}`);
  expect(body).toMatchObject({ past: { calls: 1 }, learned: null });
});

test('every stopped caller is listed once, whoever floods the log, and the rescued are marked', async () => {
  const rules = `rules:
  - { name: friends, if: { caller-in: lists/allowed.csv, status: no-identity }, then: allow }
  - { name: pests, if: { caller-in: lists/blocked.csv }, then: reject }
  - { name: score, if: { score: { under: 100 } }, then: reject }
`;
  const web = await startWeb(lab, {
    files: { ...files, 'policies/default.yaml': rules, 'policies/lists/allowed.csv': '' },
  });
  for (const from of [STRANGER, FRIEND]) expect((await web.place(invite({ from }))).action).toBe('reject');
  const flood = await web.screening.screen.screen(invite({ from: PEST }), 'carrier');
  for (let call = 0; call < 3000; call++) web.callLog.record(flood, { result: 'rejected', code: 603 });
  await web.callLog.flush();
  await web.ask('/api/lists/allowed.csv/entries', { body: { number: FRIEND } });

  const { calls, callers, shown } = (await web.ask('/console/api/stopped?since=1h')).body;
  expect([calls, callers]).toEqual([3002, 3]);
  expect(shown.map(({ caller, calls, rescued }) => [caller, calls, rescued]).sort()).toEqual([
    [FRIEND, 1, true],
    [PEST, 3000, false],
    [STRANGER, 1, false],
  ]);
});

test('the overview counts the stopped calls of a caller who was later marked as not spam', async () => {
  const web = await startWeb(lab, { files });
  for (const from of [STRANGER, STRANGER, PEST]) await web.place(invite({ from }));
  const honest = async () => {
    await web.callLog.flush();
    const { calls } = (await web.ask('/api/calls?honest=true')).body;
    return [
      (await web.ask('/console/api/overview?since=1h')).body.totals.honest.reject,
      calls.map(({ caller }) => caller),
    ];
  };
  expect(await honest()).toEqual([0, []]);
  await web.ask('/api/reports', { body: { number: STRANGER, as: 'wanted' } });
  expect(await honest()).toEqual([2, [STRANGER, STRANGER]]);
});

test.each(['smith bob', 'tel:+12025550143', '\u202a+1 202-555-0143\u202c', '\u2066(202) 555\u20110143\u2069'])(
  'a search for %j finds the call',
  async (text) => {
    const web = await startWeb(lab);
    await web.place(invite({ from: STRANGER, name: 'Smith, \\"Bob\\"' }));
    await web.place(invite({ from: PEST, name: 'Bob Jones' }));
    const { calls } = (await web.ask(`/api/calls?text=${encodeURIComponent(text)}`)).body;
    expect(calls.map(({ callerName }) => callerName)).toEqual(['Smith, "Bob"']);
  },
);
