import { expect, test } from 'vitest';
import { ProgressBar } from '../../src/cli/progress-bar.js';
import { decision, NOON, REJECT } from '../store/decisions.js';
import { loggedSetUp } from '../store/support.js';

async function replay(calls, rules, ...args) {
  const files = { 'proposed/default.yaml': rules, 'proposed/blocked.txt': '(303) 555-0142\n' };
  const { run, ids } = await loggedSetUp(
    calls.map((parts) => [decision(parts)]),
    files,
  );
  const command = ['policy', 'replay', '--policies', 'proposed', ...args];
  const { stdout, stderr, code } = await run(...command, '--json');
  expect([code, stderr]).toEqual([0, '']);
  const report = JSON.parse(stdout);
  return { ...report, places: report.changes.map(({ id }) => ids.indexOf(id)), text: () => run(...command) };
}

const listed = { caller: '+13035550142' };
const BLOCK = 'rules:\n  - { name: listed, if: { caller-in: blocked.txt }, then: { action: reject } }\n';

test('lists the calls that would be stopped or let through, with totals per rule', async () => {
  const calls = [{}, listed, { ...listed, action: REJECT, rule: 'old name' }, { action: REJECT, rule: 'dropped' }];
  const unused = '  - { name: unused, if: { attest: B }, then: { action: label, text: B } }\n';
  const report = await replay(calls, BLOCK + unused);
  expect(report).toMatchObject({ calls: 4, changed: 2, places: [1, 3] });
  expect(report.changes[0]).toMatchObject({
    before: { action: 'annotate', rule: null },
    after: { action: 'reject', actionDetail: '603', rule: 'listed' },
  });
  expect(report.rules).toEqual([
    { rule: 'listed', file: 'default.yaml', line: 2, calls: 2, changed: 1 },
    { rule: 'unused', file: 'default.yaml', line: 3, calls: 0, changed: 0 },
    { rule: null, file: null, line: null, calls: 2, changed: 1 },
  ]);
  expect((await report.text()).stdout).toMatch(/annotate +reject 603 +listed\n.*\(was: dropped\).*2 of 4 calls/s);
});

test('rates come from the times of arrival, also of calls before --since and of those answered late', async () => {
  const rules =
    'rules:\n  - name: burst\n    if: { rate: { per: caller, over: 2, within: 60s } }\n    then: { action: reject }\n';
  const calls = [20, -50, 5, -10, 66].map((second) => ({ at: NOON + second * 1000 }));
  expect(await replay(calls, rules, '--since', '2026-01-15T12:00:00Z')).toMatchObject({ calls: 3, places: [2, 0] });
});

test('calls of one millisecond are each read once across pages', async () => {
  const report = await replay(Array(2500).fill(listed), BLOCK);
  expect(report.places).toEqual([...Array(2500).keys()]);
});

test('leaving monitor mode changes what it held back; staying in it shows only what is new', async () => {
  const calls = [{ ...listed, wouldBe: REJECT, rule: 'listed' }, listed];
  expect((await replay(calls, BLOCK)).places).toEqual([0, 1]);
  expect((await replay(calls, `mode: monitor\n${BLOCK}`)).changes).toMatchObject([
    { after: { action: 'annotate', wouldBe: 'reject' } },
  ]);
});

test('`on` rejects with the code of the status, and an emergency call-back is still spared', async () => {
  const calls = [{ status: 'invalid' }, { ...listed, wouldBe: REJECT, facts: { callBack: true } }];
  const { changes } = await replay(calls, `on: { invalid: reject }\n${BLOCK}`);
  expect(changes).toMatchObject([{ after: { action: 'reject', actionDetail: '438' } }]);
});

test('a bad rule file or the wrong folder ends with 2 and the cause', async () => {
  const { run } = await loggedSetUp([], { 'bad/default.yaml': '\nrulez: []\n', 'empty/notes.txt': '' });
  const causes = { bad: 'default.yaml:2', empty: 'no rule file', absent: 'no such file or folder' };
  for (const [folder, cause] of Object.entries(causes)) {
    const result = await run('policy', 'replay', '--policies', folder);
    expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(cause) });
  }
});

test('the progress bar draws on a terminal and leaves its line empty', () => {
  const written = [];
  const bar = new ProgressBar(200, { isTTY: true, write: (text) => written.push(text) });
  bar.show(100);
  bar.erase();
  expect(written).toEqual([expect.stringMatching(/\[#{15}-{15}\] 50% {2}100 of 200 calls$/), '\r\x1b[K']);
});
