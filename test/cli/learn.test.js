import { appendFileSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stirgate, tempFolder } from '../support/cli.js';

const SETTINGS = 'trunks: { carrier: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }\ncountry: US\n';
const RULES = `rules:
  - { name: blocked, if: { caller: "+16175550100", called: "+12025550111" }, then: reject }
  - { name: regulars, if: { known: true }, then: { action: label, text: Known } }
  - { name: reported, if: { reported: { over: 0 } }, then: { action: divert, to: "7000" } }
  - { name: busy block, if: { rate: { per: block, over: 2, within: 1h } }, then: reject }
`;
const ROWS = [
  ['+13035550100', '+12025550199', 'inbound', 3000, 'spam'],
  ['+13035550100', '+12025550199', 'inbound', 3000, ''],
  ['+12025550199', '+14155550123', 'outbound', '', ''],
  ['+14155550123', '+12025550199', 'inbound', '', ''],
  ['+16175550100', '+12025550111', 'inbound', 300_000, 'spam'],
  ['+16175550100', '+12025550199', 'inbound', '', ''],
  ['+16175550142', '+12025550199', 'inbound', '', ''],
].map((cells, place) => `2026-01-15T12:0${place}:00Z,${cells}\n`);
const TITLES = 'at,caller,called,direction,duration,report\n';
const siteWith = (rows) =>
  tempFolder({ 'stirgate.yaml': SETTINGS, 'policies/default.yaml': RULES, 'calls.csv': TITLES + rows.join('') });
const linesOf = (stdout) => stdout.trim().split('\n').map(JSON.parse);

test('simulate scores a row before its outcome, learns nothing from one that it rejects, and changes nothing', async () => {
  const cwd = siteWith([...ROWS, 'soon,1,2\n']);
  const { code, stdout, stderr } = await stirgate(['policy', 'simulate', 'calls.csv', '--json'], { cwd });
  const lines = linesOf(stdout);
  expect(lines.map(({ row, action, rule }) => [row, action, rule])).toEqual([
    [1, 'annotate', null],
    [2, 'divert', 'reported'],
    [4, 'label', 'regulars'],
    [5, 'reject', 'blocked'],
    [6, 'annotate', null],
    [7, 'reject', 'busy block'],
  ]);
  const reasons = [{ name: 'new-caller', weight: 8, text: 'this number has not called before' }];
  expect(lines[0]).toEqual({ row: 1, score: 8, reasons, action: 'annotate', rule: null });
  expect([code, stderr]).toEqual([0, expect.stringContaining('calls.csv:9: row 8 is skipped: at is "soon"')]);
  expect(readdirSync(cwd).sort()).toEqual(['calls.csv', 'policies', 'stirgate.yaml']);
});

test('simulate needs no settings, takes the newest row first too, and sums up for people', async () => {
  const cwd = tempFolder({ 'calls.csv': TITLES + ROWS.toReversed().join('') });
  const { code, stdout } = await stirgate(['policy', 'simulate', 'calls.csv'], { cwd });
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^6 inbound calls\./)]);
  expect(stdout).toMatch(/^6 +2026-01-15 12:01:00 +\+13035550100 +\d+ +this number has 1 report of spam$/m);
});

test('learn takes only the new rows of a file that has grown', async () => {
  const cwd = siteWith(ROWS.slice(0, 3));
  const learn = async () => (await stirgate(['learn', 'calls.csv'], { cwd })).stdout;
  expect(await learn()).toBe('Learned from 2 inbound and 1 outbound calls.\n');
  appendFileSync(join(cwd, 'calls.csv'), ROWS[3]);
  expect(await learn()).toBe('Learned from 1 inbound and 0 outbound calls. Rows left out: 3 learned before.\n');
});

test('learn keeps nothing if one of its files cannot be read', async () => {
  const cwd = siteWith(ROWS);
  const { code, stderr } = await stirgate(['learn', 'calls.csv', 'gone.csv'], { cwd });
  expect([code, stderr, existsSync(join(cwd, 'data'))]).toEqual([
    2,
    'stirgate: gone.csv: no such file or folder\n',
    false,
  ]);
});
