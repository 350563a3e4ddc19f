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

test('stopped callers who might be honest come surest first, without the blocked, the reported or the forged', async () => {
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
  ]);
});

test('nothing is learned of a withheld number, which stands for many callers', async () => {
  const web = await startWeb(lab, { files });
  const { caller } = await web.callLog.get((await web.place(invite({ from: 'anonymous' }))).id);
  const { body } = await web.ask(`/console/api/number?number=${encodeURIComponent(caller)}`);
  expect(body).toMatchObject({ past: { calls: 1 }, learned: null });
});
