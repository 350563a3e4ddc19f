import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CALLER, invite, LIST_RULES, startWeb, useLab } from '../support.js';

const lab = useLab();
const read = (web, name) => readFileSync(join(web.folder, name), 'utf8');

/** A service with one logged call, and the console's buttons for it. */
async function withCall(options, request = invite()) {
  const web = await startWeb(lab, options);
  const path = `/console/api/calls/${(await web.place(request)).id}`;
  return {
    ...web,
    listStatus: async () => (await web.ask(`${path}/list-status`)).body,
    press: async (list, edit = 'add') => (await web.ask(`${path}/lists`, { body: { list, edit } })).body,
    undo: async ({ undo }) => (await web.ask(`${path}/undo`, { body: { change: undo } })).body,
    nextCall: async (next = invite()) => (await web.place(next)).action,
  };
}
const rules = (text, files) => ({ files: { 'policies/default.yaml': text, ...files } });

test('a block holds for the very next call, is audited, and is undone to the byte', async () => {
  const saved = '\ufeffnote;number\r\nold;(202) 555-0111\r\n';
  const web = await withCall({ files: { 'policies/lists/blocked.csv': saved } });
  const blocked = await web.press('block');
  expect(blocked).toMatchObject({ changed: true, problems: [] });
  expect(blocked.listStatus).toMatchObject({
    lists: { block: { name: 'lists/blocked.csv', listed: true, cautions: [] } },
    next: { action: 'reject', rule: 'pests' },
  });
  expect(await web.nextCall()).toBe('reject');

  expect((await web.undo(blocked)).listStatus.next.action).toBe('annotate');
  expect(await web.nextCall()).toBe('annotate');
  expect(read(web, 'policies/lists/blocked.csv')).toBe(saved);
  expect(await web.undo(blocked)).toEqual({ error: 'That change can no longer be undone.' });

  const entry = (action, edit) => ({
    action,
    number: CALLER,
    address: '127.0.0.1',
    edits: [{ list: 'lists/blocked.csv', edit }],
  });
  const entries = [entry('block', 'add'), entry('undo', 'remove')];
  const audit = read(web, 'data/audit.jsonl').trimEnd().split('\n');
  expect(audit.map((line) => JSON.parse(line))).toMatchObject(entries.map((each) => ({ version: 1, ...each })));
  expect(web.lines.filter(({ message }) => message === 'list changed')).toMatchObject(entries);
});

test('blocking an allowed number takes it off the allow list, and undo puts it back', async () => {
  const signed = () => lab.sign(invite());
  const saved = `name,number\r\n"Alarm, Inc. – Zoë",${CALLER}\r\n`;
  const web = await withCall({ files: { 'policies/lists/allowed.csv': saved } }, await signed());
  const blocked = await web.press('block');
  expect(await web.nextCall(await signed())).toBe('reject');
  await web.undo(blocked);
  expect(readFileSync(join(web.folder, 'policies/lists/allowed.csv'), 'utf8')).toBe(saved);
  expect(await web.nextCall(await signed())).toBe('allow');
});

test('two presses at once add one row, and only one of them can be undone', async () => {
  const web = await withCall();
  const results = await Promise.all([web.press('block'), web.press('block')]);
  expect(results.filter(({ undo }) => undo)).toHaveLength(1);
  expect(read(web, 'policies/lists/blocked.csv')).toBe(`${CALLER}\n`);
});

test('the list is the one that the settings name, else a loaded one called block…', async () => {
  const own = (name) => rules(LIST_RULES.replace('lists/blocked.csv', name), { [`policies/${name}`]: '' });
  for (const options of [own('blocklist.txt'), { ...own('pests.txt'), http: { 'block-list': 'pests.txt' } }]) {
    const web = await withCall(options);
    await web.press('block');
    expect(await web.nextCall()).toBe('reject');
  }
});

describe('the page is told when an entry does less than its button says', () => {
  const cases = [
    ['no rule uses the list', 'block', rules('rules: []'), /No rule for this call uses lists\/blocked.csv/, 'annotate'],
    [
      "only another domain's rules use it",
      'block',
      rules('', { 'policies/to/other.example.yaml': LIST_RULES }),
      /No rule for this call uses/,
      'annotate',
    ],
    ['monitor mode is on', 'block', rules(`mode: monitor\n${LIST_RULES}`), /Monitor mode is on/, 'annotate'],
    ['the number is not vouched for', 'allow', {}, /only for calls whose number is vouched for.*was not/, 'annotate'],
    [
      'an earlier rule decides',
      'block',
      rules(LIST_RULES.replace('rules:', 'rules:\n  - { name: first, then: { action: label, text: Hi } }')),
      /“first” decides this call instead/,
      'label',
    ],
    [
      "the rule's other conditions do not hold",
      'block',
      rules(LIST_RULES.replace('blocked.csv', 'blocked.csv, attest: C')),
      /“pests” uses this list, but its other conditions/,
      'annotate',
    ],
  ];
  test.each(cases)('%s', async (_, list, options, caution, action) => {
    const web = await withCall(options);
    const { listStatus, error } = await web.press(list);
    expect(error).toBeUndefined();
    expect(listStatus.lists[list].cautions).toEqual([expect.stringMatching(caution)]);
    expect([listStatus.next.action, await web.nextCall()]).toEqual([action, action]);
  });

  test('and the rule that it suggests works', async () => {
    const web = await withCall(rules('rules: []'));
    const [caution] = (await web.press('block')).listStatus.lists.block.cautions;
    writeFileSync(join(web.folder, 'policies/default.yaml'), `rules:\n  ${caution.slice(caution.indexOf('- {'))}`);
    await web.screening.reload();
    expect(await web.nextCall()).toBe('reject');
  });

  test('a broken rule file keeps the change from loading', async () => {
    const web = await withCall();
    writeFileSync(join(web.folder, 'policies/default.yaml'), 'rulez: []');
    const { problems, listStatus } = await web.press('block');
    expect(problems).toEqual([expect.stringMatching(/saved but not in force.*default\.yaml:1/)]);
    expect(listStatus.next.action).toBe('annotate');
  });

  test('a prefix still covers the number', async () => {
    const web = await withCall({ files: { 'policies/lists/blocked.csv': '+1202555*\n' } });
    expect(await web.press('block', 'remove')).toMatchObject({
      changed: false,
      listStatus: { next: { action: 'reject' } },
    });
  });

  test('the audit file cannot be written', async () => {
    const web = await withCall();
    mkdirSync(join(web.folder, 'data/audit.jsonl'));
    expect((await web.press('block')).problems).toEqual([expect.stringContaining('only in the service’s log')]);
  });
});

test('a withheld number cannot be listed, as that would stand for every such caller', async () => {
  const web = await withCall({}, invite({ from: 'anonymous' }));
  expect((await web.listStatus()).obstacle).toMatch(/withheld/);
  expect((await web.press('block')).error).toMatch(/withheld/);
  expect(read(web, 'policies/lists/blocked.csv')).toBe('');
});

describe('before the click', () => {
  const shipped = (name) => readFileSync(new URL(`../../../policies/${name}`, import.meta.url), 'utf8');
  const strict = rules(shipped('default.yaml').replace(/(no-identity|invalid): annotate/g, '$1: reject'), {
    'policies/lists/allowed-unsigned.csv': shipped('lists/allowed-unsigned.csv'),
  });

  test.each([
    ['unsigned', () => invite(), { allow: false, 'allow-unsigned': true }],
    ['attested B', () => lab.sign(invite(), { attest: 'B' }), { allow: false, 'allow-unsigned': true }],
    ['vouched for', () => lab.sign(invite()), { allow: true, 'allow-unsigned': true }],
    [
      'badly signed',
      () => invite().add('Identity', 'x.y.z;info=<https://127.0.0.1/>'),
      { allow: false, 'allow-unsigned': false },
    ],
  ])('the page is told truly whether each Allow will hold for a call that is %s', async (_, call, expected) => {
    const web = await withCall(strict, await call());
    await web.press('block');
    for (const [list, holds] of Object.entries(expected)) {
      expect((await web.listStatus()).lists[list], list).toMatchObject({ listed: false, holds });
      const pressed = await web.press(list);
      expect((await web.nextCall(await call())) === 'allow', list).toBe(holds);
      await web.undo(pressed);
    }
    expect(await web.nextCall(await call())).toBe('reject');
  });

  test('a prefix on the block list is known to outlast an Allow that comes after it', async () => {
    const [head, friends, pests] = LIST_RULES.split('\n');
    const options = rules([head, pests, friends].join('\n'), { 'policies/lists/blocked.csv': '+1202*\n' });
    const web = await withCall(options, await lab.sign(invite()));
    expect((await web.listStatus()).lists.allow).toMatchObject({ holds: false, onceListed: { rule: 'pests' } });
  });

  test('older rule files are shown the rule that allows an unsigned call, and it works', async () => {
    const web = await withCall(rules(`on: { no-identity: reject }\n${LIST_RULES}`));
    const { holds, ruleToAdd } = (await web.listStatus()).lists['allow-unsigned'];
    expect(holds).toBe(false);
    await web.press('allow-unsigned');
    writeFileSync(join(web.folder, 'policies/default.yaml'), `on: { no-identity: reject }\nrules:\n  ${ruleToAdd}`);
    await web.screening.reload();
    expect(await web.nextCall()).toBe('allow');
  });
});

test('what the next call would get takes in a report made since, and the report is audited', async () => {
  const web = await withCall(rules('rules: [{ name: told, if: { reported: { over: 0 } }, then: reject }]'));
  const [{ id }] = (await web.ask('/api/calls')).body.calls;
  expect((await web.ask('/api/reports', { body: { call: id, as: 'spam' } })).body).toMatchObject({ as: 'spam' });
  expect([(await web.listStatus()).next.action, await web.nextCall()]).toEqual(['reject', 'reject']);
  expect((await web.ask('/api/audit')).body.entries).toMatchObject([{ action: 'spam', number: CALLER, by: 'main' }]);
});

describe('a forecast', () => {
  const busy = '  - { name: busy, if: { rate: { per: caller, over: 1, within: 1h } }, then: reject }\n';
  const BUSY_FIRST = LIST_RULES.replace('rules:\n', `rules:\n${busy}`);
  const signed = () => lab.sign(invite());

  test('counts the calls that a rate rule above the allows will count', async () => {
    const web = await withCall(rules(BUSY_FIRST), await signed());
    const { next, lists } = await web.listStatus();
    expect(next).toMatchObject({ action: 'reject', rule: 'busy' });
    expect([lists.allow.holds, lists.allow.cautions.at(-1)]).toEqual([
      false,
      'The rule “busy” decides this call instead of the list.',
    ]);
    await web.press('allow');
    expect(await web.nextCall(await signed())).toBe('reject');
  });

  test('warns of a rate rule that is not reached yet, and counts no call itself', async () => {
    const web = await withCall(rules(BUSY_FIRST.replace('over: 1', 'over: 2')), await signed());
    await web.listStatus();
    const { allow } = (await web.listStatus()).lists;
    expect(allow.holds).toBe(true);
    expect(allow.cautions.at(-1)).toMatch(/“busy” comes first, and decides whenever there are too many calls/);
    expect(await web.nextCall(await signed())).toBe('annotate');
  });

  test('says that it cannot tell while the rule file is broken', async () => {
    const web = await withCall({}, await signed());
    writeFileSync(join(web.folder, 'policies/default.yaml'), 'rules: [');
    await web.screening.reload();
    const { allow } = (await web.listStatus()).lists;
    expect(allow).toMatchObject({ holds: null, cautions: [expect.stringMatching(/^A file does not load/)] });
  });
});
